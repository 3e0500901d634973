"""A result file: the whole answer, with the model that it answers."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import get_args

import h5py
import numpy as np

from clpn_core.arrays import Floats
from clpn_core.integers.result import Basis
from clpn_core.problem.result import ORIGINS, Errors, Iteration, Settings, Status
from clpn_io.files.errors import InputError
from clpn_io.formats.hdf5 import store
from clpn_io.formats.hdf5.models import get_model, put_model, put_runs
from clpn_io.model import Group
from clpn_io.model.answer import Answer, Lack, ModelBox, Shortfall
from clpn_io.model.names import bound_names, row_names, variable_names

#: Values get a dataset for each name only if there are at most this many names, because a dataset costs about
#: 0.2 ms and 400 bytes whatever it holds. The group /index lists the names in any case.
MAX_NAMED_DATASETS = 1000

#: The stored fields are listed here, so that adding a field to a record cannot change the layout unnoticed.
_ERRORS = ("primal", "dual", "gap", "complementarity")
_HISTORY_COUNTS = ("iteration", "newton_steps")
_HISTORY_VALUES = ("gamma", "objective", "primal_residual", "dual_residual", "gap", "seconds")


def write_result_h5(answer: Answer, path: str | os.PathLike[str]) -> None:
    with store.writing(path, "result") as file:
        file.attrs.update(
            status=answer.status,
            objective=_nan_for_none(answer.objective),
            dual_objective=_nan_for_none(answer.dual_objective),
            bound=_nan_for_none(answer.bound),
            box=answer.box,
            newton_steps=answer.newton_steps,
            iterations=answer.iterations,
            relaxed=int(answer.relaxed),
            projector=answer.projector,
        )
        if answer.shortfall is not None:
            _put_shortfall(file.create_group("shortfall"), answer.shortfall)
        file["x"], file["y"] = answer.x, answer.y
        _put_named(file, answer)
        _put_box(file.create_group("box"), answer)
        file.create_group("errors").attrs.update({name: getattr(answer.errors, name) for name in _ERRORS})
        _put_settings(file.create_group("settings"), answer.settings)
        _put_history(file.create_group("history"), answer.history)
        put_model(file, answer.model)
        if answer.nodes is not None:
            _put_search(file, answer)


def read_result_h5(path: str | os.PathLike[str]) -> Answer:
    with store.reading(path) as file:
        if store.word(file, "content", ("model", "result")) != "result":
            raise InputError("this HDF5 file holds a model, not a result", os.fspath(path))
        model = get_model(file)
        size = model.variables.size
        box, errors = store.subgroup(file, "box"), store.subgroup(file, "errors")
        settings = _get_settings(store.subgroup(file, "settings"))
        answer = Answer(
            model=model,
            status=store.word(file, "status", get_args(Status)),
            objective=_none_for_nan(file.attrs["objective"]),
            dual_objective=_none_for_nan(file.attrs["dual_objective"]),
            bound=_none_for_nan(file.attrs["bound"]),
            box=store.word(file, "box", ORIGINS),
            x=store.floats(file, "x", size),
            y=store.floats(file, "y", model.rows.size),
            errors=Errors(**{name: float(errors.attrs[name]) for name in _ERRORS}),
            newton_steps=int(file.attrs["newton_steps"]),
            iterations=int(file.attrs["iterations"]),
            history=_get_history(store.subgroup(file, "history")),
            settings=settings,
            model_box=ModelBox(
                store.floats(box, "lower", size),
                store.floats(box, "upper", size),
                store.ints(box, "origins", size, below=len(ORIGINS)),
            ),
            binding=tuple(store.ints(box, "binding", below=len(model.declared)).tolist()),
            relaxed=bool(file.attrs["relaxed"]),
            # The first release had no choice to make, so it stored the setting alone.
            projector=str(file.attrs.get("projector", settings.projector)),
            shortfall=_get_shortfall(file, settings.gap if "search" in file else settings.tol),
        )
        return _with_search(file, answer)


def _put_search(file: h5py.File, answer: Answer) -> None:
    file.attrs["format_version"] = store.SEARCH_VERSION
    file.create_group("search").attrs.update(
        nodes=answer.nodes, bound_basis=answer.bound_basis, proven_bound=_nan_for_none(answer.proven_bound)
    )


def _with_search(file: h5py.File, answer: Answer) -> Answer:
    if "search" not in file:
        return replace(answer, proven_bound=answer.bound)
    search = store.subgroup(file, "search")
    return replace(
        answer,
        nodes=int(search.attrs["nodes"]),
        bound_basis=store.word(search, "bound_basis", get_args(Basis)),
        proven_bound=_none_for_nan(search.attrs["proven_bound"]),
    )


def _put_named(file: h5py.File, answer: Answer) -> None:
    """Store a copy of the values under their names, for other programs. We read back only x and y."""
    views: tuple[tuple[str, Sequence[Group]], ...] = (
        ("primal", variable_names(answer.model)),
        ("dual", row_names(answer.model)),
        ("bound_multipliers", bound_names(answer.model)),
    )
    for view, names in views:
        put_runs(file.create_group(f"index/{view}"), names)
        if len(names) <= MAX_NAMED_DATASETS:
            _put_values(file.create_group(view), getattr(answer, view))
    if "primal" in file:
        _put_values(file.create_group("reduced_costs"), answer.reduced_costs)


def _put_values(group: h5py.Group, values: Mapping[str, Floats]) -> None:
    for name, value in values.items():
        # To HDF5 a slash parts a path, and "." is the group itself. MPS allows both in a name.
        group["%2E" if name == "." else name.replace("%", "%25").replace("/", "%2F")] = value


def _put_box(group: h5py.Group, answer: Answer) -> None:
    store.put_repetitive(group, "lower", answer.model_box.lower)
    store.put_repetitive(group, "upper", answer.model_box.upper)
    store.put_repetitive(group, "origins", answer.model_box.origins.astype(np.int8))
    group["origins"].attrs["meanings"] = list(ORIGINS)
    group["binding"] = np.array(answer.binding, dtype=np.int64)


def _put_settings(group: h5py.Group, settings: Settings) -> None:
    chosen = {name: getattr(settings, name) for name in ("time_limit", "max_iterations", "threads")}
    group.attrs.update(tol=settings.tol, projector=settings.projector, gap=settings.gap)
    group.attrs.update({name: value for name, value in chosen.items() if value is not None})


def _get_settings(group: h5py.Group) -> Settings:
    stored = group.attrs
    return Settings(
        tol=float(stored["tol"]),
        time_limit=float(stored["time_limit"]) if "time_limit" in stored else None,
        max_iterations=int(stored["max_iterations"]) if "max_iterations" in stored else None,
        threads=int(stored["threads"]) if "threads" in stored else None,
        projector=str(stored["projector"]),
        gap=float(stored.get("gap", Settings.gap)),
    )


def _put_shortfall(group: h5py.Group, shortfall: Shortfall) -> None:
    place = store.storable(shortfall.place or "")
    group.attrs.update(error=shortfall.error, size=shortfall.size, place=place, advice=shortfall.advice)


def _get_shortfall(file: h5py.File, tol: float) -> Shortfall | None:
    if "shortfall" not in file:
        return None
    group = store.subgroup(file, "shortfall")
    error, stored = store.word(group, "error", get_args(Lack)), group.attrs
    return Shortfall(error, float(stored["size"]), tol, str(stored["place"]) or None, str(stored["advice"]))


def _put_history(group: h5py.Group, history: Sequence[Iteration]) -> None:
    for names, dtype in ((_HISTORY_COUNTS, np.int64), (_HISTORY_VALUES, np.float64)):
        for name in names:
            group[name] = np.array([getattr(line, name) for line in history], dtype=dtype)


def _get_history(group: h5py.Group) -> tuple[Iteration, ...]:
    length = len(store.ints(group, "iteration"))
    columns = [store.ints(group, name, length).tolist() for name in _HISTORY_COUNTS]
    columns += [store.floats(group, name, length).tolist() for name in _HISTORY_VALUES]
    return tuple(Iteration(*line) for line in zip(*columns, strict=True))


def _nan_for_none(value: float | None) -> float:
    return math.nan if value is None else float(value)


def _none_for_nan(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
