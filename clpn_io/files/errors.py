"""The one error that bad input raises, and the one warning that doubtful input gives."""

from clpn_io.files.words import escaped

#: A message quotes at most this many characters of the input, so that it stays one readable line.
QUOTED_LENGTH = 60
#: Begins each line of the input that a message shows below itself. Any other line break is spelt out.
EXCERPT = "\n    "


class InputError(Exception):
    """Bad input, or a model that cannot be solved or written as asked. Prints as `FILE:LINE: message`."""

    def __init__(
        self, message: str, path: str | None = None, line: int | None = None, column: int | None = None
    ) -> None:
        super().__init__(message, path, line, column)
        self.message, self.path, self.line, self.column = message, path, line, column

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.path, self.line, self.column) if part is not None)
        message = EXCERPT.join(map(escaped, self.message.split(EXCERPT)))
        return f"{escaped(place)}: {message}" if place else message


class InputWarning(UserWarning):
    """Input that was read, but may not mean what its author intended."""
