"""From a format's grammar to runs of rows."""

from collections.abc import Callable, Sequence
from functools import cache

from lark import Token, Transformer, Tree, UnexpectedCharacters, UnexpectedToken

from clpn_io.errors import InputError
from clpn_io.grammar import parser
from clpn_io.readers.rows import Rows, Syntax

#: Words a syntax error, given the line at fault ("" at the end of the file) and the tokens before it.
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
