"""Read, solve, convert and check conic problems. docs/python.md describes every name exported here.

Every name is that of `clpn_io`, and like there it is loaded on first use.
"""

from typing import TYPE_CHECKING, Any

import clpn_io

__version__ = "0.1.0"

if TYPE_CHECKING:
    from clpn_io import *  # noqa: F403
else:
    __all__ = list(clpn_io.__all__)

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(clpn_io, name)

    def __dir__() -> list[str]:
        return sorted([*__all__, "__version__"])
