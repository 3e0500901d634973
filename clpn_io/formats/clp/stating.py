"""The objective and the constraints of a model, each by the quickest way that can take it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from clpn_core.arrays import Ints
from clpn_io.formats.clp.affine import Affine, require_finite
from clpn_io.formats.clp.constraints import build_copies, build_rows
from clpn_io.formats.clp.doubts import Doubts
from clpn_io.formats.clp.epigraphs import Curve
from clpn_io.formats.clp.evaluation import evaluate
from clpn_io.formats.clp.generated.lines import Line, in_place
from clpn_io.formats.clp.generated.sums import PlainRows, Sums
from clpn_io.formats.clp.generated.templates import Template, find_templates
from clpn_io.formats.clp.nodes import Constraint, Mistake, Objective, Statement, only, placed
from clpn_io.formats.clp.parsing import parse
from clpn_io.formats.clp.rows import Label, RowList, Rows
from clpn_io.formats.clp.scope import Scope
from clpn_io.model import Group
from clpn_io.model.boxes import describe


class Stater:
    def __init__(self, scope: Scope, variables: Sequence[Group], line_of: Callable[[int], int]) -> None:
        self._scope, self._variables, self._line_of = scope, variables, line_of
        self.rows = RowList()

    @cached_property
    def _sums(self) -> Sums:
        return Sums(self._variables)

    def objective(self, objective: Objective | Line) -> tuple[bool, Affine]:
        """Whether it is maximised, and its value."""
        if isinstance(objective, Line):
            if value := self._sums.objective(objective):
                return str(objective.label).lower().startswith("max"), value
            objective = only(Objective, _parsed([objective]))[0]
        uses, node = self._scope.uses, objective.value
        uses.owner = "the objective"
        with placed(objective.at):
            value = evaluate(self._scope, node)
            if value.size != 1:
                raise Mistake(f"the objective must be a number, not {describe(value.shape)}", node.at)
            require_finite(value, node.at)
            if objective.maximize:
                uses.require(value, Curve.CONCAVE, "what is maximised")
            else:
                uses.require(value, Curve.CONVEX, "what is minimised")
        return objective.maximize, value

    def constraints(self, constraints: Sequence[Constraint]) -> None:
        for constraint in constraints:
            name = self._scope.uses.owner = self._name(
                constraint.label.name if constraint.label else None, constraint.at
            )
            with placed(constraint.relation.at):
                if part := build_rows(constraint, self._scope, name, self.rows.size):
                    self.rows.add(part)

    def lines(self, lines: Sequence[Line]) -> None:
        """Constraints that have not been parsed."""
        if not lines:
            return
        others: list[Line] = []
        for plain in self._sums.constraints(lines, others):
            if plain.lines:
                with placed(plain.lines[0].at):
                    self.rows.add(self._plain_rows(plain))
        scalars = {group.name: 1 + group.start for group in self._variables if not group.shape}
        templates, others = find_templates(others, scalars)
        # A template's first line is parsed, which gives the messages and warnings that all its lines deserve.
        self._parse_and_state([*others, *(template.lines[0] for template in templates)])
        for template in templates:
            self._copies(template)

    def _parse_and_state(self, lines: Sequence[Line]) -> None:
        self.constraints(only(Constraint, _parsed(lines)))

    def _name(self, label: str | None, at: int) -> str:
        return label or f"line {self._line_of(at)}"

    def _plain_rows(self, plain: PlainRows) -> Rows:
        labels = [Label(self._name(line.label, line.at), line.at, 1) for line in plain.lines]
        value, places = plain.value, np.array([line.at for line in plain.lines])
        return Rows(
            value.entries, value.columns, value.values, labels, plain.kinds, np.ones_like(places), places
        )

    def _copies(self, template: Template) -> None:
        """All lines but the first. If they cannot be built together, halving finds the line at fault."""
        text, blanks = template.filled()
        scope = replace(self._scope, doubts=Doubts(text), blanks=blanks, passes=len(template.lines))
        try:
            constraint = only(Constraint, parse(text))[0]
        except Mistake:
            self._parse_and_state(template.lines[1:])
            return
        waiting = [np.arange(1, len(template.lines))]
        while waiting:
            passes = waiting.pop()
            if self._together(constraint, scope, template, passes):
                continue
            if len(passes) == 1:
                self._parse_and_state([template.lines[passes[0]]])
                # The line is sound, so the template does not suit it or the lines that are left.
                self._parse_and_state(template.lines[passes[0] + 1 :])
                return
            waiting += np.array_split(passes, 2)[::-1]

    def _together(self, constraint: Constraint, scope: Scope, template: Template, passes: Ints) -> bool:
        lines = [template.lines[turn] for turn in passes.tolist()]
        names = [self._name(line.label, line.at) for line in lines]
        calls, scope.uses.owner = len(scope.uses.calls), f"{names[0]} and the like"
        try:
            self.rows.add(
                build_copies(constraint, scope.only(passes), names, np.array([line.at for line in lines]))
            )
        except (Mistake, MemoryError):
            scope.uses.forget(calls)
            return False
        return True


def _parsed(lines: Sequence[Line]) -> list[Statement]:
    return parse(in_place(sorted((line.start, line.text) for line in lines)))
