"""CBLIB's layout: a keyword, then one value a line. A matrix is its lower triangle by columns, unscaled."""

import re
from typing import TextIO

import numpy as np

from clpn_core.arrays import Floats, Mask
from clpn_io.files.errors import QUOTED_LENGTH
from clpn_io.files.passages import Passage, write_rows
from clpn_io.model import Blocks, Kind, Model
from clpn_io.model.answer import Answer
from clpn_io.model.solution import Solution

_PRIMAL = ("PRIMVAR", "PRIMPSDVAR")
_DUAL = ("DUALVAR", "DUALPSDVAR")
_KEYWORDS = ("CLAIM", *_PRIMAL, *_DUAL, "CHANGE")
_CLAIMS = {"optimal": "INTEGER_OPTIMALITY", "infeasible": "INTEGER_INFEASIBILITY"}
_HEADING = re.compile(rf"^[ \t]*({'|'.join(_KEYWORDS)})\b", re.MULTILINE | re.IGNORECASE)


def write(out: TextIO, model: Model, answer: Answer) -> None:
    if answer.nodes is not None and answer.status != "unbounded":
        out.write(f"CLAIM\n{_CLAIMS.get(answer.status, 'UNSTABLE')}\n\n")
    if answer.is_blank:
        return
    if answer.status != "infeasible":
        _write_side(out, _PRIMAL, model.variables, answer.x)
    # An integer point has multipliers only for the rest of its problem, which CBLIB's checker would reject.
    if answer.status == "infeasible" or (answer.status != "unbounded" and answer.nodes is None):
        _write_side(out, _DUAL, model.rows, answer.y[: model.stated_rows])


def _write_side(out: TextIO, keywords: tuple[str, str], blocks: Blocks, values: Floats) -> None:
    for keyword, chosen in zip(keywords, _scalars_and_matrices(blocks, len(values)), strict=True):
        if chosen.any():
            out.write(f"{keyword}\n")
            write_rows(out, "%.17g\n", values[chosen])
            out.write("\n")


def read(passage: Passage, model: Model) -> Solution:
    sections: dict[str, Passage] = {}
    for heading, body in passage.sections(_HEADING):
        keyword = heading[1].upper()
        if keyword == "CHANGE":
            raise body.error("CHANGE opens a second solution; keep one in a file")
        if keyword in sections:
            raise body.error(f"{keyword} was already given on line {sections[keyword].line}")
        sections[keyword] = body
    claim = sections.get("CLAIM")
    return Solution(
        _read_side(sections, _PRIMAL, model.variables, model.variables.size),
        _read_side(sections, _DUAL, model.rows, model.stated_rows),
        notes=(f"the claim {' '.join(claim.text.split())[:QUOTED_LENGTH]} was not checked",) if claim else (),
        searched=claim is not None and claim.text.strip().upper() in _CLAIMS.values(),
    )


def _read_side(
    sections: dict[str, Passage], keywords: tuple[str, str], blocks: Blocks, size: int
) -> Floats | None:
    given = [keyword for keyword in keywords if keyword in sections]
    if not given:
        return None
    values = np.zeros(size)
    for keyword, chosen in zip(keywords, _scalars_and_matrices(blocks, size), strict=True):
        count = np.count_nonzero(chosen)
        if keyword in sections:
            found = sections[keyword].numbers()
            if len(found) != count:
                raise sections[keyword].error(f"{keyword} has {len(found)} values; the problem needs {count}")
            values[chosen] = found
        elif count:
            raise sections[given[0]].error(f"{given[0]} comes without {keyword}, which needs {count} values")
    return values


def _scalars_and_matrices(blocks: Blocks, size: int) -> tuple[Mask, Mask]:
    matrix = np.repeat(blocks.kinds == Kind.PSD, blocks.sizes)[:size]
    return ~matrix, matrix
