"""Random models over products of cones, built around a known optimum or a known certificate."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from clpn_io.model import Blocks, Kind, Model, Source

SOLVABLE = [Kind.FREE, Kind.NONNEG, Kind.NONPOS, Kind.ZERO, Kind.LORENTZ, Kind.ROTATED, Kind.PSD]
CURVED = [Kind.EXP, Kind.EXP_DUAL, Kind.POW, Kind.POW_DUAL]


def pack(matrix):
    return matrix.T[np.triu_indices(len(matrix))]


def model_of(c, a, b, variables, rows, maximize=False, offset=0.0):
    """Optimise c·x with a x + b in `rows`. Blocks are given as (kind, dim) pairs."""
    variables, rows = (each if isinstance(each, Blocks) else Blocks.of(*each) for each in (variables, rows))
    a = sparse.csr_array(np.asarray(a, dtype=float).reshape(rows.size, variables.size))
    c, b = np.asarray(c, dtype=float), np.asarray(b, dtype=float)
    return Model(Source("planted", "cbf"), maximize, c, offset, a, b, variables, rows)


def random_blocks(rng, most, kinds=SOLVABLE, size=6):
    chosen = sorted(rng.choice(kinds, rng.integers(1, most + 1)), key=lambda kind: kind == Kind.PSD)
    dims = [
        3 if kind in CURVED[:2] else rng.integers(2 if kind == Kind.ROTATED else 1, size + 1)
        for kind in chosen
    ]
    powers = {
        block: tuple(rng.uniform(0.1, 2, rng.integers(max(dim - 2, 1), dim + 1)))
        for block, (kind, dim) in enumerate(zip(chosen, dims, strict=True))
        if kind in CURVED[2:]
    }
    return replace(Blocks.of(*zip(chosen, dims, strict=True)), powers=powers)


def _curved_pair(rng, kind, n, weights):
    """Both on the boundary, or one inside and the other zero."""
    if kind in CURVED[:2]:
        slope = rng.normal() * 2
        one, other = np.array([np.exp(slope), 1, slope]), np.array([np.exp(-slope), slope - 1, -1])
        inward = np.array([1, 1, -1])
    else:
        shares, inward = np.array(weights) / sum(weights), 1.0 * (np.arange(n) < len(weights))
        if n == len(weights):
            return _pair(rng, Kind.NONNEG, n)
        heads, unit = rng.uniform(0.2, 2, len(weights)), rng.normal(size=n - len(weights))
        mean, unit = np.prod(heads**shares), unit / np.linalg.norm(unit)
        one, other = np.append(heads, mean * unit), np.append(shares * mean / heads, -unit)
    both = [rng.uniform(0.5, 2) * v / np.linalg.norm(v) for v in (one, other)]
    if (inner := rng.integers(4)) < 2:
        both[inner], both[1 - inner] = both[inner] + 0.3 * inward, np.zeros(n)
    return both if kind in (Kind.EXP, Kind.POW) else both[::-1]


def _pair(rng, kind, n):
    """A point of the cone and one of its dual, strictly complementary."""
    mine = rng.random(n) < 0.5
    one, other = rng.uniform(0.2, 2, n) * mine, rng.uniform(0.2, 2, n) * ~mine
    if kind in (Kind.FREE, Kind.ZERO):
        both = rng.normal(size=n), np.zeros(n)
        return both if kind == Kind.FREE else both[::-1]
    if kind == Kind.PSD:
        q = np.linalg.qr(rng.normal(size=(n, n)))[0]
        return pack(q * one @ q.T), pack(q * other @ q.T)
    if kind in (Kind.NONNEG, Kind.NONPOS) or n == 1:
        return (-one, -other) if kind == Kind.NONPOS else (one, other)
    unit = rng.normal(size=n - 1)
    unit /= np.linalg.norm(unit)
    both = [np.append(v[0] + v[1], (v[0] - v[1]) * unit) for v in (one, other)]
    if kind == Kind.ROTATED:
        for v in both:
            v[:2] = np.array([v[0] + v[1], v[0] - v[1]]) / np.sqrt(2)
    return both


def complementary(rng, blocks):
    pairs = [
        _curved_pair(rng, kind, dim, blocks.powers.get(block)) if kind in CURVED else _pair(rng, kind, dim)
        for block, (kind, dim) in enumerate(zip(blocks.kinds, blocks.dims, strict=True))
    ]
    return [np.concatenate(side) for side in zip(*pairs, strict=True)]


def _parts(rng, most, kinds, size):
    variables, rows = random_blocks(rng, most, kinds, size), random_blocks(rng, most, kinds, size)
    shape = rows.size, variables.size
    return variables, rows, rng.normal(size=shape) * (rng.random(shape) < rng.choice([0.15, 0.4, 1]))


def _costs(rng, a, variables, rows):
    """A c for which the dual is feasible."""
    s, y = complementary(rng, variables)[1], complementary(rng, rows)[1]
    return variables.weights() * s + a.T @ (rows.weights() * y)


def _constants(rng, a, variables, rows):
    """A b for which the model is feasible."""
    return complementary(rng, rows)[0] - a @ complementary(rng, variables)[0]


def _sum(constant, a, v):
    """constant + a v. Rounding in place of a zero would be data to the solver, and spoil what is planted."""
    total = constant + a @ v
    return np.where(np.abs(total) > 1e-14 * (np.abs(constant) + np.abs(a) @ np.abs(v)), total, 0.0)


def _either_sense(rng, model):
    return replace(model, maximize=True, c=-model.c, offset=-model.offset) if rng.random() < 0.5 else model


def optimal(seed, most=4, kinds=SOLVABLE, size=6):
    """A model and its optimum."""
    rng = np.random.default_rng(seed)
    variables, rows, a = _parts(rng, most, kinds, size)
    (x, s), (g, y) = complementary(rng, variables), complementary(rng, rows)
    c = variables.weights() * s + a.T @ (rows.weights() * y)
    model = _either_sense(rng, model_of(c, a, g - a @ x, variables, rows, offset=rng.normal()))
    return model, model.c @ x + model.offset


def infeasible(seed, most=4, kinds=SOLVABLE, size=6):
    rng = np.random.default_rng(seed)
    y = np.zeros(0)
    while not y.any():
        variables, rows, a = _parts(rng, most, kinds, size)
        y = rows.weights() * complementary(rng, rows)[1]
    s, at = variables.weights() * complementary(rng, variables)[1], np.argmax(np.abs(y))
    a[at] = 0
    a[at] = _sum(s, a.T, y) / -y[at]
    b = rng.normal(size=rows.size)
    b[at] -= (1 + b @ y) / y[at]
    c = _costs(rng, a, variables, rows) if rng.random() < 0.7 else rng.normal(size=variables.size)
    return _either_sense(rng, model_of(c, a, b, variables, rows))


def unbounded(seed, most=4, kinds=SOLVABLE, size=6):
    rng = np.random.default_rng(seed)
    x = np.zeros(0)
    while not x.any():
        variables, rows, a = _parts(rng, most, kinds, size)
        x = complementary(rng, variables)[0]
    at = np.argmax(np.abs(x))
    a[:, at] = 0
    a[:, at] = _sum(complementary(rng, rows)[0], -a, x) / x[at]
    c = rng.normal(size=variables.size)
    c[at] -= (1 + c @ x) / x[at]
    return _either_sense(rng, model_of(c, a, _constants(rng, a, variables, rows), variables, rows))


def rescaled(model, seed, decades):
    """The same optimum, with each scalar and each cone, as variable or row, in units of its own."""
    rng = np.random.default_rng(seed)

    def factors(blocks):
        by_block = np.repeat(10 ** rng.uniform(-decades, decades, len(blocks)), blocks.sizes)
        scalar = np.repeat(blocks.kinds <= Kind.ZERO, blocks.sizes)
        return np.where(scalar, 10 ** rng.uniform(-decades, decades, blocks.size), by_block)

    row, column = factors(model.rows), factors(model.variables)
    a = row[:, None] * model.A.toarray() * column
    return replace(model, c=model.c * column, A=sparse.csr_array(a), b=model.b * row)


def with_rows(model, order):
    """The row blocks in this order, which may repeat some."""
    powers = {new: model.rows.powers[old] for new, old in enumerate(order) if old in model.rows.powers}
    rows = Blocks(model.rows.kinds[order], model.rows.dims[order], powers)
    at = np.concatenate([np.arange(*model.rows.starts[block : block + 2]) for block in order])
    return replace(model, A=model.A[at], b=model.b[at], rows=rows)


def beside(model, other):
    """Both models as one, with nothing to link them. It has the sense and the constant of the first."""

    def joined(first, second):
        powers = {**first.powers, **{len(first) + block: each for block, each in second.powers.items()}}
        return Blocks(np.append(first.kinds, second.kinds), np.append(first.dims, second.dims), powers)

    return replace(
        model,
        c=np.append(model.c, other.c if other.maximize == model.maximize else -other.c),
        A=sparse.block_diag([model.A, other.A], format="csr"),
        b=np.append(model.b, other.b),
        variables=joined(model.variables, other.variables),
        rows=joined(model.rows, other.rows),
    )
