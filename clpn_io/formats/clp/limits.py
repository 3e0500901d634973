"""How large a model in the DSL may be. docs/dsl.md states the same figures."""

from clpn_io.formats.clp.nodes import Mistake

#: Levels of brackets, of operators within operators, or of loops.
NESTING = 100
#: The passes of a loop, or of nested loops together.
PASSES = 10_000_000
#: The length of a vector or of a matrix's side; also a model's variables, and its rows.
LENGTH = 20_000_000
#: The nonzeros of one value over all passes of its loop; also those of a model's params, and of its rows.
NONZEROS = 50_000_000
#: The entries of one value over all passes, zeros included. Their positions must fit in 64 bits.
ENTRIES = 10**18


def require(count: float, limit: int, what: str, at: int | None = None) -> None:
    """Call this before allocating."""
    if count > limit:
        raise Mistake(f"too large: {count:,.0f} {what}, where the limit is {limit:,}", at)


def too_deep(at: int) -> Mistake:
    return Mistake(f"this is nested too deeply: the limit is {NESTING} levels", at)
