"""Statements to a model."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from clpn_io.formats.clp import limits
from clpn_io.formats.clp.affine import Affine
from clpn_io.formats.clp.curvature import Use, Uses
from clpn_io.formats.clp.doubts import Doubts
from clpn_io.formats.clp.evaluation import evaluate
from clpn_io.formats.clp.functions import FUNCTIONS
from clpn_io.formats.clp.generated.lines import Line, set_aside
from clpn_io.formats.clp.nodes import Constraint, Let, Mistake, Objective, Param, Statement, Var, only, placed
from clpn_io.formats.clp.params import Params
from clpn_io.formats.clp.parsing import parse
from clpn_io.formats.clp.rewriting import rewrite
from clpn_io.formats.clp.rows import RowList
from clpn_io.formats.clp.scope import Scope
from clpn_io.formats.clp.stating import Stater
from clpn_io.formats.clp.variables import Variables
from clpn_io.model import Blocks, Kind, Model, Source, boxes


@dataclass(frozen=True)
class _Named:
    """A `let`: the calls in it, and the other named expressions that it uses."""

    name: str
    calls: range
    needs: frozenset[str]


class Builder:
    """Takes the params, the variables, the named expressions and then the rest, wherever they stand."""

    def __init__(self, path: str, line_of: Callable[[int], int], doubts: Doubts) -> None:
        self._path = path
        self._line_of = line_of
        self._scope = Scope(FUNCTIONS, {}, {}, Uses(), doubts)
        self._scope.define("inf", Affine.constant(np.inf))
        self._named: list[_Named] = []
        self._mentioned: set[str] = set()

    def build(self, lines: str, given: Mapping[str, object]) -> Model:
        scope, (lines, aside) = self._scope, set_aside(lines)
        statements = [*parse(lines), *aside.variables]
        constraints = only(Constraint, statements)
        names = [part.name for part in statements if isinstance(part, Param | Var | Let)]
        self._require_distinct((name.at, name.name) for name in names)
        labels = [(each.label.at, each.label.name) for each in constraints if each.label]
        self._require_distinct(
            labels + [(line.label_at, line.label) for line in aside.constraints if line.label]
        )
        self._note_other_names(statements)

        params = Params(self._path, given, scope)
        params.define(only(Param, statements))
        variables = Variables(sorted(only(Var, statements), key=lambda var: var.name.at), scope)
        scope.values.update((variable.group.name, variable.value) for variable in variables.all)
        scope.uses.follow(variables.nonnegative())
        self._name_expressions(only(Let, statements))

        stater = Stater(scope, [variable.group for variable in variables.all], self._line_of)
        objectives: list[Objective | Line] = [*only(Objective, statements), *aside.objectives]
        goals = [stater.objective(objective) for objective in objectives]
        stater.constraints(constraints)
        stater.lines(aside.constraints)
        if not variables.all:
            raise Mistake("the model has no variable; declare one as in `var x: real(3)`", 0)
        if not objectives:
            raise Mistake("the model has no objective; for any feasible point, write `minimize 0`", 0)
        if len(objectives) > 1:
            first, second = (each.label_at if isinstance(each, Line) else each.at for each in objectives[:2])
            raise Mistake(f"there is already an objective, on line {self._line_of(first)}", second)
        return self._model(variables, *goals[0], stater.rows, params.loaded)

    def _model(
        self, variables: Variables, maximize: bool, objective: Affine, stated: RowList, loaded: list[str]
    ) -> Model:
        goal = rewrite(self._scope.uses, self._stated_calls(), objective, stated)
        rows = stated.assemble(goal.variable_of, len(goal.c))
        helpers = [(Kind.FREE, group.stop - group.start) for group in goal.helpers]
        integer_lines = (self._line_of(variable.at) for variable in variables.all if variable.integer)
        model = Model(
            source=Source(
                self._path, "clp", integer_line=next(integer_lines, None), loaded=tuple(dict.fromkeys(loaded))
            ),
            maximize=maximize,
            c=goal.c,
            offset=goal.offset,
            Q=goal.Q,
            A=rows.A,
            b=rows.b,
            variables=Blocks.of(*(variable.block for variable in variables.all), *helpers),
            rows=rows.blocks,
            integers=variables.integers(),
            variable_groups=(*(variable.group for variable in variables.all), *goal.helpers),
            row_groups=rows.groups,
        )
        return boxes.append(model, variables.boxes)

    def _require_distinct(self, names: Iterable[tuple[int, str]]) -> None:
        seen: dict[str, int] = {}
        for at, name in sorted(names):
            if name == "inf":
                raise Mistake("'inf' means infinity; choose another name", at)
            if name in seen:
                raise Mistake(f"'{name}' is already defined, on line {self._line_of(seen[name])}", at)
            seen[name] = at

    def _note_other_names(self, statements: Sequence[Statement]) -> None:
        elsewhere = self._scope.elsewhere
        for constraint in only(Constraint, statements):
            for loop in constraint.loops:
                elsewhere[loop.name.name] = "is unknown outside its loop, which holds one constraint"
        for part in statements:
            if isinstance(part, Param):
                elsewhere[part.name.name] = self._used_early(part)
            elif isinstance(part, Var):
                elsewhere[part.name.name] = "is a variable, and only constants can be used here"
            elif isinstance(part, Let):
                elsewhere[part.name.name] = "is defined by let, and only params can be used here"

    def _used_early(self, definition: Param | Let) -> str:
        return f"is used before its definition on line {self._line_of(definition.name.at)}"

    def _name_expressions(self, lets: Sequence[Let]) -> None:
        scope, terms = self._scope, 0
        scope.elsewhere.update((let.name.name, self._used_early(let)) for let in lets)
        for let in lets:
            name = scope.uses.owner = let.name.name
            first = len(scope.uses.calls)
            scope.doubts.spreads.clear()
            with placed(let.name.at):
                value = evaluate(scope, let.value)
                terms += value.terms
                limits.require(terms, limits.NONZEROS, "nonzeros in the named expressions")
            self._named.append(_Named(name, range(first, len(scope.uses.calls)), frozenset(self._mentioned)))
            self._mentioned.clear()
            spreads = set(scope.doubts.spreads) if len(value.shape) == 2 else set()
            scope.values[name] = partial(self._mention, name, value, spreads)

    def _mention(self, name: str, value: Affine, spreads: set[int]) -> Affine:
        self._mentioned.add(name)
        self._scope.doubts.spreads.extend(spreads)
        return value

    def _stated_calls(self) -> list[Use]:
        """All calls but those in a named expression that nothing uses, whose domains are no constraints."""
        unused: set[int] = set()
        for named in reversed(self._named):
            if named.name in self._mentioned:
                self._mentioned |= named.needs
            else:
                unused.update(named.calls)
        return [use for position, use in enumerate(self._scope.uses.calls) if position not in unused]
