"""The three sparse factorisations, the analysis behind them, and the choice among them."""

import numpy as np
import pytest
import scipy.sparse as sp

from clpn_core.linalg import memory, ordering, supernodal
from clpn_core.linalg.memory import UnsolvableError
from clpn_core.linalg.ordering import elimination_tree, envelope_counts, fill_reducing_order, minimum_degree
from clpn_core.linalg.sparse_factor import DenseFactor, ScalarFactor, sparse_factor
from clpn_core.linalg.supernodal import SupernodalFactor
from clpn_core.linalg.supernodal_layout import find_supernodes


def by_supernodes(upper, positive):
    nodes = find_supernodes(elimination_tree(upper, minimum_degree(upper)), positive)
    return SupernodalFactor(upper, positive, nodes, 1.0)


METHODS = [ScalarFactor, DenseFactor, by_supernodes, sparse_factor]


def triangle(matrix):
    upper = sp.csc_array(sp.triu(matrix))
    upper.sort_indices()
    return upper


def scattered(m, n, per_column, rng):
    entries = rng.integers(m, size=n * per_column), np.repeat(np.arange(n), per_column)
    return sp.csc_array((rng.normal(size=n * per_column), entries), shape=(m, n))


def normal(m, per_column=3, seed=0):
    a = scattered(m, 2 * m, per_column, np.random.default_rng(seed))
    return a @ a.T + sp.eye_array(m)


def grid(side):
    path = sp.diags_array([-1.0, 2.1, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sp.kronsum(path, path)


def bordered(m, extra):
    border = sp.csc_array(np.random.default_rng(1).normal(size=(m, extra)))
    return sp.block_array([[normal(m, 2), border], [border.T, -sp.eye_array(extra)]])


def saddle(m):
    rng = np.random.default_rng(2)
    a, shuffle = scattered(m, m, 3, rng), rng.permutation(2 * m)
    return sp.block_array([[sp.eye_array(m), a], [a.T, -sp.eye_array(m)]]).tocsr()[shuffle][:, shuffle]


MATRICES = {
    "single": lambda: sp.eye_array(1) * -3.0,
    "diagonal": lambda: sp.diags_array(np.arange(1.0, 200)),
    "full": lambda: normal(130, 40),
    "forest": lambda: sp.block_diag([normal(7, seed=seed) * (-1) ** seed for seed in range(60)]),
    "grid": lambda: grid(40),
    "heavy fill": lambda: normal(1100),
    "dense rows": lambda: bordered(500, 5),
    "mixed signs": lambda: saddle(400),
}


def assert_solves(factor, matrix):
    rhs = np.random.default_rng(3).normal(size=matrix.shape[0])
    kept = rhs.copy()
    assert np.abs(matrix @ factor.solve(rhs) - kept).max() < 1e-9
    assert np.array_equal(rhs, kept)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", MATRICES)
def test_solves_and_refactorises(method, name):
    matrix = MATRICES[name]()
    upper = triangle(matrix)
    factor = method(upper, upper.diagonal() > 0)
    assert factor.cost > 0
    for scale in (1.0, 7.0):
        assert factor.factor(scale * upper.data)
        assert_solves(factor, scale * matrix)


def test_update_addresses_need_not_be_kept(monkeypatch):
    monkeypatch.setattr(supernodal, "_KEPT_ADDRESSES", 0)
    upper = triangle(grid(30))
    factor = by_supernodes(upper, np.ones(900, dtype=bool))
    assert factor.factor(upper.data)
    assert_solves(factor, grid(30))


def test_a_matrix_without_rows():
    factor = sparse_factor(sp.csc_array((0, 0)), np.ones(0, dtype=bool))
    assert factor.factor(np.zeros(0))
    assert factor.solve(np.zeros(0)).shape == (0,)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("entry", [0, -2])
def test_a_breakdown_is_reported_and_leaves_no_trace(method, bad, entry):
    upper = triangle(grid(15))
    factor = method(upper, np.ones(225, dtype=bool))
    data = upper.data.copy()
    data[entry] = bad
    assert not factor.factor(data)
    assert not factor.factor(0 * upper.data)
    assert factor.factor(upper.data)
    assert_solves(factor, grid(15))


@pytest.mark.parametrize("method", [DenseFactor, by_supernodes])
def test_lost_pivots_are_replaced_on_a_singular_badly_scaled_matrix(method):
    rng = np.random.default_rng(4)
    a = sp.hstack([scattered(300, 300, 2, rng), sp.eye_array(300)])
    scale = 10 ** rng.uniform(-6, 6, 600)
    a = sp.diags_array(scale) @ sp.vstack([a, a])
    matrix = a @ a.T
    upper = triangle(matrix)
    factor = method(upper, np.ones(600, dtype=bool))
    assert factor.factor(upper.data)
    rhs = matrix @ (rng.normal(size=600) / scale)
    assert np.abs((matrix @ factor.solve(rhs) - rhs) / scale).max() < 1e-6


@pytest.mark.parametrize("seed", range(20))
def test_the_tree_and_counts_are_those_of_an_elimination(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 70))
    pattern = rng.random((n, n)) < rng.uniform(0, 3 / n)
    pattern = pattern | pattern.T | np.eye(n, dtype=bool)
    upper = triangle(pattern.astype(float))
    tree = elimination_tree(upper, rng.permutation(n))
    filled = pattern[np.ix_(tree.order, tree.order)]
    for column in range(n):
        below = column + 1 + np.flatnonzero(filled[column + 1 :, column])
        filled[np.ix_(below, below)] = True
        assert tree.counts[column] == 1 + len(below)
        assert tree.parent[column] == below.min(initial=n)
    assert envelope_counts(upper).sum() >= upper.nnz


@pytest.mark.parametrize("with_metis", [True, False])
@pytest.mark.parametrize("name", MATRICES)
def test_orders_are_repeatable_permutations(monkeypatch, with_metis, name):
    if not with_metis:
        monkeypatch.setattr(ordering, "find_spec", lambda _: None)
    upper = triangle(MATRICES[name]())
    n = upper.shape[0]
    order = fill_reducing_order(upper, widest=n)
    assert np.array_equal(np.sort(order), np.arange(n))
    assert np.array_equal(order, fill_reducing_order(upper, widest=n))
    if name == "grid":
        assert elimination_tree(upper, order).counts.sum() < 0.6 * envelope_counts(upper).sum()


@pytest.mark.parametrize(
    ("matrix", "method"),
    [
        (lambda: normal(20), DenseFactor),
        (lambda: normal(300, 10), DenseFactor),
        (lambda: grid(30), ScalarFactor),
        (lambda: sp.block_diag([grid(4)] * 500), ScalarFactor),
        (lambda: normal(1200, 3), SupernodalFactor),
        (lambda: normal(3000, 3), SupernodalFactor),
    ],
)
def test_the_method_follows_the_fill(matrix, method):
    upper = triangle(matrix())
    assert isinstance(sparse_factor(upper, upper.diagonal() > 0), method)


def test_a_factor_that_cannot_fit_is_refused_with_the_estimate(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 4e7)
    upper = triangle(normal(5000))
    with pytest.raises(UnsolvableError, match=r"needs about \d+ MB of memory, and 40 MB is available"):
        sparse_factor(upper, upper.diagonal() > 0)


def test_the_machine_has_a_finite_memory():
    memory.require_memory(1e8, "a modest array")
    with pytest.raises(UnsolvableError, match=r"a huge array needs about 8,000\.0 PB"):
        memory.require_memory(8e18, "a huge array")
