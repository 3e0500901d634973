"""Random models whose optimum is known exactly, as a fraction.

A solution and its multipliers are planted in whole numbers, and the data is made to fit them in rational
arithmetic. Every entry must then be a double as it stands, so the model has just that optimum.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from planted import pack
from scipy import sparse

from clpn_io.model import Blocks, Kind, Model, Source

SYMMETRIC = [Kind.FREE, Kind.NONNEG, Kind.NONPOS, Kind.ZERO, Kind.LORENTZ, Kind.ROTATED, Kind.PSD]
CURVED = [Kind.EXP, Kind.EXP_DUAL, Kind.POW, Kind.POW_DUAL]
rational = np.frompyfunc(lambda v: Fraction(int(v) if isinstance(v, np.integer) else v), 1, 1)


@dataclass
class Planted:
    model: Model
    x: np.ndarray
    y: np.ndarray
    optimum: Fraction

    def excess(self, bound):
        """How far the bound lies on its right side of the optimum."""
        return (Fraction(bound) - self.optimum) * (1 if self.model.maximize else -1)


def _doubles(values):
    doubles = values.astype(float)
    assert (rational(doubles) == values).all()
    return doubles


def _rays(rng, kind, n):
    """A ray on the cone's boundary, and one of the dual cone at right angles to it."""
    u, (a, b) = rng.integers(-3, 4, max(n - 2, 0)), rng.integers(1, 4, 2)
    if kind == Kind.LORENTZ:
        ray = np.array([u @ u + a * a, u @ u - a * a, *(2 * a * u)])
        return ray, np.append(ray[0], -ray[1:])
    if kind == Kind.ROTATED:
        return np.array([u @ u, 2 * a * a, *(2 * a * u)]), np.array([2 * a * a, u @ u, *(-2 * a * u)])
    if kind in (Kind.EXP, Kind.EXP_DUAL):
        rays = np.array([1, 1, 0]), np.array([1, -1, -1])
    else:
        rays = np.array([a**3, b**3, a * b * b]), np.array([b**3, 2 * a**3, -3 * a * a * b])
    return rays if kind in (Kind.EXP, Kind.POW) else rays[::-1]


def complementary(rng, kind, n):
    """A point of the cone and one of its dual, in whole numbers, whose product is 0."""
    mine = rng.random(n) < 0.6
    one, other = rng.integers(1, 8, n) * mine, rng.integers(1, 8, n) * ~mine
    if kind in (Kind.FREE, Kind.ZERO):
        both = rng.integers(-7, 8, n), np.zeros(n, dtype=int)
        return both if kind == Kind.FREE else both[::-1]
    if kind in (Kind.NONNEG, Kind.NONPOS):
        return (one, other) if kind == Kind.NONNEG else (-one, -other)
    if kind == Kind.PSD:
        v = rng.integers(1, 3, n)
        axes = (v @ v) * np.eye(n, dtype=int) - 2 * np.outer(v, v)
        return pack(axes * one @ axes.T), pack(axes * other @ axes.T)
    ray, normal = _rays(rng, kind, n)
    return one.max() * ray, (other.max() or 1) * normal


def _block(rng, kinds):
    kind = Kind(rng.choice(kinds))
    return kind, 3 if kind in CURVED else int(rng.integers(2, 5))


def _blocks(pairs):
    plain = Blocks.of(*pairs)
    powers = {at: (1.0, 2.0) for at, (kind, _) in enumerate(pairs) if kind >= Kind.POW}
    return Blocks(plain.kinds, plain.dims, powers)


def _entries(rng, shape):
    return rng.integers(-9, 10, shape) * (rng.random(shape) < rng.choice([0.4, 1]))


def _box(rng, block, columns, n, width):
    """Rows that hold the block between two sides, which lie about `width` apart."""
    kind = block[0] if block[0] in (Kind.LORENTZ, Kind.ROTATED, Kind.PSD) else Kind.NONNEG
    side = (kind, block[1])
    for sign in (3, -7):
        slack, y = complementary(rng, *side)
        if sign < 0:
            slack, y = slack + sum(complementary(rng, *side)) + sum(complementary(rng, *side)), 0 * y
        yield side, sign * np.eye(n, dtype=int)[columns], rational(slack) * width, y


def planted(seed, form):
    """`form` holds any of the words box, thin, far, quadratic, tall, turned, split, curved and units."""
    rng, words = np.random.default_rng(seed), form.split()
    kinds = SYMMETRIC + CURVED * ("curved" in words)
    cones = [_block(rng, kinds) for _ in range(rng.integers(1, 4))]
    if "tall" in words:
        cones = [(Kind.FREE, 3)]
    if "split" in words:
        cones = [(Kind.NONNEG, 2), *cones]
    variables = _blocks(cones)
    n = variables.size
    x, s = (rational(np.concatenate(v)) for v in zip(*(complementary(rng, *c) for c in cones), strict=True))
    if "far" in words:
        x[np.repeat(variables.kinds == Kind.FREE, variables.sizes)] += 10**7
    row_cones = [_block(rng, kinds) for _ in range(rng.integers(1, 4))]
    row_cones += [(Kind.PSD, 4)] * ("tall" in words) + [(Kind.LORENTZ, 4)] * ("turned" in words)
    parts = [(c, _entries(rng, (_blocks([c]).size, n)), *complementary(rng, *c)) for c in row_cones]
    if "turned" in words:
        parts[-1][1][1] = parts[-1][1][0]
    if "box" in words:
        width = Fraction(1, 2**20) if "thin" in words else Fraction(1)
        for block, start, stop in zip(cones, variables.starts, variables.starts[1:], strict=False):
            parts += _box(rng, block, slice(start, stop), n, width)
    rows = _blocks([part[0] for part in parts])
    a, slack, y = (rational(np.concatenate([part[k] for part in parts]).astype(object)) for k in (1, 2, 3))
    if "split" in words:
        a[:, 1], s[:2] = -a[:, 0], 0
    root = _entries(rng, (rng.integers(1, n + 3), n)) if rng.random() < 0.5 else np.diag(_entries(rng, n))
    q = rational((root.T @ root).astype(object)) * ("quadratic" in words)
    c = rational(variables.weights()) * s + a.T @ (rational(rows.weights()) * y) - q @ x
    b, offset = slack - a @ x, rng.normal() * rng.choice([0, 1, 1e6])
    optimum = c @ x + x @ q @ x / 2 + Fraction(offset)
    if "units" in words:
        row, column = (
            rational(np.repeat(2.0 ** rng.integers(-15, 16, len(v)), v.sizes)) for v in (rows, variables)
        )
        a, b, y = row[:, None] * a * column, b * row, y / row
        c, q, x = c * column, column[:, None] * q * column, x / column
    sign = int(rng.choice([1, -1]))
    model = Model(
        Source("exact", "cbf"),
        sign < 0,
        _doubles(sign * c),
        sign * offset,
        sparse.csr_array(_doubles(a)),
        _doubles(b),
        variables,
        rows,
        Q=sparse.csr_array(_doubles(sign * q)) if q.any() else None,
    )
    return Planted(model, _doubles(x), _doubles(sign * y), sign * optimum)
