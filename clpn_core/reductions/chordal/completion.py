"""A PSD matrix with given entries on the cliques of a chordal pattern.

One exists exactly when each clique's block is PSD (Grone, Johnson, Sá and Wolkowicz, 1984). We build it as
RRᵀ, with as many columns in R as the largest clique has indices. Each block is factored, and its factor is
then rotated until the rows of the shared indices are those that R has already.
"""

import numpy as np

from clpn_core.arrays import Floats, Ints

#: Each block's eigenvalues are raised to this share of its largest one, so that rounding leaves it definite.
_MARGIN = 1e-14


def completion_factor(order: int, members: list[Ints], stacks: list[tuple[Ints, Floats]]) -> Floats:
    """R, for cliques in the order of `top_down`, whose blocks agree wherever they overlap.

    Each stack is the numbers of some cliques of one order, and their blocks. Blocks that are not quite PSD
    get as much added to their diagonal as they lack.
    """
    shifts, empty = np.zeros(order), np.zeros(order, dtype=bool)
    indices = [np.array([members[clique] for clique in cliques.tolist()]) for cliques, _ in stacks]
    for at, (_, blocks) in zip(indices, stacks, strict=True):
        values = np.linalg.eigvalsh(blocks)
        lack = _MARGIN * np.abs(values).max(axis=1) - values[:, 0]
        np.maximum.at(shifts, at.ravel(), lack.repeat(at.shape[1]))
        empty[at] = np.einsum("kii->ki", blocks) == 0
    roots: dict[int, Floats] = {}
    for at, (cliques, blocks) in zip(indices, stacks, strict=True):
        values, vectors = np.linalg.eigh(blocks + shifts[at][:, None, :] * np.eye(at.shape[1]))
        roots.update(zip(cliques.tolist(), vectors * np.sqrt(np.maximum(values, 0))[:, None, :], strict=True))
    factor, known = np.zeros((order, max(map(len, members)))), np.zeros(order, dtype=bool)
    for clique, at in enumerate(members):
        own, shared = roots[clique], known[at]
        # The orthogonal Procrustes problem: of all rotations, this one brings the shared rows closest.
        left, _, right = np.linalg.svd(own[shared].T @ factor[at[shared]], full_matrices=False)
        factor[at[~shared]] = own[~shared] @ left @ right
        known[at] = True
    # A certificate must hold entry by entry, so its zeros stay exact.
    factor[empty] = 0
    return factor
