"""The parsers of the languages in grammars/."""

import os
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark

_PACKAGE = Path(__file__).parents[1]


@cache
def parser(name: str, **options: Any) -> Lark:
    """The LALR parser of grammars/`name`.lark, built once in a process. Options must be hashable.

    The compiled grammar is a pickle, so it is kept beside the package's bytecode and nowhere else: Lark's
    default, the shared temporary folder, would let anyone who can write there run code as the user.
    """
    installed, bytecode = _PACKAGE / "grammars" / f"{name}.lark", _PACKAGE / "__pycache__"
    source = installed if installed.exists() else _PACKAGE.parent / "grammars" / installed.name
    compiled = bytecode / f"{name}.lark.pickle"
    kept = os.access(bytecode, os.W_OK) and str(compiled)
    return Lark(source.read_text(encoding="utf-8"), **{"parser": "lalr", "cache": kept, **options})
