"""The sparse arrays that skip SciPy's checks must still compute what SciPy does."""

import numpy as np
import pytest
from scipy import sparse

from clpn_core.linalg import compressed
from clpn_core.linalg.compressed import Csc, Csr, add_product


@pytest.mark.parametrize(("ours", "theirs"), [(Csr, sparse.csr_array), (Csc, sparse.csc_array)])
@pytest.mark.parametrize("index", [np.int32, np.int64])
@pytest.mark.parametrize("shape", [(5, 7), (1, 1), (0, 3), (3, 0)])
def test_every_shortcut_agrees_with_dense_arithmetic(ours, theirs, index, shape):
    random = np.random.default_rng(0)
    dense = random.normal(size=shape) * (random.random(shape) < 0.5)
    plain = theirs(dense)
    a = ours((plain.data, plain.indices.astype(index), plain.indptr), shape=shape)
    assert a.nnz == np.count_nonzero(dense)
    for found, expected in ((a.T, dense.T), (a.tocsc(), dense), (a.tocsr(), dense), (abs(a), abs(dense))):
        np.testing.assert_array_equal(found.toarray(), expected)
    wide = random.normal(size=(shape[1], 2))
    for x in (wide[:, 0], wide[::-1, 1], wide, wide[:, 0] > 0, np.arange(shape[1]), 1j * wide[:, 0]):
        np.testing.assert_allclose(a @ x, dense @ x, atol=1e-14)
    for out in (np.ones(shape[0]), np.ones(2 * shape[0])[::2]):
        add_product(a, wide[:, 0], out)
        np.testing.assert_allclose(out, 1 + dense @ wide[:, 0], atol=1e-14)


def test_a_vector_of_the_wrong_length_is_still_refused():
    with pytest.raises(ValueError, match="mismatch"):
        Csr(np.eye(3)) @ np.ones(2)


def test_a_change_in_scipys_kernels_is_noticed(monkeypatch):
    monkeypatch.setattr(compressed, "_kernels", None)
    assert not compressed._agree_with_scipy()
