"""A field of a frozen dataclass whose value may be computed when it is first read."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Deferred(Generic[T]):
    """The field is given either its value, or a function without arguments that returns it."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, record: Any, owner: type | None = None) -> T:
        if record is None:
            # This tells `dataclass` that the field has no default.
            raise AttributeError(self.name)
        value = vars(record)[self.name]
        if callable(value):
            value = vars(record)[self.name] = value()
        return value

    def __set__(self, record: Any, value: T | Callable[[], T]) -> None:
        vars(record)[self.name] = value
