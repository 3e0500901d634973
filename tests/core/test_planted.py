"""Planted optima and certificates over random products of cones, measured by the independent check."""

from dataclasses import replace

import numpy as np
import planted
import pytest

from clpn_io.check import check_values
from clpn_io.model.problem import Problem

FAMILIES = {
    "linear": {"kinds": planted.SOLVABLE[:4], "size": 12},
    "lorentz": {"kinds": planted.SOLVABLE[:6], "size": 9},
    "mixed": {},
    "curved": {"kinds": planted.SOLVABLE + planted.CURVED * 2},
}
families = pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)


def assert_optimal(model, optimum, unit=1.0):
    answer = Problem(model).solve()
    assert answer.status == "optimal"
    assert abs(answer.objective - optimum) <= 2e-6 * (unit + abs(optimum))
    assert check_values(model, answer.x, answer.y, "optimal").holds
    if answer.bound is not None:
        assert (answer.bound - optimum) * (1 if model.maximize else -1) >= -1e-12 * (unit + abs(optimum))


def assert_certified(model, status):
    answer = Problem(model).solve()
    assert answer.status == status
    assert check_values(model, answer.x, answer.y, status).holds
    assert answer.objective is answer.bound is None


def in_other_units(model, seed):
    """Rows, columns, cones and the objective, by up to a million either way; and the last factor."""
    factor = 10 ** np.random.default_rng(seed).uniform(-6, 6)
    model = planted.rescaled(model, seed, 6)
    return replace(model, c=model.c * factor, offset=model.offset * factor), factor


@families
def test_planted_optima(family):
    for seed in range(40):
        assert_optimal(*planted.optimal(seed, **family))


@families
@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
@pytest.mark.parametrize("decades", [0, 6])
def test_planted_certificates(family, status, decades):
    for seed in range(20):
        model = planted.rescaled(getattr(planted, status)(seed, **family), seed, decades)
        assert_certified(model, status)


@families
def test_the_answer_survives_scaling_permuting_and_repeating_rows(family):
    for seed in range(20):
        model, optimum = planted.optimal(seed, **family)
        blocks = np.arange(len(model.rows))
        order = np.random.default_rng(seed).permutation(np.append(blocks, blocks[::2]))
        assert_optimal(planted.rescaled(planted.with_rows(model, order), seed, 3), optimum)


@families
@pytest.mark.parametrize("factor", [1e-8, 1e8])
def test_data_scaled_as_a_whole(family, factor):
    for seed in range(8):
        model, optimum = planted.optimal(seed, **family)
        assert_optimal(replace(model, A=model.A * factor, b=model.b * factor), optimum)
        assert_optimal(
            replace(model, b=model.b * factor, offset=model.offset * factor), optimum * factor, factor
        )
        assert_optimal(
            replace(model, c=model.c * factor, offset=model.offset * factor), optimum * factor, factor
        )


@families
def test_no_objective_moves_in_other_units(family):
    for seed in range(15):
        model, optimum = planted.optimal(seed, **family)
        model, factor = in_other_units(model, seed)
        assert_optimal(model, optimum * factor, factor)


@families
@pytest.mark.parametrize(("constants", "costs"), [(1e6, 1), (1, 1e6), (1e-6, 1), (1, 1e-6), (1e6, 1e6)])
def test_an_unrelated_block_changes_nothing(family, constants, costs):
    for seed in range(4):
        other, value = planted.optimal(seed + 100, **family)
        value = (value - other.offset) * constants * costs
        other = replace(other, b=other.b * constants, c=other.c * costs)
        model, optimum = planted.optimal(seed, **family)
        optimum += value if other.maximize == model.maximize else -value
        assert_optimal(planted.beside(model, other), optimum, max(1.0, constants * costs))
        for status in ("infeasible", "unbounded"):
            assert_certified(planted.beside(getattr(planted, status)(seed, **family), other), status)
