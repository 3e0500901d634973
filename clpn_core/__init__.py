"""The Box-CLP and the CLP-Newton method. This package opens no file and prints nothing."""

from clpn_core.linalg.memory import UnsolvableError
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.result import Result
from clpn_core.solver import solve

__all__ = ["BoxCLP", "Result", "UnsolvableError", "solve"]
