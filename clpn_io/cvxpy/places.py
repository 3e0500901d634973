"""Tracing a row or a variable of CVXPY's conic form back to what the user wrote.

CVXPY states `norm(x) <= 1` as the row t ≤ 1, which answers to the user's constraint, and the cone ‖x‖ ≤ t,
which answers to none. The added variable t links the two, so we follow such links until we meet a constraint
of the user's. What is linked to none comes from the objective, or from a variable's attributes.
"""

import inspect
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import cvxpy
import numpy as np
from cvxpy.constraints import NonNeg, Zero

#: A constraint prints with all its constants, so its text is cut to this many characters.
_LONGEST_TEXT = 70


def place_of(program: Any, constraints: Sequence[Any], row: int | None, column: int | None) -> str | None:
    """`program` is the conic form, and `constraints` are its own, in the order of its rows."""
    caller = _caller()
    if caller is None or program is None or (row is None and column is None):
        return None
    problem, reductions = caller
    stated = _successors(
        {each.id: f"constraints[{k}] ({_text(each)})" for k, each in enumerate(problem.constraints)},
        (reduction.cons_id_map for reduction in reductions),
    )
    variables = _successors(
        {each.id: each.name() for each in problem.variables()},
        (reduction.var_id_map for reduction in reductions),
    )
    if row is not None:
        ends = np.cumsum([each.size for each in constraints])
        index = int(np.searchsorted(ends, row, side="right"))
        if index == len(constraints):
            return None
        found = constraints[index]
        if found.id in stated:
            is_vector = isinstance(found, NonNeg | Zero) and found.size > 1
            return f"entry {row - ends[index] + found.size} of " * is_vector + stated[found.id]
        ids = [each.id for each in found.variables()]
    else:
        ids = [max((start, id) for id, start in program.var_id_to_col.items() if start <= column)[1]]
        if ids[0] in variables:
            return f"the variable {variables[ids[0]]}"
    added = [id for id in ids if id not in variables]
    if owner := _owner(added, constraints, stated, variables):
        return owner
    if added or len(ids) != 1:
        return "the objective"
    return f"the objective or the attributes of the variable {variables[ids[0]]}"


def _caller() -> tuple[cvxpy.Problem, list[Any]] | None:
    """The problem whose result is being unpacked, and its reductions. CVXPY hands a solver neither."""
    frame = inspect.currentframe()
    while frame is not None:
        problem, chain = frame.f_locals.get("self"), frame.f_locals.get("chain", ())
        if isinstance(problem, cvxpy.Problem) and hasattr(chain, "reductions"):
            return problem, chain.reductions
        frame = frame.f_back
    return None


def _successors(names: dict[int, str], maps: Iterable[dict[int, Any]]) -> dict[int, str]:
    """The names, also under the ids that each reduction gave to what they name."""
    for renamed in maps:
        for old, new in renamed.items():
            if old in names:
                names.update(dict.fromkeys(np.atleast_1d(new).tolist(), names[old]))
    return names


def _owner(
    added: list[int], constraints: Sequence[Any], stated: dict[int, str], variables: dict[int, str]
) -> str | None:
    """The nearest constraint of the user's that a chain of added variables leads to."""
    users = defaultdict(list)
    for constraint in constraints:
        for variable in constraint.variables():
            users[variable.id].append(constraint)
    waiting, seen = list(added), {*added, *variables}
    for id in waiting:
        for constraint in users[id]:
            if constraint.id in stated:
                return stated[constraint.id]
            fresh = {variable.id for variable in constraint.variables()} - seen
            seen |= fresh
            waiting += sorted(fresh)
    return None


def _text(constraint: Any) -> str:
    text = getattr(constraint, "label", None) or " ".join(str(constraint).split())
    return text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 3]}..."
