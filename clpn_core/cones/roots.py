"""Roots in one variable, for many blocks at once. Curved cones need them where others have a formula."""

from collections.abc import Callable

import numpy as np

from clpn_core.arrays import Floats, Mask, nonzero

#: NumPy takes about as long over this many numbers as over one, so a few blocks try many values at once.
_FREE_WORK = 1024
_MOST_TRIALS = 63
#: Enough steps for bisection alone to reach rounding.
_MOST_STEPS = 70


def trials(count: int) -> Floats:
    """The shares of an interval at which to test `count` blocks in one call, as a column."""
    number = min(max(_FREE_WORK // max(count, 1), 1), _MOST_TRIALS)
    return np.arange(1, number + 1)[:, None] / (number + 1)


def threshold(holds: Callable[[Floats], Mask], low: Floats, high: Floats, accuracy: float) -> Floats:
    """The least t at which a test holds, rounded up, to this share of high − low.

    The test must hold from some t on. It is given rows of trials, with a column for each block.
    """
    shares, width, left = trials(len(low)), high - low, 1.0
    while left > accuracy:
        failures = len(shares) - holds(low + shares * width).sum(axis=0)
        width, left = width * shares[0], left * float(shares[0, 0])
        low = low + failures * width
    return low + width


def rising_root(
    function: Callable[[Floats, Floats], tuple[Floats, Floats]], data: Floats, low: Floats, high: Floats
) -> Floats:
    """Where a function passes from negative to positive, or else the nearer end of [low, high].

    `function(t, data)` gives the value and the slope, and `data` has a column for each block. Newton's
    method runs while it stays within the bracket and its steps shrink. Otherwise the bracket is halved.
    """
    root, at = np.empty(len(low)), np.arange(len(low))
    t, last = np.clip(0.0, low, high), 2 * (high - low)
    for _ in range(_MOST_STEPS):
        value, slope = function(t, data)
        low, high = np.where(value < 0, t, low), np.where(value < 0, high, t)
        newton = t - value / slope
        good = (newton >= low) & (newton <= high) & (np.abs(newton - t) < last)
        after = np.where(good, newton, (low + high) / 2)
        last, t, root[at] = np.abs(after - t), after, after
        # Newton's error is the square of its last step.
        going = nonzero(last > np.where(good, 1e-9, 1e-15) * (1 + np.abs(t)))
        if not len(going):
            break
        at, t, last, low, high, data = (
            at[going],
            t[going],
            last[going],
            low[going],
            high[going],
            data[:, going],
        )
    return root
