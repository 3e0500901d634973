"""Whether a ray proves the user's problem infeasible, or improves it without end.

A small residual alone proves nothing: a problem with a distant solution has near-rays too. So a ray must be
exact for data that differs from the user's in the eleventh digit at most, block by block, and its value
must be far too large for such a change to explain. No scaling of rows, columns or ray alters those tests.
"""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.box import Box
from clpn_core.judge import block_norms, largest
from clpn_core.problem import Statement


@dataclass(frozen=True, eq=False)
class _Blocks:
    """The blocks of a box: how far each is violated, and the size of the terms that made it."""

    box: Box
    violations: Floats
    terms: Floats


def weigh_farkas(p: Statement, y: Floats) -> tuple[float, float]:
    """The value −b·λ − σ(λ) − σ(−Aᵀλ), positive in a proof of infeasibility, and the proof's error."""
    s = -(p.A.T @ y)
    terms = np.concatenate([p.b * y, p.rows.support(y), p.variables.support(s)])
    value = -float(terms.sum())
    if not value > 0:
        return value, np.inf
    sizes = p.sizes.T @ np.abs(y)
    total = float(np.abs(terms).sum() + sizes @ np.abs(p.variables.anchor))
    own = _Blocks(p.rows, p.rows.escape(y), block_norms(p.rows, y))
    image = _Blocks(p.variables, p.variables.escape(s), block_norms(p.variables, sizes))
    return value, _error(value, total, own, image, p.b, p.sizes @ np.ones(len(s)))


def weigh_ray(p: Statement, x: Floats) -> tuple[float, float]:
    """The value c·x, positive along an improving ray, and the ray's error."""
    value = float(p.c @ x)
    if not value > 0:
        return value, np.inf
    own = _Blocks(p.variables, p.variables.recession().distance(x), block_norms(p.variables, x))
    image = _Blocks(p.rows, p.rows.recession().distance(p.A @ x), block_norms(p.rows, p.sizes @ np.abs(x)))
    return value, _error(
        value, float(np.abs(p.c) @ np.abs(x)), own, image, p.c, p.sizes.T @ np.ones(len(p.b))
    )


def _error(value: float, total: float, own: _Blocks, image: _Blocks, data: Floats, units: Floats) -> float:
    """The residual of the ray scaled to the value 1, or inf where it proves nothing.

    The value is `data` times the ray, a sum of terms whose sizes add up to `total`. `units` are the sizes
    of the lines of A that the ray's entries multiply.
    """
    violations, terms = np.append(own.violations, image.violations), np.append(own.terms, image.terms)
    backward = largest(violations / np.where(violations > 0, terms, 1.0))
    clear = value > max(1e-10, 1e8 * backward) * total
    if not (clear and backward <= 1e-11 and np.isfinite(terms).all()):
        return np.inf
    if any(blocks.terms[blocks.box.layout.scalars :].any() for blocks in (own, image)):
        # A cone is curved: entries of size √ε along its boundary violate it by ε only. The value must not
        # rest on entries that small.
        scale = block_norms(own.box, units)
        used = (own.terms > 0) & (scale > 0)
        span = largest(block_norms(own.box, data)[used] / scale[used]) * largest(own.terms * scale)
        if value < 30 * np.sqrt(backward + 2e-16) * span:
            return np.inf
    residual = float(np.linalg.norm(violations)) / value
    # With tiny data, even violations of mere rounding are large beside the value.
    return min(residual, backward * total / value) if backward < 1e-13 else residual
