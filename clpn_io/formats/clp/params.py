"""The value of each `param`: from its expression, from a data file, or from the caller."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from clpn_io.files.errors import QUOTED_LENGTH, InputError
from clpn_io.files.suggestions import nearest
from clpn_io.formats.clp import limits, nodes
from clpn_io.formats.clp.affine import Affine
from clpn_io.formats.clp.doubts import Doubts
from clpn_io.formats.clp.evaluation import constant, evaluate
from clpn_io.formats.clp.layout import one_statement_a_line
from clpn_io.formats.clp.nodes import Call, Mistake, Node, Param, placed
from clpn_io.formats.clp.parsing import parse
from clpn_io.formats.clp.scope import Scope, keywords, positional
from clpn_io.formats.tables import Array, TableOptions, load_array, locate
from clpn_io.formats.tables.numbers import parse_number
from clpn_io.model.boxes import describe


class Params:
    """Defines params in `scope`. `given` replaces some: by a number, an array, a data file, or their text."""

    def __init__(self, path: str, given: Mapping[str, object], scope: Scope) -> None:
        self._path, self._given, self._scope = path, given, scope
        #: The data files that were read.
        self.loaded: list[str] = []

    def define(self, params: Sequence[Param]) -> None:
        names = [param.name.name for param in params]
        for name in self._given:
            if name not in names:
                hint = nearest(str(name), names) if names else "; it has none"
                raise InputError(f"the model has no param {str(name)[:QUOTED_LENGTH]!r}{hint}", self._path)
        terms = 0
        for name, param in zip(names, params, strict=True):
            with placed(param.name.at):
                value = self._replacement(param) if name in self._given else self._own(param)
                terms += value.terms
                limits.require(terms, limits.NONZEROS, "nonzeros in the params")
            self._scope.define(name, value)

    def _own(self, param: Param) -> Affine:
        if param.value is None:
            name = param.name.name
            ways = f"write `param {name} = VALUE`, or give one with --set {name}=VALUE (params= in Python)"
            raise Mistake(f"'{name}' has no value; {ways}")
        return self._expression(param.value, Path(self._path), self._scope)

    def _expression(self, node: Node, beside: Path, scope: Scope) -> Affine:
        if load := _as_load(node):
            self._scope.function_of(load)
            name = positional(load)[0]
            if not isinstance(name, nodes.Text):
                raise Mistake('load takes the name of a file in quotes, as in load("A.csv")', name.at)
            with placed(name.at):
                return self._load(locate(name.text, beside), self._options(load))
        value = evaluate(scope, node)
        if np.isnan(value.values).any():
            raise Mistake("this value is undefined, as inf - inf is", node.at)
        return value

    def _options(self, load: Call) -> TableOptions:
        options = TableOptions()
        for name, keyword in keywords(load).items():
            node = keyword.operands[0]
            value: str | float
            if isinstance(node, nodes.Text):
                value = node.text
            elif isinstance(node, nodes.Name) and not self._scope.has(node.name):
                value = node.name  # As in missing=skip.
            else:
                number = constant(self._scope, node, "an option")
                value = describe(number.shape) if number.shape else number.dense().item()
            try:
                options = options.with_option(name, value)
            except ValueError as error:
                raise Mistake(str(error), node.at) from None
        return options

    def _load(self, path: Path, options: TableOptions, *, if_csv: bool = False) -> Affine:
        try:
            array = load_array(path, options, if_csv=if_csv)
        except InputError as error:
            if error.line is not None:
                raise
            raise Mistake(str(error)) from None
        self.loaded.append(str(path))
        return _constant(array)

    def _replacement(self, param: Param) -> Affine:
        given = self._given[param.name.name]
        # A file that replaces a loaded one is taken to have the same layout.
        options = self._options(load) if (load := _as_load(param.value)) else TableOptions()
        try:
            if isinstance(given, str):
                return self._from_text(given.strip(), options, param.name.at)
            if isinstance(given, os.PathLike):
                return self._load(Path(given), options, if_csv=True)
            return _constant(_array(given))
        except Mistake as mistake:
            raise Mistake(f"the value given for '{param.name.name}': {mistake.message}") from None

    def _from_text(self, text: str, options: TableOptions, at: int) -> Affine:
        try:
            return Affine.constant(parse_number(text))
        except ValueError as error:
            reason = str(error)
        if text.startswith(("[", "load(")) and not os.path.exists(text):
            lines = one_statement_a_line(f"param given = {text}")
            statements, scope = parse(lines), replace(self._scope, doubts=Doubts(lines))
            if len(statements) > 1 or not isinstance(statements[0], Param) or not statements[0].value:
                raise Mistake("it must be one value")
            value = self._expression(statements[0].value, Path("in this folder"), scope)
            for warning in scope.doubts.places:
                self._scope.doubts.note(f"in the value given for this param, {warning}", at)
            return value
        if not os.path.exists(text):
            raise Mistake(f"{reason}, and there is no file of that name")
        return self._load(Path(text), options, if_csv=True)


def _as_load(node: Node | None) -> Call | None:
    return node if isinstance(node, Call) and node.function == "load" else None


def _constant(array: Array) -> Affine:
    limits.require(max(array.shape, default=1), limits.LENGTH, "entries along a side")
    return Affine.constant(array)


def _array(given: object) -> Array:
    """A caller's number or array, as doubles."""
    if np.ma.is_masked(given):
        raise Mistake("it has masked entries")
    try:
        array = sparse.coo_array(given) if sparse.issparse(given) else np.asarray(given)
        if given is None or array.dtype.kind not in "biufO":
            found = "None" if given is None else "text" if array.dtype.kind in "US" else array.dtype.name
            raise Mistake(f"it must hold real numbers, not {found}")
        array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise Mistake(
            "it must be a number, an array with rows of one length, or the path of a file"
        ) from None
    if array.ndim > 2:
        raise Mistake(f"it has {array.ndim} axes, but a param has at most two")
    if np.isnan(array.data if isinstance(array, sparse.coo_array) else array).any():
        raise Mistake("it holds NaN")
    return array
