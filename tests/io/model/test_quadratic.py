"""A quadratic objective outside the solver: in checks, in reduced costs and in files."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy import sparse

import clpn_io
from clpn_io.check import check_values
from clpn_io.formats.writing import write_model
from clpn_io.model import Blocks, Kind, Model, Source

OPTIMUM = -1.0


def planted(maximize=False):
    """Minimise x0² + x0 x1 + x1² − 3 x0 + 1 with x0 + x1 ≤ 1 and x ≥ 0: x = (1, 0), y = 1, s = (0, 2)."""
    sign = -1.0 if maximize else 1.0
    return Model(
        Source("<planted>", "cbf"),
        maximize,
        c=sign * np.array([-3.0, 0.0]),
        offset=sign,
        A=sparse.csr_array([[-1.0, -1.0]]),
        b=np.ones(1),
        variables=Blocks.of((Kind.NONNEG, 2)),
        rows=Blocks.of((Kind.NONNEG, 1)),
        Q=sparse.csr_array(sign * np.array([[2.0, 1.0], [1.0, 2.0]])),
    )


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("suffix", [".sol", ".h5"])
def test_an_answer_has_the_reduced_costs_of_the_gradient_and_passes_check(sign, suffix, tmp_path):
    problem = clpn_io.Problem(planted(sign < 0))
    answer = problem.solve()
    assert np.concatenate(list(answer.reduced_costs.values())) == pytest.approx([0, 2 * sign], abs=1e-5)
    clpn_io.write_result(answer, tmp_path / f"a{suffix}")
    verdict = clpn_io.check_solution(problem, tmp_path / f"a{suffix}")
    assert verdict.holds
    assert (verdict.objective, verdict.dual_objective) == pytest.approx((sign * OPTIMUM,) * 2, abs=1e-6)
    assert not check_values(replace(problem.model, Q=None), answer.x, answer.y).holds
    assert clpn_io.describe(problem).quadratic_nonzeros == 3


def test_a_ray_must_not_bend_the_objective():
    free = replace(planted(), rows=Blocks.of((Kind.FREE, 1)))
    assert check_values(replace(free, Q=None), [1, 0], None, "unbounded").holds
    assert not check_values(free, [1, 0], None, "unbounded").holds


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("suffix", [".cbf", ".dat-s", ".h5"])
def test_a_written_file_keeps_the_optimum(sign, suffix, tmp_path):
    notes = write_model(planted(sign < 0), tmp_path / f"p{suffix}")
    assert any("rotated cone, where" in note for note in notes) == (suffix != ".h5")
    objective = clpn_io.read(tmp_path / f"p{suffix}").solve().objective
    assert abs(objective) == pytest.approx(abs(OPTIMUM), abs=1e-6)
    assert suffix == ".dat-s" or np.sign(objective) == -sign


def test_only_a_file_with_q_needs_the_second_version(tmp_path):
    for version, model in ((1, replace(planted(), Q=None)), (2, planted())):
        write_model(model, tmp_path / "p.h5")
        with h5py.File(tmp_path / "p.h5") as file:
            assert file.attrs["format_version"] == version


@pytest.mark.parametrize(("entry", "words"), [(1, "not symmetric"), (0, "nonconvex")])
def test_a_stored_q_is_checked(entry, words, tmp_path):
    write_model(planted(), tmp_path / "p.h5")
    with h5py.File(tmp_path / "p.h5", "r+") as file:
        file["model/Q/data"][entry] = 0.1
    with pytest.raises(clpn_io.InputError, match=words):
        clpn_io.read(tmp_path / "p.h5")
