"""clpn as a CVXPY solver, and CVXPY problems as files. docs/cvxpy.md describes both.

problem.solve(solver="CLPN")
write(problem, "problem.cbf")
"""

try:
    from clpn_io.cvxpy.export import write
    from clpn_io.cvxpy.solver import CLPN, register
except ImportError as missing:
    raise ImportError(
        'clpn_io.cvxpy needs CVXPY 1.9 or later. In a checkout of clpn, run: pip install ".[cvxpy]"'
    ) from missing

__all__ = ["CLPN", "write"]

register()
