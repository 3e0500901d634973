"""Wolfe's minimum-norm-point algorithm, on sets whose projections can be verified."""

import numpy as np
import pytest

from clpn_core.projectors.wolfe.corral import Atom, Corral


def hull_oracle(points):
    def oracle(y):
        best = np.argmax(points @ y)
        return Atom(points[best], np.eye(len(points))[best])

    return oracle


def project(corral, oracle, tolerance=1e-13):
    for step, gap in enumerate(corral.descend(oracle)):
        assert step < 1000
        if gap <= tolerance:
            return


@pytest.mark.parametrize("seed", range(12))
def test_projections_onto_a_polytope_are_optimal_from_a_warm_start(seed):
    rng = np.random.default_rng(seed)
    dimension = int(rng.integers(1, 25))
    points = rng.normal(size=(60, dimension))
    if seed % 2:
        points = np.round(points[:, :3]) @ rng.normal(size=(min(dimension, 3), dimension))
    oracle = hull_oracle(points)
    corral = Corral(oracle(np.ones(dimension)), np.zeros(dimension))
    for length in (5.0, 1.0, 0.0, 2.0):
        target = length * rng.normal(size=dimension)
        corral.aim(target)
        project(corral, oracle)
        weights = corral.source()
        nearest = weights @ points
        assert weights.min() >= 0
        assert weights.sum() == pytest.approx(1)
        assert corral.residual == pytest.approx(target - nearest, abs=1e-10)
        assert ((points - nearest) @ (target - nearest)).max() < 1e-9


def test_the_direction_stays_accurate_close_to_a_face():
    normal = np.full(6, 6**-0.5)
    oracle = hull_oracle(np.vstack([np.eye(6), np.zeros(6)]))
    corral = Corral(oracle(np.ones(6)), np.arange(1, 7) / 21 + 1e-12 * normal)
    project(corral, oracle, 1e-25)
    assert corral.residual / np.linalg.norm(corral.residual) == pytest.approx(normal, abs=1e-12)


def test_projection_onto_a_ball():
    def oracle(y):
        return Atom(y / np.linalg.norm(y), y / np.linalg.norm(y))

    target = np.arange(8.0) / 10
    corral = Corral(oracle(np.ones(8)), target)
    project(corral, oracle)
    assert corral.source() == pytest.approx(target / np.linalg.norm(target), abs=1e-6)
