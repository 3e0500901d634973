"""The identities that every cone must satisfy."""

import numpy as np
import pytest
from scipy import sparse

from clpn_core.cones.exponential import DualExponential, Exponential
from clpn_core.cones.lorentz import Lorentz
from clpn_core.cones.orthant import Orthant
from clpn_core.cones.power import DualPower, Power
from clpn_core.cones.psd import Psd
from clpn_core.cones.rotated import Rotated
from clpn_core.linalg.sparse_pattern import Patterns
from clpn_core.linalg.threads import Workers
from clpn_core.projectors.interior.barriers import barrier_of
from clpn_core.projectors.interior.barriers.base import NotInteriorError
from clpn_core.projectors.interior.system.normal import DenseNormal, SparseNormal

CONES = [
    Orthant(7),
    Lorentz(1, 2),
    Lorentz(9, 3),
    Lorentz(2, 8),
    Lorentz(1, 70),
    Rotated(1, 2),
    Rotated(9, 3),
    Rotated(2, 8),
    Psd(1, 4),
    Psd(5, 3),
    Psd(2, 15),
    Exponential(1),
    Exponential(40),
    DualExponential(40),
    Power.of(np.linspace(0.01, 0.99, 40)),
    DualPower.of(np.linspace(0.01, 0.99, 40)),
]

every_cone = pytest.mark.parametrize("cone", CONES, ids=repr)
cones_with_boxes = pytest.mark.parametrize("cone", [cone for cone in CONES if cone.symmetric], ids=repr)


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


@every_cone
def test_identity(cone, rng):
    e, v = cone.identity(), anywhere(cone, rng)
    assert np.allclose(cone.eigenvalues(e), 1)
    assert e @ e == pytest.approx(cone.degree)
    assert np.allclose(cone.dual.eigenvalues(e), 1) and np.allclose(cone.inverse(e), e)
    assert type(cone.dual) is cone.dual_kind() and cone.dual.dual == cone
    assert cone.trace(v).sum() == pytest.approx(e @ v)


@every_cone
def test_positive_part_is_moreaus(cone, rng):
    for decades in (0, 0, 1, 3, 10, 30):
        v = anywhere(cone, rng) * 10 ** -np.abs(decades / 4 * anywhere(cone, rng))
        v *= anywhere(cone, rng) < 1.5
        part = cone.positive_part(v)
        assert min(least(cone, part), least(cone.dual, part - v)) > -1e-12
        assert part @ (part - v) == pytest.approx(0, abs=1e-10)
        assert (cone.distance(part + 1e-9 * cone.identity()) == 0).all()


@every_cone
def test_inverse_is_undone_by_that_of_the_dual(cone, rng):
    for depth in (1.0, 1e-3, 1e-6):
        x = cone.positive_part(anywhere(cone, rng)) + depth * cone.identity()
        z = cone.inverse(x)
        assert x @ z == pytest.approx(cone.degree)
        assert np.allclose(cone.dual.inverse(z), x, atol=1e-13 / depth**2)


@every_cone
def test_violation_is_relative_and_its_change_mends_it(cone, rng):
    v, terms = anywhere(cone, rng) - 2 * cone.identity(), 1 + np.abs(anywhere(cone, rng))
    relative, change = cone.violation(v, terms)
    assert relative.any() and least(cone, v + change) > -1e-12
    assert np.allclose(cone.violation(1e-9 * v, 1e-9 * terms)[0], relative, rtol=0.1)
    assert not cone.violation(inside(cone, rng), terms)[0].any()


@pytest.mark.parametrize("width_is", ["interior", "singular", "zero"])
@cones_with_boxes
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


@cones_with_boxes
def test_oracle_stays_in_the_box_on_a_tie(cone, rng):
    width = inside(cone, rng)
    for s in (np.zeros(cone.size), cone.identity(), -cone.identity()):
        x = cone.interval(width).maximize(s)
        assert min(least(cone, x), least(cone, width - x)) > -1e-12
        assert s @ x == pytest.approx(max(s @ width, 0))


@every_cone
def test_the_cap_holds_every_point_of_trace_one(cone, rng):
    s, top, cap = anywhere(cone, rng), cone.kappa * cone.identity(), cone.cap(np.ones(cone.count))
    exact, best = cap.support(s), cap.maximize(s)
    assert np.allclose(cone.unit_support(s), exact) and s @ best == pytest.approx(exact.sum())
    assert min(least(cone, best), least(cone, top - best)) > -1e-12
    assert (cone.unit_support(s, s + inside(cone.dual, rng)) >= exact - 1e-12).all()
    x = cone.positive_part(anywhere(cone, rng)) + 1e-9 * cone.identity()
    x /= cone.spread(cone.trace(x))
    assert least(cone, top - x) > -1e-12 and s @ x <= exact.sum() + 1e-12


