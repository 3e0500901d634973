"""The sparse Schur formulas and the large-block kernels, against the obvious ones."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from clpn_core.linalg import dense
from clpn_core.projectors.interior.system.columns import column_share
from clpn_core.projectors.interior.system.entry_share import EntryShare
from clpn_core.projectors.interior.system.matrix_shares import Kronecker, matrix_share
from clpn_core.projectors.interior.system.sparse_schur import SparseSchur


def definite(rng, n):
    root = rng.normal(size=(n, n))
    return root @ root.T + np.eye(n)


def constraint(rng, shape, n):
    matrix, (i, j) = np.zeros((n, n)), rng.choice(n, 2, replace=False)
    if shape == "diagonal":
        matrix[i, i] = rng.normal()
    elif shape == "entry":
        matrix[i, j] = rng.normal()
    elif shape == "arrow":
        matrix[[i, j]] = rng.normal(size=(2, n))
    elif shape in ("rank one", "short rank one"):
        v = rng.integers(-3, 4, n) * (rng.random(n) < (1 if shape == "rank one" else 0.15))
        matrix = rng.choice([-1.0, 1.0]) * np.outer(v, v)
    elif shape == "full":
        matrix = rng.normal(size=(n, n))
    return matrix + matrix.T


SHAPES = ["diagonal", "entry", "arrow", "rank one", "short rank one", "full", "empty"]


@pytest.mark.parametrize("shapes", [*([shape] for shape in SHAPES[:-1]), SHAPES], ids="+".join)
def test_every_kind_of_constraint(shapes):
    rng, n, m = np.random.default_rng(2), 24, 300
    matrices = np.array([constraint(rng, rng.choice(shapes), n) for _ in range(m)])
    x, y, flat = definite(rng, n), definite(rng, n), matrices.reshape(m, -1)
    found = np.zeros((m, m))
    SparseSchur(sparse.csr_array(flat), n).add_to(found, x, y)
    assert np.allclose(np.triu(found), np.triu(flat @ (x @ matrices @ y).reshape(m, -1).T))


def test_single_entries_on_a_stack_of_blocks():
    rng, n, m, count = np.random.default_rng(3), 30, 12, 3
    shapes = rng.choice(["diagonal", "entry", "empty"], (m, count, 2))
    matrices = np.array([[sum(constraint(rng, s, n) for s in two) for two in row] for row in shapes])
    x, y = (np.array([definite(rng, n) for _ in range(count)]) for _ in range(2))
    flat, found = matrices.reshape(m, -1), np.zeros((m, m))
    (share,) = matrix_share(sparse.csc_array(flat), count, n, two_sided=False).terms
    share.add_to(found, share.dense_values(SimpleNamespace(kronecker=lambda: Kronecker(x, y))))
    assert isinstance(share, EntryShare)
    assert np.allclose(found, np.triu(flat @ (x @ matrices @ y).reshape(m, -1).T))


def test_large_block_kernels():
    rng, n = np.random.default_rng(3), 300
    a, d = definite(rng, n), rng.normal(size=(n, n))
    assert np.array_equal(dense.add_transpose(d.copy()[None])[0], d + d.T)
    thin = d * (rng.random((n, n)) < 0.01)
    assert np.allclose(dense.multiply_thin(thin[None], a[None])[0], thin @ a)
    block = dense.Definite(a[None])
    assert np.allclose(block.inverse()[0] @ a, np.eye(n))
    exact = np.linalg.eigvals(np.linalg.solve(a, d + d.T)).real.min()
    assert block.least_relative((d + d.T)[None], 0.004) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize(("sites", "customers", "bordered"), [(10, 100, 10), (100, 10, 0)])
def test_a_few_columns_that_would_fill_the_matrix_border_it(sites, customers, bordered):
    """The rows of facility location: each delivery is at most its site's level, and each demand is met."""
    levels = sparse.kron(sparse.eye_array(sites), np.ones((customers, 1)))
    demands = sparse.kron(np.ones((1, sites)), sparse.eye_array(customers))
    a = sparse.block_array([[sparse.eye_array(sites * customers), -levels], [demands, None]], format="csc")
    a.eliminate_zeros()
    assert len(column_share(a).pattern(a.shape[0]).border) == bordered
