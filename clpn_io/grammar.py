"""The parsers of the languages in grammars/."""

from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark

_PACKAGE = Path(__file__).parent


@cache
def parser(name: str, **options: Any) -> Lark:
    """The LALR parser of grammars/`name`.lark, built once in a process. Options must be hashable.

    Lark's own disk cache is not used: it is a pickle in the shared temporary folder, so anyone who can
    write there could run code as the user.
    """
    installed = _PACKAGE / "grammars" / f"{name}.lark"
    source = installed if installed.exists() else _PACKAGE.parent / "grammars" / installed.name
    return Lark(source.read_text(encoding="utf-8"), **{"parser": "lalr", **options})
