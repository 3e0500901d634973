"""What a user can say about a CSV file, in `load(...)` and in a bounds file."""

from dataclasses import dataclass, field, replace
from typing import Literal

from clpn_io.files.rows import quote
from clpn_io.files.suggestions import nearest

_COUNTS = {"header": "rows", "footer": "rows", "labels": "columns", "trailing": "columns"}
OPTION_NAMES = (*_COUNTS, "delimiter", "decimal", "missing")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_MARKS_IN_NUMBERS = '.+-"'


@dataclass(frozen=True)
class TableOptions:
    """An option that is None is worked out from the content. One that is given is never doubted."""

    #: The rows to leave out at the top and at the bottom. Blank lines and comments are not counted.
    header: int | None = None
    footer: int | None = None
    #: The columns to leave out on the left and on the right.
    labels: int | None = None
    trailing: int | None = None
    #: One character. A space stands for any run of white space.
    delimiter: str | None = None
    decimal: str | None = None
    #: The number that stands in for a missing value, or "skip" to leave out its row.
    missing: float | Literal["skip"] | None = None
    #: What the user writes between an option and its value, so that a message shows what to type.
    assignment: str = field(default="=", compare=False)

    def with_option(self, name: str, value: str | float) -> "TableOptions":
        """These options and one more. Raises a `ValueError` that is worded for the user."""
        if name in _COUNTS:
            if isinstance(value, str) or value < 0 or not float(value).is_integer():
                example = self.spell(name, 1)
                raise ValueError(f"{name} is a number of {_COUNTS[name]} to leave out, as in {example}")
            return replace(self, **{name: int(value)})  # type: ignore[arg-type]
        if name == "delimiter":
            mark = _DELIMITER_NAMES.get(str(value), str(value))
            if len(mark) != 1 or mark.isalnum() or mark in _MARKS_IN_NUMBERS + "\r\n":
                raise ValueError('delimiter is one character, such as "," or ";", or "tab" or "space"')
            return replace(self, delimiter=mark)
        if name == "decimal":
            if value not in (".", ","):
                raise ValueError('decimal is "." or ","')
            return replace(self, decimal=str(value))
        if name == "missing":
            if value == "skip":
                return replace(self, missing="skip")
            if isinstance(value, str) or value != value:
                raise ValueError('missing is the number to put in, or "skip" to leave out the row')
            return replace(self, missing=float(value))
        raise ValueError(f"unknown option {quote(name)}{nearest(name, OPTION_NAMES)}")

    def spell(self, name: str, value: int | str) -> str:
        """An option as the user would write it, such as header=1."""
        return name + self.assignment + (f'"{value}"' if isinstance(value, str) else str(value))

    @property
    def cure_for_missing(self) -> str:
        fill, skip = self.spell("missing", 0), self.spell("missing", "skip")
        return f"fill it in, or write {fill} to put in a number or {skip} to leave out the row"
