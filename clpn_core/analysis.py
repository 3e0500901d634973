"""What one solve leaves for the next, where a problem is solved again and again with other numbers.

It only saves time. The answer is judged, and the bound is proved, on the new data alone.
"""

from dataclasses import dataclass, field

from clpn_core.linalg.sparse_pattern import Patterns
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.reductions.recall import Recall, same_pattern


@dataclass(eq=False)
class Analysis:
    """It serves one solve at a time."""

    presolve: Recall = field(default_factory=Recall)
    patterns: Patterns = field(default_factory=Patterns)
    _last: BoxCLP | None = None

    def fits(self, problem: BoxCLP) -> bool:
        """Whether the last problem was like this one."""
        return self._last is not None and same_pattern(self._last, problem)

    def turn_to(self, problem: BoxCLP) -> bool:
        """The same, and forgets everything if not."""
        if not (fits := self.fits(problem)):
            self.presolve, self.patterns = Recall(), Patterns()
        self._last = problem
        return fits
