"""A large PSD block with a sparse pattern is solved in small pieces, and comes back whole."""

import numpy as np
import pytest

import clpn_io
from clpn_core.cones.psd import Psd
from clpn_core.problem.result import Settings
from clpn_core.reductions.chordal.cover import tie_copies
from clpn_core.solver import run
from clpn_io.check import check_values

ORDER = 300
MODELS = {
    "variable": f"var X: psd({ORDER})\nminimize dot(C, X)\nsubject to trace(X) == 1\n",
    "inequality": f"var t: real\nmaximize t\nsubject to C - t * eye({ORDER}) >> 0\n",
}


def pattern(name):
    rows, columns = np.indices((ORDER, ORDER))
    band = abs(rows - columns) <= 2
    return band if name == "band" else band | (np.minimum(rows, columns) < 2)


@pytest.mark.parametrize("form", MODELS)
@pytest.mark.parametrize("name", ["band", "arrow"])
def test_the_least_eigenvalue_of_a_sparse_matrix(name, form):
    noise = np.random.default_rng(0).normal(size=(ORDER, ORDER))
    matrix = (noise + noise.T) * pattern(name)
    problem, setups = clpn_io.parse(f"param C\n{MODELS[form]}", params={"C": matrix}), []
    answer = problem.lift(run(problem.box_clp, Settings(), on_setup=setups.append))
    assert [setup.layout.dims_of(Psd).max() < ORDER / 4 for setup in setups] == [True]
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(np.linalg.eigvalsh(matrix)[0]))
    assert check_values(problem.model, answer.x, answer.y, "optimal").holds


def test_ties_hold_all_copies_equal_and_no_chain_is_long():
    sources = np.random.default_rng(0).permutation(np.repeat(np.arange(4), [1, 2, 9, 1000]))
    first, ties = tie_copies(sources)
    assert (sources[first] == sources).all() and ties.shape[0] == len(sources) - 4
    reached = first == np.arange(len(first))
    for _ in range(16):
        reached |= abs(ties.T) @ (abs(ties) @ reached) > 0
    assert reached.all() and not (ties @ sources).any()
