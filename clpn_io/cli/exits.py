"""Exit codes. Scripts depend on them, so they never change."""

OK = 0
REFUSED = 2
INFEASIBLE = 3
UNBOUNDED = 4
NOT_ACCURATE = 5
INTERRUPTED = 130

OF_STATUS = {
    "optimal": OK,
    "infeasible": INFEASIBLE,
    "unbounded": UNBOUNDED,
    "inaccurate": NOT_ACCURATE,
    "stalled": NOT_ACCURATE,
    "limit": NOT_ACCURATE,
    "interrupted": INTERRUPTED,
}
