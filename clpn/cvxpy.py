"""clpn as a solver for CVXPY, with the names of `clpn_io.cvxpy`. docs/cvxpy.md describes them."""

from clpn_io.cvxpy import *  # noqa: F403
from clpn_io.cvxpy import __all__ as __all__
