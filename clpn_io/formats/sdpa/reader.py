"""Reading SDPA files, both sparse and dense.

A file states a pair of problems that are dual to each other; `form.py` gives both. Our model is the one over
the matrix Y, which we call the matrix side: maximise F0•Y with Fi•Y − ci = 0 and Y ⪰ 0.
"""

import re
import warnings

import numpy as np
from lark import Token, Tree
from scipy import sparse

from clpn_core.arrays import Ints, scattered
from clpn_io.files.entries import Duplicates, Entries, triangle_position
from clpn_io.files.errors import InputError, InputWarning
from clpn_io.files.parse import parse, rows_of
from clpn_io.files.rows import Syntax, quote, to_integer
from clpn_io.files.text import plain_suffix
from clpn_io.formats.sdpa.dense import dense_matrices, dense_values
from clpn_io.formats.sdpa.header import ENTRY_FIELDS, Header, looks_like_entry, read_header
from clpn_io.model import Blocks, Kind, Model, Source

_SYNTAX = Syntax(comments='*"#%', punctuation=",;(){}", labels=True)


def read_sdpa(text: str, path: str, duplicates: Duplicates = "error") -> Model:
    children = parse("sdpa", text, path, _explain).children
    matrix_count, block_count, *runs = (child for child in children if isinstance(child, Token))
    header = read_header(matrix_count, block_count, rows_of(runs, text, path, _SYNTAX))
    matrices = _matrices(header, duplicates)
    m = len(header.c)
    integers, integer_line = _marks([child for child in children if isinstance(child, Tree)], m, path)

    split = matrices.indptr[1]
    c = scattered(header.blocks.size, matrices.indices[:split], matrices.data[:split])
    A = sparse.csr_array(
        (matrices.data[split:], matrices.indices[split:], matrices.indptr[1:] - split), shape=(m, len(c))
    )
    return Model(
        Source(path, "sdpa", integer_line),
        maximize=True,
        c=c,
        offset=0.0,
        A=A,
        b=0.0 - header.c,
        variables=header.blocks,
        rows=Blocks.of((Kind.ZERO, m)) if m else Blocks.of(),
        integers=integers,
    )


def _explain(line: str, before: list[Token]) -> str:
    items = ("the number of constraint matrices", "the number of blocks", "the block sizes")
    wanted = items[min(len(before), 2)]
    if not line:
        return f"the file ends before {wanted}"
    hint = '; a title or a comment must start with * or "' if line[0].isalpha() else ""
    return f"expected {wanted}, found {quote(line)}{hint}"


def _matrices(header: Header, duplicates: Duplicates) -> sparse.csr_array:
    """Read the matrices F0 to Fm into one array, whose row k holds the coefficients of Fk•Y.

    The content decides whether the file is sparse or dense. If it could be either, the suffix decides.
    """
    body = header.body
    first = next(body.lines(), None)
    if first is None:
        return _sparse(header, duplicates)
    suffix = plain_suffix(body.path)
    named_dense = suffix == ".dat"
    if not looks_like_entry(body.fields(first)):
        braces = "{" in body.text[body.start : first.end()]
        values = body.numbers() if named_dense or braces else dense_values(header)
        return _sparse(header, duplicates) if values is None else dense_matrices(header, values)

    # A row of a dense block of order 5 can look like an entry, and so can values wrapped five to a line.
    fives = bool((header.blocks.dims == ENTRY_FIELDS).all())
    if named_dense and fives and (values := dense_values(header)) is not None:
        return dense_matrices(header, values)
    try:
        return _sparse(header, duplicates)
    except InputError:
        if (named_dense or (fives and suffix != ".dat-s")) and (values := dense_values(header)) is not None:
            return dense_matrices(header, values)
        raise


def _sparse(header: Header, duplicates: Duplicates) -> sparse.csr_array:
    body, blocks, m = header.body, header.blocks, len(header.c)
    matrix, block, row, column, value = body.table(("matrix", "block", "row", "column", "value"))
    body.refuse(
        matrix < 0,
        lambda k: (
            f"matrix number {matrix[k]} is negative: SCIP-SDP marks an indicator constraint "
            "that way, and those are not supported"
        ),
    )
    body.check_range("matrix", matrix, 0, m)
    body.check_range("block", block, 1, len(blocks))
    block = block.astype(np.intp) - 1
    order = blocks.dims.astype(np.int32)[block]
    body.check_range("row", row, 1, order)
    body.check_range("column", column, 1, order)
    diagonal_block = (blocks.kinds != Kind.PSD)[block]
    off_diagonal = row != column
    body.refuse(
        diagonal_block & off_diagonal,
        lambda k: f"entry ({row[k]}, {column[k]}) is off the diagonal of diagonal block {block[k] + 1}",
    )
    row -= 1
    column -= 1
    position = np.where(diagonal_block, row, triangle_position(order, row, column))
    position += blocks.starts.astype(np.int32)[block]
    if m and header.c[-1] != 0 and matrix.max(initial=0) < m:
        doubt = f"matrix {m} has no entries, though its objective value is not 0: the file may be cut off"
        warnings.warn(str(body.error_at(body.stop - 1, doubt)), InputWarning, stacklevel=2)
    entries = Entries(body, matrix, position, value, below=row > column).doubled(off_diagonal)
    return entries.matrix((m + 1, blocks.size), duplicates)


def _marks(sections: list[Tree[Token]], m: int, path: str) -> tuple[Ints, int | None]:
    """The integer variables of the vector side, and the line that opens their list."""
    integers: list[int] = []
    line = None
    for section in sections:
        keyword, *marks = (child for child in section.children if isinstance(child, Token))
        if section.data == "rank_one" and marks:
            message = "*RANK1 asks for blocks of rank one, which is not convex and is not supported"
            raise InputError(message, path, keyword.line)
        for mark in marks:
            line = line or keyword.line
            integers.extend(_marked_variable(field, m, path, mark) for field in _mark_fields(mark))
    return np.unique(np.array(integers, dtype=np.int64)) - 1, line


def _mark_fields(mark: Token) -> list[str]:
    """The numbers that open a mark's line. Words after them are a comment."""
    return re.findall(r"[-+0-9.]+", re.split(r"[^-+0-9.*,\s]", mark, maxsplit=1)[0])


def _marked_variable(field: str, m: int, path: str, mark: Token) -> int:
    try:
        variable = to_integer(field)
    except ValueError as error:
        raise InputError(f"in the *INTEGER list, {error}", path, mark.line) from None
    if not 1 <= variable <= m:
        message = f"integer variable {variable} is out of range: it must be from 1 to {m}"
        raise InputError(message, path, mark.line)
    return variable
