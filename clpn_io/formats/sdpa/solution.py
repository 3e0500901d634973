"""CSDP's layout of a solution to an SDPA problem.

The first line holds the vector. Each later line is an entry, written `1 block i j value` for the slack matrix
and `2 block i j value` for the matrix Y.
"""

from typing import TextIO

import numpy as np

from clpn_core.arrays import Floats, Ints, packed_entry, packed_index
from clpn_io.files.passages import Passage, write_rows
from clpn_io.model import Blocks, Kind, Model
from clpn_io.model.answer import Answer
from clpn_io.model.solution import Solution, dual_slack

_SLACK, _MATRIX = 1, 2
#: An index is cut down to this before it becomes an integer. Doubles hold every whole number up to here.
_LARGEST_INDEX = 2.0**53


def write(out: TextIO, model: Model, answer: Answer) -> None:
    if answer.is_blank:
        out.write(f"# {answer.status}, with no integer point\n")
        return
    # The status of a search is that of the vector side, whose two certificates are the other way round.
    proofs = ("infeasible", "unbounded")
    vector_ray, matrix_ray = proofs if answer.nodes is None else proofs[::-1]
    write_rows(out, "%.18e ", answer.y[: model.stated_rows])
    out.write("\n")
    if answer.status != matrix_ray:
        slack = dual_slack(model, answer.x, answer.y, certificate=answer.status == vector_ray)
        _write_matrix(out, _SLACK, model.variables, slack)
    _write_matrix(out, _MATRIX, model.variables, answer.x)


def _write_matrix(out: TextIO, number: int, blocks: Blocks, values: Floats) -> None:
    places = np.flatnonzero(values)
    block = np.searchsorted(blocks.starts, places, side="right") - 1
    i, j = places - blocks.starts[block], places - blocks.starts[block]
    square = blocks.kinds[block] == Kind.PSD
    # The lower triangle by columns is the upper one by rows, which is CSDP's order.
    j[square], i[square] = packed_entry(blocks.dims[block[square]], i[square])
    write_rows(out, f"{number} %d %d %d %.18e \n", block + 1, i + 1, j + 1, values[places])


def read(passage: Passage, model: Model) -> Solution:
    if model.source.format != "sdpa":
        raise passage.error("this looks like a solution in CSDP's layout, which fits only an SDPA problem", 0)
    text, m = passage.text, model.stated_rows
    split = text.find("\n", len(text) - len(text.lstrip())) if m else 0
    split = len(text) if split < 0 else split
    head = Passage(text[:split], passage.path)
    y = head.numbers()
    if len(y) != m:
        raise head.error(f"the first line has {len(y)} values, and the problem has {m} constraints", 0)

    body = Passage(text[split:], passage.path, 1 + text.count("\n", 0, split))
    table = body.table(5)
    places = _places(body, table, model.variables)
    size = model.variables.size
    values = np.zeros(2 * size)
    values[places] = table[:, 4]
    if len(overwritten := np.flatnonzero(values[places] != table[:, 4])):
        first, second = overwritten[0], np.flatnonzero(places == places[overwritten[0]])[-1]
        raise body.error(f"this entry was given another value on line {body.line_of(first)}", second)
    # The layout leaves out zeros, so a Y with no entries is zero. A missing slack is computed from y.
    return Solution(values[size:], y, values[:size] if (places < size).any() else None)


def _places(body: Passage, table: Floats, blocks: Blocks) -> Ints:
    """Each entry's position among the slack's coordinates followed by the matrix's."""

    def require(holds: np.ndarray, message: str) -> None:
        if not holds.all():
            raise body.error(message, int(holds.argmin()))

    indices = table[:, :4]
    require((indices == np.floor(indices)).all(axis=1), "the first four fields must be whole numbers")
    number, block, i, j = indices.clip(0, _LARGEST_INDEX).astype(np.int64).T
    require(np.isin(number, (_SLACK, _MATRIX)), "the first field must be 1 (the slack) or 2 (the matrix)")
    require((block >= 1) & (block <= len(blocks)), f"no such block: the problem has {len(blocks)}")
    block = block - 1
    low, high, order = np.minimum(i, j) - 1, np.maximum(i, j) - 1, blocks.dims[block]
    require((low >= 0) & (high < order), "the entry lies outside its block")
    square = blocks.kinds[block] == Kind.PSD
    require(square | (low == high), "the entry lies off the diagonal of a diagonal block")
    within = np.where(square, packed_index(order, high, low), low)
    return (number - _SLACK) * blocks.size + blocks.starts[block] + within
