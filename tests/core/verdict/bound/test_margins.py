"""Each cone's margins, and the eigenvalue bounds under them, checked in arithmetic of 60 digits."""

from decimal import Decimal, localcontext
from itertools import product

import exact
import numpy as np
import pytest
from scipy import sparse

from clpn_core.arrays import packed_entry
from clpn_core.cones import CONES
from clpn_core.problem.layout import Layout
from clpn_core.verdict.bound.cones import PROOFS
from clpn_core.verdict.bound.definite import exceeds, least_eigenvalues
from clpn_io.model import Kind

KINDS = dict(zip(CONES[1:], [Kind.LORENTZ, Kind.ROTATED, Kind.PSD, *exact.CURVED], strict=True))
cones = pytest.mark.parametrize("cone", CONES[1:], ids=lambda cone: cone.__name__)
decimal = np.frompyfunc(Decimal, 1, 1)


@pytest.fixture(autouse=True)
def long_digits():
    with localcontext(prec=60), np.errstate(all="ignore"):
        yield


def proof_of(cone, count):
    layout = Layout(np.full(count, CONES.index(cone)), np.full(count, 3), np.full(count, 1 / 3))
    return PROOFS[cone](layout, cone)


def pair(rng, cone):
    """A point of the cone in the core's coordinates, to 60 digits, and a rounded dual one at right angles."""
    x, z = (decimal(v.astype(float)) for v in exact.complementary(rng, KINDS[cone], 3))
    if KINDS[cone] == Kind.PSD:
        roots = np.where(np.equal(*packed_entry(3, np.arange(6))), Decimal(1), Decimal(2).sqrt())
        x, z = x * roots, z * roots
    return x, (z * Decimal(10 ** rng.uniform(-8, 8))).astype(float)


@cones
def test_margins_hold_where_they_are_tightest(cone):
    rng, count = np.random.default_rng(0), 60
    xs, zs = zip(*(pair(rng, cone) for _ in range(count)), strict=True)
    x, z = np.array(xs), np.array(zs)
    for noise, share in product((0, 1e-15, 1e-9, 1), (0, 1e-13)):
        moved = z + noise * rng.normal(size=z.shape) * np.abs(z).max(axis=1, keepdims=True)
        doubt = share * np.abs(moved)
        margins = proof_of(cone, count).margins(moved.ravel(), doubt.ravel(), rng.random(z.size) < 0.5)
        assert np.isfinite(margins).all()
        worst = (decimal(moved) * x - decimal(doubt) * abs(x)).sum(axis=1)
        assert (worst >= (decimal(margins.reshape(z.shape)) * abs(x)).sum(axis=1)).all()
        if not noise:
            assert (margins.reshape(z.shape).min(axis=1) >= -1e-7 * np.abs(z).max(axis=1)).all()


@cones
def test_a_point_inside_the_dual_cone_bounds_every_coordinate(cone):
    proof = proof_of(cone, 1)
    z = proof.layout.identity
    margins = proof.margins(z, 1e-15 * np.abs(z), np.zeros(len(z), dtype=bool))
    up = np.where(margins > 0, 1 / margins, np.inf)
    down = up.copy()
    proof.confine(up, down)
    assert max(up.max(), down.max()) < 100


@cones
def test_confining_keeps_every_point_of_the_cone(cone):
    rng = np.random.default_rng(1)
    x = np.concatenate([pair(rng, cone)[0] + pair(rng, cone)[0] * (k % 2) for k in range(200)])
    up, down = (
        np.where(rng.random(len(x)) < 0.5, np.inf, np.maximum(sign * x.astype(float), 0) * (1 + 3e-16))
        for sign in (1, -1)
    )
    proof_of(cone, 200).confine(up, down)
    assert (x <= decimal(up)).all() and (-x <= decimal(down)).all()


def test_a_singular_matrix_is_never_called_definite():
    roots = np.random.default_rng(2).integers(-999, 1000, (200, 7, 6)) / 1024
    least = least_eigenvalues(roots @ roots.swapaxes(1, 2))
    assert (least <= 0).all() and (least > -1e-12).all()


@pytest.mark.parametrize("n", [90, 400])
def test_shifts_are_proven_only_below_the_least_eigenvalue(n):
    for seed in range(10):
        weights = np.random.default_rng(seed).integers(1, 1000, n - 1) / 1024
        steps = sparse.diags_array([np.ones(n - 1), -np.ones(n - 1)], offsets=[0, 1], shape=(n - 1, n))
        singular = (steps.T @ sparse.diags_array(weights) @ steps).tocsr()
        assert -1e-10 < exceeds(singular, (1e-3, 1e-16, 1e-17, 0, -1e-11)) <= 0
        assert 0.49 < exceeds((singular + sparse.eye_array(n)).tocsr(), (2, 0.5)) <= 0.5