@every_cone
def test_side_linearises_the_central_path(cone, rng):
    x, z, zero = inside(cone, rng), inside(cone.dual, rng), np.zeros(cone.size)
    side = barrier_of(cone).side(cone, x, z)
    assert np.allclose(side.apply(z), x)
    assert np.allclose(side.target(0.3, zero, zero), 0.3 * cone.dual.inverse(z) - x)
    # The second-order term of the step (x, z) itself is x.
    assert np.allclose(side.target(0.0, x, z), -2 * x)


@every_cone
def test_on_the_central_path_a_step_is_of_third_order(cone, rng):
    """Θ is then the inverse Hessian, and the target's second-order term cancels the path's curvature."""
    z = inside(cone.dual, rng) + cone.identity()
    x, dz = cone.dual.inverse(z), 1e-3 * anywhere(cone, rng) / cone.dim
    side = barrier_of(cone).side(cone, x, z)
    dx = -side.apply(dz)
    assert np.abs(cone.dual.inverse(z + dz) - (x + dx + side.target(1.0, dx, dz))).max() < 1e-8


@every_cone
def test_rates_reach_the_boundary(cone, rng):
    x, z, d = inside(cone, rng), inside(cone.dual, rng), anywhere(cone, rng) - 3 * cone.identity()
    side = barrier_of(cone).side(cone, x, z)
    assert least(cone, x + d / side.primal_rate(d, 0.0)) == pytest.approx(0, abs=1e-9)
    assert least(cone.dual, z + d / side.dual_rate(d, 0.0)) == pytest.approx(0, abs=1e-9)


@every_cone
@pytest.mark.parametrize("shares", [(0.5, 2.0), (1.01, 0.99)])
def test_rates_are_raised_to_their_floors(cone, rng, shares):
    x, z, d = inside(cone, rng), inside(cone.dual, rng), 50 * (anywhere(cone, rng) - 3 * cone.identity())
    side = barrier_of(cone).side(cone, x, z)
    rates = np.array([side.primal_rate(d, 0.0), side.dual_rate(d, 0.0)])
    assert side.rates(d, d, 0.0, tuple(rates * shares)) == pytest.approx(rates * np.maximum(shares, 1))


@every_cone
def test_a_point_outside_is_refused(cone, rng):
    with pytest.raises(NotInteriorError):
        barrier_of(cone).side(cone, -inside(cone, rng), inside(cone.dual, rng))
    with pytest.raises(NotInteriorError):
        barrier_of(cone).side(cone, inside(cone, rng), -inside(cone.dual, rng))


@cones_with_boxes
def test_pair_solves_both_sides(cone, rng):
    pair = barrier_of(cone).pair(cone, *(inside(cone, rng) for _ in range(4)))
    g_lower, g_upper, d = (anywhere(cone, rng) for _ in range(3))
    dx, dw = pair.join(g_lower, g_upper) - pair.apply(d), pair.upper_step(g_lower + g_upper, d)
    assert np.allclose(dx + pair.lower.apply(d + dw), g_lower)
    assert np.allclose(-dx + pair.upper.apply(dw), g_upper)


@pytest.mark.parametrize("form", ["full", "dense", "sparse"])
@pytest.mark.parametrize(
    ("cone", "two_sided"), [(cone, both) for cone in CONES for both in {False, cone.symmetric}], ids=repr
)
@pytest.mark.parametrize(("m", "density"), [(6, 0.3), (60, 1.0)])
def test_share_is_the_normal_matrix(cone, rng, form, two_sided, m, density):
    a = np.array([anywhere(cone, rng) * (anywhere(cone, rng) < 9 * density - 3) for _ in range(m)])
    points = [inside(each, rng) for each in (cone, cone.dual) * 2]
    metric = barrier_of(cone).pair(cone, *points) if two_sided else barrier_of(cone).side(cone, *points[:2])
    shares = [barrier_of(cone).share(cone, a if form == "full" else sparse.csc_array(a), two_sided)]
    normal = (
        DenseNormal(m, shares, Workers(), np.inf)
        if form != "sparse"
        else SparseNormal(m, shares, Workers(), Patterns())
    )
    normal.factor([metric], 0.5)
    y = rng.normal(size=m)
    assert np.allclose(normal.solve(a @ metric.apply(a.T @ y) + 0.5 * y), y, atol=1e-7)
