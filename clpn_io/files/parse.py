"""Parsing a file with its grammar.

The grammars take many lines of numbers as one token, which we call a run. Lark then finds only the structure
of the file, and the numbers are left for `Rows` to convert in bulk.
"""

from collections.abc import Callable, Sequence
from functools import cache

from lark import Token, Transformer, Tree, UnexpectedCharacters, UnexpectedToken

from clpn_io.files.errors import InputError
from clpn_io.files.grammar import parser
from clpn_io.files.rows import Rows, Syntax

#: A function that returns the message for a syntax error. It gets the line at fault, which is "" at the end
#: of the file, and the tokens that came before it.
Explain = Callable[[str, list[Token]], str]


class _DropRunText(Transformer[Token, Tree[Token]]):
    """Keeps only the place of each run, so that the tree holds no second copy of the file."""

    def ROWS(self, token: Token) -> Token:
        return token.update(value="")

    CONES = ROWS


@cache
def _transformer() -> _DropRunText:
    return _DropRunText()


def parse(grammar: str, text: str, path: str, explain: Explain) -> Tree[Token]:
    """The tree of `text`, or an `InputError` at the first line that does not fit the grammar."""
    state = parser(grammar, transformer=_transformer()).parse_interactive(text)
    try:
        tree: Tree[Token] = state.resume_parse()
    except (UnexpectedCharacters, UnexpectedToken) as error:
        before = [token for token in state.parser_state.value_stack if isinstance(token, Token)]
        if isinstance(error, UnexpectedToken) and error.token.type == "$END":
            raise InputError(explain("", before), path, max(text.count("\n"), 1)) from None
        position = error.pos_in_stream or 0
        line = text[text.rfind("\n", 0, position) + 1 : text.find("\n", position)]
        raise InputError(explain(line.strip(), before), path, error.line) from None
    return tree


def rows_of(tokens: Sequence[Token], text: str, path: str, syntax: Syntax) -> Rows:
    """The lines from the first of `tokens` to the last."""
    if not tokens:
        return Rows(text, path, syntax, 0, 0)
    start = text.rfind("\n", 0, tokens[0].start_pos) + 1
    return Rows(text, path, syntax, start, tokens[-1].end_pos or start)
