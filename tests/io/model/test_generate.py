"""The paper's random instances."""

import numpy as np
import pytest

from clpn_io.files.errors import InputError
from clpn_io.model import Kind
from clpn_io.model.generate import generate


def upper_of(model):
    (bound,) = model.declared
    assert bound.side == "upper"
    return model.b[bound.start : bound.stop]


@pytest.mark.parametrize(("kind", "cone"), [("lp", Kind.NONNEG), ("socp", Kind.LORENTZ), ("sdp", Kind.PSD)])
@pytest.mark.parametrize("m", [0, 4])
def test_the_middle_of_the_box_is_feasible(kind, cone, m):
    model = generate(kind, 6, m, seed=1)
    upper = upper_of(model)
    assert model.maximize and model.stated_rows == m
    assert (list(model.variables.kinds), list(model.variables.dims)) == ([cone], [6])
    assert model.A.has_canonical_format
    assert model.A @ (upper / 2) + model.b == pytest.approx(np.r_[np.zeros(m), upper / 2], abs=1e-12)


def test_the_lorentz_bound_lies_in_the_cone():
    for seed in range(20):
        upper = upper_of(generate("socp", 30, 2, seed))
        assert upper[0] == 10 >= np.linalg.norm(upper[1:])


def test_the_matrix_bound_is_definite_with_trace_ten():
    matrix = np.zeros((7, 7))
    matrix[np.triu_indices(7)] = upper_of(generate("sdp", 7, 2, seed=3))
    assert np.trace(matrix) == pytest.approx(10)
    assert np.linalg.eigvalsh(matrix, UPLO="U")[0] > 0


@pytest.mark.parametrize("kind", ["lp", "socp", "sdp"])
def test_the_data_fill_the_papers_ranges(kind):
    model = generate(kind, 60, 20, seed=0)
    weights = model.variables.weights()
    entries, costs = model.A[:20].toarray() / weights, model.c / weights
    assert 0 <= entries.min() < 0.05 and 0.95 < entries.max() <= 1
    assert -0.5 <= costs.min() < -0.4 and 0.4 < costs.max() <= 0.5


def test_the_seed_decides_the_instance():
    first, again, other = (generate("sdp", 4, 3, seed) for seed in (5, 5, 6))
    assert np.array_equal(first.b, again.b) and not np.array_equal(first.b, other.b)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("qp", 3, 1, 0), "lp, socp, sdp"),
        (("lp", 0, 1, 0), "n must be at least 1"),
        (("socp", 1, 1, 0), "n must be at least 2"),
        (("lp", 3, -1, 0), "m must be at least 0"),
        (("lp", 3, 1, -1), "seed must be at least 0"),
        (("sdp", 10**9, 1, 0), "the limit is"),
    ],
)
def test_bad_sizes_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        generate(*arguments)
