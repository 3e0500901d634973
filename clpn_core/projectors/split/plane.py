"""The step on the equations: the v with Av = b that maximises α(c·v − ½vᵀQv) − ½‖v − w‖².

Its conditions are v = w + α(c − Qv − Aᵀλ) and Av = b. Without Q they need one factor of AAᵀ, whatever α is.
Free variables, those that Q touches and those with long columns stay *explicit*, as the part 1 of

    [ −(D + αQ)   A₁ᵀ         ]
    [  A₁         A₂A₂ᵀ + δI  ]

Each solve corrects the last λ, so that δ and the factor's rounding leave no error at a fixed point.
"""

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, joined, nonzero
from clpn_core.linalg import dense
from clpn_core.linalg.compressed import Csc, Csr
from clpn_core.linalg.sparse_factor import sparse_factor
from clpn_core.linalg.sparse_ops import column_counts, principal, row_counts, submatrix
from clpn_core.projectors.split.frame import Frame

#: D, the weight of a free variable in the distance. No box pulls on it, so little need hold it back.
_FREE_WEIGHT = 1e-4
#: δ, relative to a row's squared length. These are tried in turn.
_SHIFTS = (1e-9, 1e-7, 1e-5, 1e-3)
#: A column with more entries than this would fill AAᵀ.
_LONG_COLUMN = 20


class Plane:
    """Raises UnsolvableError where the factor cannot fit in memory."""

    def __init__(self, frame: Frame) -> None:
        self.frame, a, m = frame, frame.sparse, len(frame.b)
        explicit = column_counts(a) > _LONG_COLUMN
        explicit[frame.sides.free] = True
        if frame.Q is not None:
            explicit |= row_counts(frame.Q) > 0
        self.explicit = nonzero(explicit)
        weights = np.ones(frame.size)
        weights[frame.sides.free] = _FREE_WEIGHT
        self.weights, self.Q = weights[explicit], principal(frame.Q, explicit)

        every = np.ones(m, dtype=bool)
        outer, inner = submatrix(a, every, explicit), submatrix(a, every, ~explicit)
        gram = sparse.triu(inner @ inner.T, format="csr") + _full_gram(frame)
        lengths = gram.diagonal() + outer.multiply(outer).sum(axis=1)
        count, size = len(self.explicit), len(self.explicit) + m
        self.lengths = joined(np.zeros(count), np.where(lengths > 0, lengths, 1.0))
        # The imaginary part holds what α multiplies. The diagonal of the rows is there for its place only.
        corner = Csr((self.weights, np.arange(count), np.arange(count + 1)), shape=(count, count))
        if self.Q is not None:
            corner = corner + 1j * sparse.triu(self.Q)
        upper = sparse.block_array([[-corner, outer.T], [None, gram + sparse.eye_array(m)]], format="csc")
        upper.sort_indices()
        self.diagonal = upper.indptr[1:] - 1
        self.fixed, self.bend = upper.data.real.copy(), upper.data.imag.copy()
        self.fixed[self.diagonal[count:]] = gram.diagonal()
        pattern = Csc((self.fixed, upper.indices, upper.indptr), shape=(size, size))
        self.factors = sparse_factor(pattern, np.arange(size) >= count)
        self.factored_for: float | None = None

    def _factor(self, alpha: float) -> None:
        for shift in _SHIFTS:
            data = self.fixed + alpha * self.bend
            data[self.diagonal] += shift * self.lengths
            if self.factors.factor(data):
                self.factored_for = alpha
                return
        raise np.linalg.LinAlgError

    def step(self, w: Floats, b: Floats, alpha: float, y: Floats, push: Floats) -> tuple[Floats, Floats]:
        """v, and the new y = αλ. `push` is αc − Aᵀy for the old y, and is updated to the new one."""
        if self.factored_for is None or (self.Q is not None and alpha != self.factored_for):
            self._factor(alpha)
        at, count = self.explicit, len(self.explicit)
        v = w + push
        if not count:
            change = self.factors.solve(self.frame.apply(v) - b)
            push -= self.frame.adjoint(change)
            return np.add(w, push, out=v), y + change
        v[at] = own = w[at]
        force = push[at] if self.Q is None else push[at] - alpha * (self.Q @ own)
        solution = self.factors.solve(np.concatenate([force, self.frame.apply(v) - b]))
        push -= self.frame.adjoint(solution[count:])
        np.add(w, push, out=v)
        v[at] = own - solution[:count]
        return v, y + solution[count:]

    def correction(self, x: Floats) -> tuple[Floats, Floats]:
        """The shortest move that takes x to the equations, and its y. Q counts as part of the distance."""
        b, zero = self.frame.b, np.zeros(len(x))
        return self.step(
            zero, b - self.frame.apply(x), self.factored_for or 1.0, np.zeros(len(b)), zero.copy()
        )

    def weigh(self, v: Floats) -> None:
        """Scales v in place, so that its length is the one that the steps minimise."""
        v[self.frame.sides.free] *= _FREE_WEIGHT**0.5


def _full_gram(frame: Frame) -> sparse.csr_array:
    """The upper triangle of AAᵀ for the full columns."""
    m = len(frame.b)
    if not frame.full or not len(frame.problem.b):
        return Csr((m, m))
    gram = Csr(np.triu(sum(dense.gram(operator.packed[None])[0] for _, operator in frame.full)))
    gram.resize((m, m))
    return gram
