"""A program that uses every name, keyword and attribute in docs/python.md of release 0.1.0."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import clpn_core
from clpn_io import (
    Answer,
    InputError,
    InputWarning,
    Problem,
    check_solution,
    convert,
    convert_batch,
    describe,
    generate_problem,
    load_result,
    plot_history,
    read,
    solve_batch,
    write_result,
)

OPTIONS = {"tol": 1e-6, "time_limit": 600, "max_iterations": 500, "threads": 1, "projector": "interior"}
READING = {"format": "sdpa", "duplicates": "sum"}
LINE = (
    "iteration",
    "newton_steps",
    "gamma",
    "objective",
    "primal_residual",
    "dual_residual",
    "gap",
    "seconds",
)


def near(value):
    return pytest.approx(value, rel=1e-4, abs=1e-4)


def are_notes(notes):
    return isinstance(notes, tuple) and all(isinstance(note, str) for note in notes)


def test_the_answer(capsys):
    problem, lines = read(path=Path("named.clp"), bounds=None), []
    answer = problem.solve(**OPTIONS, on_iteration=lines.append)
    assert isinstance(problem, Problem) and isinstance(answer, Answer)
    assert tuple(capsys.readouterr()) == ("", "")
    assert (answer.status, answer.box, answer.relaxed) == ("optimal", "declared", False)
    assert (answer.objective, answer.dual_objective) == near((7, 7)) and answer.bound >= 7
    assert isinstance(answer.newton_steps, int) and isinstance(answer.iterations, int)
    errors = answer.errors
    assert max(errors.primal, errors.dual, errors.gap, errors.complementarity) <= errors.worst <= 1e-6
    assert {name: getattr(answer.settings, name) for name in OPTIONS} == OPTIONS
    assert len(lines) == len(answer.history) > 0
    assert all(
        isinstance(getattr(line, name), int | float) for line in (*lines, *answer.history) for name in LINE
    )

    assert isinstance(answer.primal["x"], np.ndarray) and set(answer.primal) == {"X", "x"}
    assert (float(answer.dual["rank"]), float(answer.dual["budget"])) == near((3, -2))
    assert_allclose(answer.reduced_costs["x"], 0, atol=1e-3)
    assert_allclose(answer.bound_multipliers["x upper"], [-1, 0], atol=1e-3)
    assert "x upper" in answer.binding_bounds and "X upper" not in answer.binding_bounds
    assert_allclose(answer.x, [0.5, 0.5, 0.5, 1, 0.5], atol=5e-3)
    assert_allclose(answer.y[:2], [3, -2], atol=1e-3)


def test_names_and_signs_in_sdpa_and_cbf():
    sdpa, cbf = read("matrix.dat-s").solve(), read("conic.cbf").solve()
    assert_allclose(sdpa.primal["block 2"], [0, 3], atol=1e-3)
    assert_allclose(sdpa.dual["constraints"], [1, 1, 2], atol=5e-3)
    assert_allclose(-sdpa.reduced_costs["block 1"], [[1, -1], [-1, 1]], atol=5e-3)
    assert_allclose(cbf.primal["scalars"], [5, 3, 4, 4], atol=5e-3)
    assert_allclose(cbf.primal["block 0"], np.ones((2, 2)), atol=5e-3)
    assert_allclose(cbf.dual["constraints"], [0.6, 0.8, 2], atol=5e-3)
    assert_allclose(cbf.dual["psdcon 0"], [[1, -2], [-2, 4]], atol=2e-2)


def test_the_options_of_read():
    assert read("repeated.dat-s", **READING).solve().objective == near(5)
    assert read("repeated.dat-s", duplicates="last").solve().objective == near(3)
    relaxed = read("integer.cbf", relax=True, format="cbf", duplicates="error").solve()
    assert relaxed.relaxed and relaxed.objective == near(1.5)
    assert read("names.clp", "names.yaml", format="clp").solve(projector="wolfe").objective == near(21)


def test_solving_in_steps():
    problem, lines = read("matrix.dat-s"), []
    result = clpn_core.solve(problem.box_clp, **OPTIONS, on_iteration=lines.append)
    assert isinstance(problem.box_clp, clpn_core.BoxCLP) and isinstance(result, clpn_core.Result)
    assert result.status == "optimal" and lines
    assert sparse.issparse(problem.box_clp.a_bar)
    assert problem.box_clp.a_bar.shape[1] == len(result.x) and abs(result.objective) == near(8)
    assert problem.lift(result).objective == near(8)


def test_certificates():
    infeasible, unbounded = read("infeasible.cbf").solve(), read("unbounded.clp").solve()
    assert (infeasible.status, unbounded.status) == ("infeasible", "unbounded")
    assert infeasible.objective is infeasible.dual_objective is unbounded.objective is None
    assert infeasible.dual["constraints"][0] < 0 and not infeasible.x.any()
    assert unbounded.primal["x"][0] > 0 and not unbounded.y.any()


def test_a_solve_that_is_stopped():
    def press_ctrl_c(_):
        raise KeyboardInterrupt

    problem = read("named.clp")
    for status, option in [
        ("limit", {"max_iterations": 0}),
        ("limit", {"time_limit": 0}),
        ("interrupted", {"on_iteration": press_ctrl_c}),
    ]:
        answer = problem.solve(**option)
        assert answer.status == status and answer.bound >= 7


def test_errors_and_warnings():
    Path("bad.clp").write_text("var x: real\nminimize y\n")
    with pytest.raises(InputError) as caught:
        read("bad.clp")
    error = caught.value
    assert (error.path, error.line, error.column) == ("bad.clp", 2, 10) and error.message in str(error)
    with pytest.raises(InputError):
        read("repeated.dat-s")
    with pytest.raises(InputError):
        write_result(read("named.clp").solve(), "no folder/out.sol")
    with pytest.warns(InputWarning):
        read("loads.clp")
    with pytest.raises(ValueError):
        read("named.clp").solve(tol=-1)
    assert issubclass(clpn_core.UnsolvableError, Exception)


@pytest.mark.parametrize("name", ["out.sol", "out.h5"])
def test_writing_and_checking_a_result(name):
    problem = read("matrix.dat-s")
    answer = problem.solve()
    assert are_notes(write_result(answer=answer, path=name))
    verdict = check_solution(problem=problem, solution=name, tol=1e-5)
    assert (verdict.holds, verdict.claim, verdict.tol, len(verdict.dimacs)) == (True, "optimal", 1e-5, 6)
    assert verdict.error <= 1e-5 and (verdict.objective, verdict.dual_objective) == near((8, 8))
    assert all(isinstance(note, str) for note in verdict.notes)
    for worst in (verdict.worst, verdict.worst_dual):
        assert worst is None or (isinstance(worst.name, str) and worst.amount < 1e-4)
    if name == "out.h5":
        assert load_result(path=name).objective == answer.objective


def test_plotting():
    pytest.importorskip("matplotlib")
    plot_history(answer=load_result("named.clp.h5"), path="log.svg")
    assert b"<svg" in Path("log.svg").read_bytes()


def test_describing():
    info = describe(problem=read("conic.cbf"))
    assert (info.format, info.sense, info.variables, info.constraints) == ("cbf", "min", 7, 6)
    assert (info.nonzeros, info.density, info.integers, info.declared_bounds) == (4, near(4 / 42), 0, 0)
    assert ("lorentz", 3, 1) in [(each.cone, each.size, each.count) for each in info.variable_cones]
    assert ("psd", 2, 1) in [(each.cone, each.size, each.count) for each in info.constraint_cones]
    [matrix] = [block for block in info.blocks if block.cone == "psd"]
    assert isinstance(matrix.name, str) and (matrix.size, matrix.nonzeros) == (2, 1)
    assert {info.box, matrix.box} <= {"declared", "inferred", "provisional"}


def test_converting_and_generating():
    assert are_notes(convert(source="repeated.dat-s", target="summed.cbf", bounds=None, **READING))
    assert read("summed.cbf").solve().objective == near(5)
    assert are_notes(convert("names.clp", "names.h5", "names.yaml"))
    assert read("names.h5").solve().objective == near(21)
    assert are_notes(generate_problem(kind="socp", path="random.cbf", n=6, m=2, seed=1))
    assert read("random.cbf").solve().status == "optimal"


def test_batches():
    Path("cap.yaml").write_text("default: {upper: 100}")
    shutil.copy("repeated.dat-s", "copy.dat-s")
    calls = []
    shared = {"bounds": "cap.yaml", "jobs": 1, "scheduler": None, "resume": True, **READING}
    shared["on_progress"] = lambda *call: calls.append(call)

    [converted] = convert_batch(inputs="repeated.dat-s", out_dir="converted", to="cbf", **shared)
    assert converted.status == "converted" and Path(converted.output) == Path("converted/repeated.cbf")
    assert calls == [(1, None), (1, converted)]

    arguments = {"inputs": ["copy.*", "named.clp"], "out_dir": "out", "to": "h5", "relax": True}
    good, bad = solve_batch(**arguments, **OPTIONS, **shared)
    assert (good.file, good.status, good.resumed, good.box) == ("copy.dat-s", "optimal", False, "declared")
    assert (
        (good.objective, good.dual_objective) == near((5, 5)) and good.bound >= 5 and good.worst_error <= 1e-6
    )
    assert min(good.newton_steps, good.iterations, good.read_seconds, good.solve_seconds) >= 0
    assert load_result(good.output).objective == good.objective
    assert bad.status == "error" and "named.clp" in bad.message

    [unwritten] = solve_batch("named.clp", "only", to=None)
    assert unwritten.output is None and Path("only/summary.csv").exists()
