"""`functools.cached_property` without its lock, which in Python 3.11 costs more than most properties.

That lock is also shared by all instances, so that solves in different threads would wait for each other.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property:
        def __init__(self, compute: Callable[[Any], Any]) -> None:
            self.compute, self.name, self.__doc__ = compute, compute.__name__, compute.__doc__

        def __get__(self, record: Any, owner: type | None = None) -> Any:
            if record is None:
                return self
            value = record.__dict__[self.name] = self.compute(record)
            return value


__all__ = ["cached_property"]
