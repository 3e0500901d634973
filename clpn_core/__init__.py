"""The Box-CLP and the CLP-Newton method. This package opens no file and prints nothing."""

from clpn_core.problem import BoxCLP
from clpn_core.result import Result, UnsolvableError
from clpn_core.solver import solve

__all__ = ["BoxCLP", "Result", "UnsolvableError", "solve"]
