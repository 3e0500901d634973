"""The work that a batch does for one file, and its outcome."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Literal

from clpn_core.linalg.memory import UnsolvableError
from clpn_core.problem.result import Origin, Settings, Status
from clpn_io.api import check_result_path, inputs_of, load_model, save_model, write_result
from clpn_io.files.errors import InputError, InputWarning
from clpn_io.formats.reading import Duplicates, Params
from clpn_io.model import Format, Model


@dataclass(frozen=True)
class Job:
    """What to do with every file: solve it with `settings`, or convert it where there are none."""

    bounds: str | None
    format: Format | None
    duplicates: Duplicates
    relax: bool = False
    settings: Settings | None = None
    params: Params | None = None


@dataclass(frozen=True)
class Task:
    job: Job
    file: str
    output: str | None
    #: On another machine, the local copy of `file`, or the model already read from it.
    stand_in: str | Model | None = None


@dataclass(frozen=True)
class Outcome:
    """One line of a batch's summary."""

    file: str
    status: Status | Literal["converted", "error"]
    objective: float | None = None
    dual_objective: float | None = None
    bound: float | None = None
    box: Origin | None = None
    worst_error: float | None = None
    newton_steps: int | None = None
    iterations: int | None = None
    read_seconds: float | None = None
    solve_seconds: float | None = None
    output: str | None = None
    #: The error, or else any warnings and notes, one a line.
    message: str = ""
    #: Whether an earlier run did the work.
    resumed: bool = False
    #: Every file that was read.
    inputs: tuple[str, ...] = ()


Record = Callable[[Task, Outcome], None]


def perform(task: Task) -> Outcome:
    """Do the task. Whatever goes wrong becomes its outcome."""
    return guarded(task, lambda: _perform(task))


def guarded(task: Task, work: Callable[[], Outcome]) -> Outcome:
    """The outcome of `work` with the warnings that it gave, or the outcome that says why there is none."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            outcome = work()
        except KeyboardInterrupt:
            return Outcome(task.file, "interrupted", message="stopped before there was a result")
        except Exception as error:
            return failure(task, error)
    doubts = [str(each.message) for each in caught if issubclass(each.category, InputWarning)]
    return replace(outcome, message="\n".join([*doubts, outcome.message]).strip())


def failure(task: Task, error: BaseException) -> Outcome:
    match error:
        case InputError(path=str()):
            message = str(error)
        case InputError() | UnsolvableError():
            message = f"{task.file}: {error}"
        case MemoryError():
            message = f"{task.file}: out of memory"
        case _:
            message = f"{task.file}: {type(error).__name__}: {error}"
    return Outcome(task.file, "error", message=message)


def read_task(task: Task) -> Model:
    if isinstance(task.stand_in, Model):
        return task.stand_in
    job = task.job
    model = load_model(task.stand_in or task.file, job.bounds, job.format, job.duplicates, job.params)
    return replace(model, source=replace(model.source, path=task.file))


def _perform(task: Task) -> Outcome:
    started = perf_counter()
    model = read_task(task)
    outcome = Outcome(
        task.file,
        "converted",
        read_seconds=perf_counter() - started,
        output=task.output,
        inputs=inputs_of(model),
    )
    if task.job.settings is not None:
        return _solve(task, model, task.job.settings, outcome)
    assert task.output is not None
    return replace(outcome, message="\n".join(save_model(model, task.output)))


def _solve(task: Task, model: Model, settings: Settings, outcome: Outcome) -> Outcome:
    from clpn_io.model.problem import Problem

    if task.output is not None:
        check_result_path(task.output, outcome.inputs)
    started = perf_counter()
    answer = Problem(model, relax=task.job.relax).solve(**vars(settings))
    seconds = perf_counter() - started
    notes = ["the relaxation was solved, without the integer marks"] if answer.relaxed else []
    if task.output is not None:
        notes += write_result(answer, task.output)
    return replace(
        outcome,
        status=answer.status,
        objective=answer.objective,
        dual_objective=answer.dual_objective,
        bound=answer.bound,
        box=answer.box,
        worst_error=answer.errors.worst,
        newton_steps=answer.newton_steps,
        iterations=answer.iterations,
        solve_seconds=seconds,
        message="\n".join(notes),
    )
