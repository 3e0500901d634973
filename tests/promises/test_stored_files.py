"""Models, bounds files and results of release 0.1.0 still mean what they meant."""

import hashlib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from clpn_io import check_solution, load_result, read

# loads.clp reads a Matrix Market file with a repeated entry.
pytestmark = pytest.mark.filterwarnings("ignore::clpn_io.InputWarning")

#: A model, its bounds file, and its optimum, which was worked out without the solver.
SOLVED = [
    ("matrix.dat-s", None, 8),
    ("conic.cbf", None, 12),
    ("named.clp", None, 7),
    ("variables.clp", None, -22),
    ("expressions.clp", None, 0),
    ("constraints.clp", None, 37),
    ("loads.clp", None, 0),
    ("blocks.dat-s", "blocks.yaml", 49),
    ("scalars.cbf", "scalars.yaml", 57 + 8**0.5),
    ("names.clp", "names.yaml", 21),
]


def assert_values(found, expected):
    """On a curved cone, a point is only as accurate as the root of the tolerance."""
    for name, value in expected.items():
        assert np.shape(found[name]) == np.shape(value), name
        assert_allclose(found[name], value, atol=5e-3, err_msg=name)


def test_the_files_are_still_those_of_the_release():
    folder, digest = Path(__file__).parent / "stored", hashlib.sha256()
    files = (path for path in folder.rglob("[!.]*") if path.is_file())
    for name in sorted(path.relative_to(folder).as_posix() for path in files):
        digest.update(name.encode() + (folder / name).read_bytes())
    assert digest.hexdigest() == "42e841279419124dd5f2a79718286d7806f553c466fb19607f61985a6e73adf7"


@pytest.mark.parametrize(("model", "bounds", "optimum"), SOLVED)
def test_a_model_keeps_its_optimum_and_its_stored_solution(model, bounds, optimum):
    problem = read(model, bounds)
    answer, verdict = problem.solve(), check_solution(problem, f"{model}.sol")
    assert (answer.status, verdict.claim, verdict.holds) == ("optimal", "optimal", True)
    objectives = [answer.objective, verdict.objective, verdict.dual_objective]
    assert_allclose(objectives, optimum, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("suffix", ["dat-s", "cbf", "clp"])
@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_a_stored_certificate_still_proves_its_status(status, suffix):
    verdict = check_solution(read(f"{status}.{suffix}"), f"{status}.{suffix}.sol")
    assert (verdict.claim, verdict.holds) == (status, True)


def test_expressions_keep_their_values():
    v = [3.5, 5.5, 9, 9, 12, 6, 4, 19, 108, 5, 9, 4, 20, 1, 32, 14]
    assert_values(read("expressions.clp").solve().primal, {"v": v, "S": [[2, 1], [1, 3]]})


def test_constraints_keep_their_names_shapes_and_signs():
    halves = np.full((2, 2), 0.5)
    multipliers = {
        "equal": 1,
        "above": 2,
        "below": 3,
        "length": [1, -0.6, -0.8],
        "turned": [1, -0.2, -0.4, -0.4, -0.8],
        "least": halves,
        "most": [[0, 0], [0, 1]],
        "line 19": [1, 1, 1],
        "floor": [1, 2, 3],
        "after": [1, 1, 1],
        "ragged[0]": [3],
        "ragged[1]": [2, 1],
        "pairs": [1, 2, 3],
        "matrices[0]": halves,
        "matrices[1]": halves,
    }
    assert_values(read("constraints.clp").solve().dual, multipliers)


def test_data_files_keep_their_numbers():
    numbers = {
        "matrix": [1, 2, 3, 4],
        "dense": [1.5, 2, 3, 4],
        "symmetric": [1, 2, 2, 0],
        "skew": [0, -3, 3, 0],
        "pattern": [0, 1, 0, 0],
        "repeats": [3, 0, 0, 0],
        "labelled": [1, 2, 3, 4],
        "pandas": [1.5, 2.5, 3.5, 4.5],
        "semicolons": [1.5, 2, 1234.5, 4],
        "quoted": [1.5, 2, 3, 4.5],
        "tabs": [1, 2, 1234.5, 4],
        "bars": [1, 2, 3, 5],
        "spaces": [1, 2, 3, 6],
        "packed": [1, 2, 3, 7],
        "row": [1, 2, 3],
        "column": [1.5, 2.5],
        "number": 7,
    }
    assert_values(read("loads.clp").solve().primal, numbers)


def test_bounds_keep_their_meaning_on_each_block():
    eye = np.eye(2)
    blocks = [eye, np.diag([2, 1]), eye + 1, np.ones((2, 2)), np.diag([3, 1]), [1, 1], [2, 3], [4, 5]]
    blocks += [eye, 2 * eye, 10 * eye, 0 * eye]
    expected = {f"block {k}": block for k, block in enumerate(blocks, start=1)}
    assert_values(read("blocks.dat-s", "blocks.yaml").solve().primal, expected)


@pytest.mark.parametrize(
    ("model", "status", "primal", "dual"),
    [
        (
            "matrix.dat-s",
            "optimal",
            {"block 1": np.ones((2, 2)), "block 2": [0, 3]},
            {"constraints": [1, 1, 2]},
        ),
        ("named.clp", "optimal", {"x": [1, 0.5], "X": np.full((2, 2), 0.5)}, {"rank": 3, "budget": -2}),
        ("scalars.cbf", "optimal", {"block 0": 2 * np.eye(2), "block 1": 6 * np.eye(2)}, {}),
        ("infeasible.clp", "infeasible", {"x": [0, 0]}, {}),
        ("unbounded.cbf", "unbounded", {"scalars": [1, 1]}, {"constraints": [0]}),
    ],
)
def test_an_hdf5_result_loads_and_serves_as_a_model(model, status, primal, dual):
    answer, problem = load_result(f"{model}.h5"), read(f"{model}.h5")
    assert_values(answer.primal, primal)
    assert_values(answer.dual, dual)
    verdict = check_solution(problem, f"{model}.h5")
    assert (answer.status, problem.solve().status, verdict.claim, verdict.holds) == (*[status] * 3, True)


def test_an_hdf5_result_keeps_its_record():
    answer = load_result("scalars.cbf.h5")
    settings = answer.settings
    assert (settings.tol, settings.time_limit, settings.max_iterations, settings.threads) == (
        1e-7,
        100,
        200,
        1,
    )
    assert (settings.projector, answer.box, answer.relaxed) == ("interior", "provisional", False)
    assert answer.history[-1].iteration == answer.iterations
    assert answer.objective == pytest.approx(57 + 8**0.5, rel=1e-5) and answer.bound is None
    assert load_result("named.clp.h5").bound == pytest.approx(7, rel=1e-5)
    assert {"block 0 upper", "variable 3-5 upper"} <= set(answer.binding_bounds)
    assert_values(answer.bound_multipliers, {"block 0 upper": -np.eye(2)})
