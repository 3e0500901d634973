"""The one error that bad input raises, and the one warning that doubtful input gives."""


class InputError(Exception):
    """Bad input, or a model that cannot be solved or written as asked. Prints as `FILE:LINE: message`."""

    def __init__(
        self, message: str, path: str | None = None, line: int | None = None, column: int | None = None
    ) -> None:
        super().__init__(message, path, line, column)
        self.message, self.path, self.line, self.column = message, path, line, column

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.path, self.line, self.column) if part is not None)
        return f"{place}: {self.message}" if place else self.message


class InputWarning(UserWarning):
    """Input that was read, but may not mean what its author intended."""
