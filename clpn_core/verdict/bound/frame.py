"""A statement as the proof sees it: one vector w = (x, A x − b), measured from a point of its box.

The *anchor* is that point, and v = w − anchor. A vector of *sides* has an entry for the positive part of each
v[k], and then one for each negative part, so it is twice as long as w.
"""

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask, joined, nonzero, spans
from clpn_core.cached import cached_property
from clpn_core.cones import CONES
from clpn_core.linalg.sparse_ops import column_counts, row_counts, with_data
from clpn_core.problem.layout import Layout
from clpn_core.problem.statement import Statement
from clpn_core.verdict.bound.cones import PROOFS
from clpn_core.verdict.bound.cones.base import ConeProof
from clpn_core.verdict.bound.rounding import TINY, UP, error, size


def provable(statement: Statement) -> bool:
    layouts = statement.variables.layout, statement.rows.layout
    return all(cone in PROOFS for cone in CONES[1:] for layout in layouts if len(layout.dims_of(cone)))


class Frame:
    """`near` is a guess at the solution. It only chooses the anchor, and any guess gives a true bound.

    Each cone has a lower side only.
    """

    def __init__(self, statement: Statement, near: Floats) -> None:
        self.statement, a = statement, statement.A
        variables, rows = statement.variables, statement.rows
        self.m, self.n = a.shape
        self.size = self.n + self.m
        tiny = a.nnz and statement.sizes.data.min() < TINY
        self.sizes = with_data(a, size(a.data)) if tiny else statement.sizes
        self.transposed, self.sizes_transposed = a.T, self.sizes.T
        self.column_errors = error(column_counts(a))
        self.cones = [*_cones(variables.layout, 0), *_cones(rows.layout, self.n)]

        lower, upper = joined(variables.lower, rows.lower), joined(variables.upper, rows.upper)
        #: The rows that did not become a scalar's bounds. The others take no further part.
        self.kept = self._absorb_bounds(lower, upper)
        self._join_opposites(lower, upper)
        guess, middle = joined(near, a @ near - statement.b), np.minimum(np.maximum(lower, 0), upper)
        end = np.where(guess > middle, upper, lower)
        self.anchor = np.where(np.abs(guess - end) < np.abs(guess - middle), end, middle)
        if statement.Q is not None:
            # Curvature holds a variable near the guess, wherever its box ends.
            curved = nonzero((row_counts(statement.Q) > 0) & np.isfinite(near))
            self.anchor[curved] = np.minimum(np.maximum(near[curved], lower[curved]), upper[curved])
        for _, at in self.cones:
            self.anchor[at], lower[at] = lower[at], -np.inf
        #: By side, how far the box reaches from the anchor.
        self.box = np.maximum(joined(upper - self.anchor, self.anchor - lower), 0) * UP
        self.confine(self.box)

    def confine(self, sides: Floats) -> None:
        for proof, at in self.cones:
            proof.confine(sides[at], sides[self.size :][at])

    def _absorb_bounds(self, lower: Floats, upper: Floats) -> Mask:
        """A row on one scalar tightens its box, rounded outwards."""
        statement, a = self.statement, self.statement.A
        kept = np.ones(self.m, dtype=bool)
        rows = nonzero(row_counts(a)[: statement.rows.layout.scalars] == 1)
        entries = a.indptr[rows]
        scalar = a.indices[entries] < statement.variables.layout.scalars
        if scalar.any():
            rows, entries = rows[scalar], entries[scalar]
            totals = np.array([lower[self.n + rows], upper[self.n + rows]]) + statement.b[rows]
            ends = totals / a.data[entries]
            outwards = np.where(np.isinf(totals), 0, error(0) * size(ends) + TINY**2 * (totals != 0))
            # An end that overflowed turns into NaN on its inner side, which fmax and fmin pass over.
            np.fmax.at(lower, a.indices[entries], (ends - outwards).min(axis=0))
            np.fmin.at(upper, a.indices[entries], (ends + outwards).max(axis=0))
            kept[rows] = False
        return kept

    def _join_opposites(self, lower: Floats, upper: Floats) -> None:
        """A free variable that is written as x⁺ − x⁻ becomes one again: x⁺ is freed, and x⁻ is held at 0.

        Otherwise both could grow without end, and the two reduced costs would have to cancel exactly.
        """
        statement, n = self.statement, self.statement.variables.layout.scalars
        directions = 1.0 * (upper[:n] == np.inf) - (lower[:n] == -np.inf)
        if statement.Q is not None:
            directions[row_counts(statement.Q)[:n] > 0] = 0
        among = nonzero(directions)
        if len(among) < 2:
            return
        weights = (2 + np.sin(np.arange(self.m) * 12.9898)) * self.kept
        hashes = (directions * ((self.transposed @ weights)[:n] + statement.c[:n]))[among]
        order = np.abs(hashes).argsort()
        among, hashes = among[order], hashes[order]
        pairs = nonzero((hashes[1:] == -hashes[:-1]) & (hashes[1:] != 0))
        if len(pairs):
            pairs = pairs[np.diff(pairs, prepend=-2) > 1]
            first, second = among[pairs], among[pairs + 1]
            opposite = self._cancel(first, second, directions[first] * directions[second])
            lower[first[opposite]], upper[first[opposite]] = -np.inf, np.inf
            lower[second[opposite]] = upper[second[opposite]] = 0

    def _cancel(self, first: Ints, second: Ints, signs: Floats) -> Mask:
        """Whether each first column plus ± the second is exactly 0. Only scalar rows are exact enough."""
        statement = self.statement
        by_column = with_data(
            statement.A, statement.A.data * self.kept.repeat(row_counts(statement.A))
        ).tocsc()
        by_column.eliminate_zeros()
        counts = np.diff(by_column.indptr)
        cancel = (counts[first] == counts[second]) & (statement.c[first] == -signs * statement.c[second])
        lengths = counts[first] * cancel
        one, other = (spans(by_column.indptr[columns], lengths) for columns in (first, second))
        pair, rows = np.arange(len(first)).repeat(lengths), by_column.indices[one]
        same = (rows == by_column.indices[other]) & (
            by_column.data[one] == -signs[pair] * by_column.data[other]
        )
        cancel[pair[~same | (rows >= statement.rows.layout.scalars)]] = False
        return cancel

    @cached_property
    def room(self) -> Floats:
        """With v = (u, r), the rows say A u − r = d. This bounds d and then −d from above, and is ≥ 0."""
        statement, x, r = self.statement, self.anchor[: self.n], self.anchor[self.n :]
        d, terms = statement.b + r, size(statement.b) + size(r)
        if x.any():
            d, terms = d - statement.A @ x, terms + self.sizes @ size(x)
        doubt = error(row_counts(statement.A)) * terms
        return np.maximum(joined(doubt + d, doubt - d), 0)


def _cones(layout: Layout, offset: int) -> list[tuple[ConeProof, slice]]:
    proofs = [proof(layout, cone) for cone, proof in PROOFS.items() if len(layout.dims_of(cone))]
    return [(proof, slice(offset + proof.first, offset + proof.first + proof.size)) for proof in proofs]
