"""Problems that differ only in their numbers, and are solved one after another."""

from collections.abc import Iterator
from contextlib import contextmanager

from clpn_core.analysis import Analysis
from clpn_io.model import Model
from clpn_io.model.lowering import Lowering


class Series:
    """Hands on the last lowering and the last analysis. Its problems may be solved in several threads."""

    def __init__(self) -> None:
        self._lowering: Lowering | None = None
        #: Each analysis that no solve is using, with the lowering that it last served.
        self._spare: list[tuple[Analysis, Lowering]] = []

    def __reduce__(self) -> tuple[type["Series"], tuple[()]]:
        """A factorisation cannot be pickled, so a copy starts afresh."""
        return Series, ()

    def lower(self, model: Model) -> Lowering:
        lowering = self._lowering = Lowering(model, self._lowering)
        return lowering

    @contextmanager
    def analysis(self, lowering: Lowering) -> Iterator[Analysis]:
        """A problem that is solved twice in a row does not get its own analysis back."""
        try:
            analysis, last = self._spare.pop()
        except IndexError:
            analysis, last = Analysis(), None
        if last is lowering:
            analysis = Analysis()
        yield analysis
        self._spare.append((analysis, lowering))
