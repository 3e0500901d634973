"""The identities that every cone must satisfy."""

import numpy as np
import pytest
from scipy import sparse

from clpn_core.cones.base import NotInteriorError
from clpn_core.cones.lorentz import Lorentz
from clpn_core.cones.orthant import Orthant
from clpn_core.cones.psd import Psd
from clpn_core.linalg.normal import DenseNormal, SparseNormal
from clpn_core.threads import Workers

CONES = [
    Orthant(7),
    Lorentz(1, 2),
    Lorentz(9, 3),
    Lorentz(2, 8),
    Lorentz(1, 70),
    Psd(1, 4),
    Psd(5, 3),
    Psd(2, 15),
]

pytestmark = pytest.mark.parametrize("cone", CONES, ids=repr)


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def anywhere(cone, rng):
    blocks = cone.blocks(rng.normal(size=cone.size))
    return cone.flat(blocks + blocks.swapaxes(1, 2) if blocks.ndim == 3 else blocks)


def inside(cone, rng):
    return cone.positive_part(anywhere(cone, rng)) + rng.uniform(0.05, 1) * cone.identity()


def least(cone, v):
    return cone.eigenvalues(v).min()


def test_identity(cone, rng):
    e, v = cone.identity(), anywhere(cone, rng)
    assert np.allclose(cone.eigenvalues(e), 1)
    assert e @ e == cone.degree
    assert cone.trace(v).sum() == pytest.approx(e @ v)


def test_positive_part_is_moreaus(cone, rng):
    v = anywhere(cone, rng)
    part = cone.positive_part(v)
    assert min(least(cone, part), least(cone, part - v)) > -1e-12
    assert part @ (part - v) == pytest.approx(0, abs=1e-10)
    assert (cone.distance(part + 1e-9 * cone.identity()) == 0).all()


@pytest.mark.parametrize("width_is", ["interior", "singular", "zero"])
def test_oracle_is_optimal_by_duality(cone, rng, width_is):
    for _ in range(10):
        width = inside(cone, rng) if width_is == "interior" else cone.positive_part(anywhere(cone, rng))
        width *= width_is != "zero"
        interval, s = cone.interval(width), anywhere(cone, rng)
        x, w = interval.maximize(s), interval.upper_multiplier(s)
        slack = 1e-10 if width_is == "interior" else 2e-5 * cone.degree
        assert min(least(cone, x), least(cone, width - x)) > -1e-10
        assert min(least(cone, w), least(cone, w - s)) > -slack
        assert interval.support(s).sum() == pytest.approx(s @ x, abs=slack)
        assert width @ w == pytest.approx(s @ x, abs=slack)


def test_oracle_stays_in_the_box_on_a_tie(cone, rng):
    width = inside(cone, rng)
    for s in (np.zeros(cone.size), cone.identity(), -cone.identity()):
        x = cone.interval(width).maximize(s)
        assert min(least(cone, x), least(cone, width - x)) > -1e-12
        assert s @ x == pytest.approx(max(s @ width, 0))


def test_unit_support_is_that_of_a_box_around_trace_one(cone, rng):
    s, top = anywhere(cone, rng), cone.kappa * cone.identity()
    exact = cone.interval(top).support(s)
    assert np.allclose(cone.unit_support(s), exact)
    assert (cone.unit_support(s, s + inside(cone, rng)) >= exact - 1e-12).all()
    x = cone.positive_part(anywhere(cone, rng)) + 1e-9 * cone.identity()
    assert least(cone, top - x / cone.spread(cone.trace(x))) > -1e-12


def test_side_linearises_the_central_path(cone, rng):
    x, z, zero = inside(cone, rng), inside(cone, rng), np.zeros(cone.size)
    side = cone.side(x, z)
    assert np.allclose(side.apply(z), x)
    assert np.allclose(side.target(0.3, zero, zero), 0.3 * cone.inverse(z) - x)
    # The second-order term of the step (x, z) itself is x.
    assert np.allclose(side.target(0.0, x, z), -2 * x)


def test_rates_reach_the_boundary(cone, rng):
    x, z, d = inside(cone, rng), inside(cone, rng), anywhere(cone, rng) - 3 * cone.identity()
    side = cone.side(x, z)
    assert least(cone, x + d / side.primal_rate(d, 0.0)) == pytest.approx(0, abs=1e-9)
    assert least(cone, z + d / side.dual_rate(d, 0.0)) == pytest.approx(0, abs=1e-9)


def test_a_point_outside_is_refused(cone, rng):
    with pytest.raises(NotInteriorError):
        cone.side(-inside(cone, rng), inside(cone, rng))


def test_pair_solves_both_sides(cone, rng):
    pair = cone.pair(*(inside(cone, rng) for _ in range(4)))
    g_lower, g_upper, d = (anywhere(cone, rng) for _ in range(3))
    dx, dw = pair.join(g_lower, g_upper) - pair.apply(d), pair.upper_step(g_lower + g_upper, d)
    assert np.allclose(dx + pair.lower.apply(d + dw), g_lower)
    assert np.allclose(-dx + pair.upper.apply(dw), g_upper)


@pytest.mark.parametrize("form", ["full", "dense", "sparse"])
@pytest.mark.parametrize("two_sided", [False, True])
@pytest.mark.parametrize(("m", "density"), [(6, 0.3), (60, 1.0)])
def test_share_is_the_normal_matrix(cone, rng, form, two_sided, m, density):
    a = np.array([anywhere(cone, rng) * (anywhere(cone, rng) < 9 * density - 3) for _ in range(m)])
    points = [inside(cone, rng) for _ in range(4)]
    metric = cone.pair(*points) if two_sided else cone.side(*points[:2])
    shares = [cone.share(a if form == "full" else sparse.csc_array(a), two_sided)]
    normal = (
        DenseNormal(m, shares, Workers(), np.inf) if form != "sparse" else SparseNormal(m, shares, Workers())
    )
    normal.factor([metric], 0.5)
    y = rng.normal(size=m)
    assert np.allclose(normal.solve(a @ metric.apply(a.T @ y) + 0.5 * y), y, atol=1e-7)
