"""CLPN under CVXPY's own solver tests and beside Clarabel, and CVXPY problems as files."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")

from cvxpy.tests import solver_test_helpers as standard

from clpn_io import read
from clpn_io.cvxpy import CLPN, write
from clpn_io.model import Kind

STANDARD = [
    *((standard.StandardTestLPs, f"test_lp_{case}") for case in range(7)),
    *((standard.StandardTestQPs, f"test_qp_{case}") for case in (0, "parameter_update")),
    *((standard.StandardTestSOCPs, f"test_socp_{case}") for case in (0, 1, 2, "3ax0", "3ax1", 4)),
    *((standard.StandardTestSDPs, f"test_sdp_{case}") for case in ("1min", "1max", 2, "batched")),
    *(
        (standard.StandardTestInfeasibleProblems, f"test_{case}")
        for case in ("lp_ineq_constraints", "lp_eq_constraints", "soc", "psd_cone")
    ),
    (standard.StandardTestECPs, "test_expcone_1"),
    *(
        (group, name)
        for group in (standard.StandardTestLPs, standard.StandardTestSOCPs, standard.StandardTestPCPs)
        for name in dir(group)
        if name.startswith("test_mi_")
    ),
    *((standard.StandardTestPCPs, f"test_pcp_{case}") for case in (2, 3)),
    *((standard.StandardTestMixedCPs, f"test_{case}") for case in ("exp_soc_1", "sdp_pcp_1")),
    *(
        (standard.StandardTestInfeasibleProblems, f"test_{case}")
        for case in ("power_cone_3d", "power_cone_nd", "exp_cone", "soc_exp_mixed")
    ),
]


@pytest.mark.filterwarnings("ignore:The problem has an expression with dimension greater than 2")
@pytest.mark.parametrize(("group", "name"), STANDARD, ids=[name for _, name in STANDARD])
def test_cvxpys_standard_solver_tests(group, name):
    if not hasattr(group, name):
        pytest.skip("this version of CVXPY does not have that test")
    getattr(group, name)(solver=CLPN())


def lp(rng):
    x = cp.Variable(6)
    A = rng.normal(size=(2, 6))
    return cp.Problem(cp.Maximize(rng.normal(size=6) @ x + 3), [A @ x == A.sum(axis=1), x >= 0, x <= 2])


def socp(rng):
    x = cp.Variable(4)
    fit = cp.norm(rng.normal(size=(7, 4)) @ x - rng.normal(size=7))
    return cp.Problem(cp.Minimize(fit), [cp.sum(x) == 1, cp.SOC(cp.Constant(0.6), x)])


def sdp(rng):
    X = cp.Variable((4, 4), symmetric=True)
    C = rng.normal(size=(4, 4))
    constraints = [X >> 0, X << np.eye(4), cp.trace(X) == 1.5, X[0, 1] == 0.1]
    return cp.Problem(cp.Maximize(cp.trace((C + C.T) @ X) - 1), constraints)


def lmi(rng):
    x, t = cp.Variable(2), cp.Variable()
    F = [part + part.T for part in rng.normal(size=(3, 5, 5))]
    return cp.Problem(cp.Minimize(t), [F[0] + x[0] * F[1] + x[1] * F[2] << t * np.eye(5), cp.norm(x) <= 1])


def hinge(rng):
    x = cp.Variable(3, value=np.ones(3))
    margins = cp.multiply(rng.choice([-1, 1], 12), rng.normal(size=(12, 3)) @ x)
    return cp.Problem(cp.Minimize(cp.sum(cp.pos(1 - margins)) + cp.norm(x)))


def least_squares(rng):
    return cp.Problem(
        cp.Minimize(cp.sum_squares(rng.normal(size=(30, 12)) @ cp.Variable(12) - rng.normal(size=30)))
    )


def hermitian(rng):
    X = cp.Variable((3, 3), hermitian=True)
    C = rng.normal(size=(3, 3)) + 1j * rng.normal(size=(3, 3))
    return cp.Problem(
        cp.Minimize(cp.real(cp.trace((C + C.conj().T) @ X))), [X >> 0, cp.real(cp.trace(X)) == 1]
    )


def values(problem):
    parts = [*problem.variables(), *(dual for part in problem.constraints for dual in part.dual_variables)]
    return np.concatenate([np.ravel(part.value) for part in parts])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("build", [lp, socp, sdp, lmi, hinge, least_squares, hermitian])
def test_values_and_multipliers_agree_with_clarabel(build, seed):
    ours, theirs = (build(np.random.default_rng(seed)) for _ in range(2))
    assert ours.solve(solver=CLPN()) == pytest.approx(theirs.solve(solver=cp.CLARABEL), rel=1e-6, abs=1e-6)
    assert ours.status == cp.OPTIMAL
    assert ours.solution.opt_val == pytest.approx(ours.value, abs=1e-6)
    np.testing.assert_allclose(values(ours), values(theirs), atol=2e-3)


@pytest.mark.parametrize(("sense", "sign"), [(cp.Minimize, 1), (cp.Maximize, -1)])
def test_infeasible_and_unbounded(sense, sign):
    x = cp.Variable(2)
    infeasible = cp.Problem(sense(x[0]), [cp.norm(x) <= 1, x[1] == 2])
    unbounded = cp.Problem(sense(x[0]), [x[1] == 2])
    assert (infeasible.solve(solver=CLPN()), infeasible.status) == (sign * np.inf, cp.INFEASIBLE)
    assert (unbounded.solve(solver=CLPN()), unbounded.status) == (-sign * np.inf, cp.UNBOUNDED)


def test_a_problem_without_constraints():
    assert cp.Problem(cp.Minimize(0 * cp.Variable() + 2)).solve(solver=CLPN()) == 2


def test_an_infinite_side_is_open():
    x = cp.Variable(2)
    upper = x <= [1, np.inf]
    assert cp.Problem(cp.Maximize(x[0] - x[1]), [upper, x >= -2]).solve(solver=CLPN()) == pytest.approx(3)
    np.testing.assert_allclose(upper.dual_value, [1, 0], atol=1e-6)


def test_variable_attributes_are_constraints():
    x, y = cp.Variable(2, bounds=[np.array([-1, -np.inf]), 2]), cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Maximize(x[1] - x[0] - y))
    assert problem.solve(solver=CLPN()) == pytest.approx(3)


def test_options_statistics_and_the_log(capsys):
    problem = sdp(np.random.default_rng(0))
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=CLPN(), max_iterations=2, verbose=True)
    assert problem.status == cp.USER_LIMIT
    assert (problem.solver_stats.solver_name, problem.solver_stats.num_iters) == ("CLPN", 2)
    assert problem.solver_stats.extra_stats.status == "limit"
    assert "gamma" in capsys.readouterr().err
    with pytest.raises(TypeError, match="no option 'eps'"):
        problem.solve(solver=CLPN(), eps=1e-3)


def test_the_solver_can_be_named_and_takes_integers():
    x = cp.Variable(integer=True)
    problem = cp.Problem(cp.Minimize(x), [x >= 0.5])
    assert problem.solve(solver="CLPN") == 1 and problem.status == "optimal"


@pytest.mark.parametrize("build", [lp, socp, sdp, lmi])
def test_a_cbf_file_has_the_problems_optimum(tmp_path, build):
    problem = build(np.random.default_rng(0))
    write(problem, tmp_path / "p.cbf")
    assert read(tmp_path / "p.cbf").solve().objective == pytest.approx(
        problem.solve(solver=cp.CLARABEL), abs=1e-5
    )


@pytest.mark.skipif(shutil.which("csdp") is None, reason="csdp is not installed")
@pytest.mark.parametrize("build", [lp, socp, sdp, lmi])
def test_csdp_solves_an_sdpa_file_to_the_optimum_that_the_notes_state(tmp_path, build):
    problem = build(np.random.default_rng(0))
    notes = write(problem, tmp_path / "p.dat-s")
    run = subprocess.run(["csdp", "p.dat-s"], capture_output=True, text=True, cwd=tmp_path)
    value = float(re.search(r"Primal objective value: (\S+)", run.stdout)[1])
    sign = -1 if "negated" in " ".join(notes) else 1
    assert sign * value == pytest.approx(problem.solve(solver=cp.CLARABEL), abs=1e-5)


def test_cbf_keeps_integers_and_the_cones_that_we_do_not_solve(tmp_path):
    x = cp.Variable(3, boolean=[(1,)])
    constraints = [cp.ExpCone(x[0], 2 * x[1], 3 * x[2]), cp.PowCone3D(4 * x[0], 5 * x[1], 6 * x[2], 0.25)]
    write(
        cp.Problem(cp.Minimize(x[0]), [*constraints, cp.bmat([[7, x[0]], [x[0], 8]]) >> 0]),
        tmp_path / "p.cbf",
    )
    model = read(tmp_path / "p.cbf", relax=True).model
    assert model.integers.tolist() == [1]
    assert model.rows.kinds.tolist() == [Kind.EXP, Kind.POW, Kind.NONNEG, Kind.NONNEG, Kind.PSD]
    assert model.rows.powers == {1: (0.25, 0.75)}
    assert (model.A @ np.ones(3) + model.b).tolist() == [3, 2, 1, 4, 5, 6, 1, 0, 7, 1, 8]


def test_a_missing_cvxpy_names_the_install_command():
    code = "import sys; sys.modules['cvxpy'] = None; import clpn_io.cvxpy"
    run = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=Path(__file__).parents[2]
    )
    assert 'pip install ".[cvxpy]"' in run.stderr
