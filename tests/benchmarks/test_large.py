"""The generated SDPs, and the races on them. No test depends on how long anything takes."""

import sys
from functools import partial

import numpy as np
import pytest

from benchmarks import large, structured
from clpn_io.model.problem import Problem


@pytest.mark.parametrize(("rows", "theta"), [(1, 6), (16, 1)])
def test_theta_of_the_empty_and_of_the_complete_graph(rows, theta):
    assert Problem(structured.theta(6, rows)).solve().objective == pytest.approx(theta, rel=1e-6)


@pytest.mark.parametrize("pattern", structured.PATTERNS)
def test_a_pattern_lists_each_edge_once_and_leaves_no_point_out(pattern):
    late, early = structured.PATTERNS[pattern](40)
    assert (late > early).all() and len(set(zip(late, early, strict=True))) == len(late)
    assert np.union1d(late, early).tolist() == list(range(40))


@pytest.mark.skipif(sys.platform != "linux", reason="peak memory is read from /proc")
@pytest.mark.parametrize("solver", ["clpn", "scs"])
def test_an_entry_is_checked_at_the_contests_accuracy(solver):
    pytest.importorskip("scs")
    contest = large.Contest("generated", "theta", partial(structured.theta, 12, 20), "scs", large.ROUGH)
    entry = large.measure(contest, solver, 120)
    assert entry.status == "optimal" and entry.error <= large.ROUGH and not entry.solved(entry.error / 2)


@pytest.mark.parametrize("name", ["control", "portfolio"])
def test_repeated_solves_agree_with_clarabel(name):
    pytest.importorskip("cvxpy")
    from benchmarks import again

    assert again.race(getattr(again, name), 5)[1] == 5
