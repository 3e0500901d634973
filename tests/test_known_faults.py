"""Small files on which solvers and readers are known to go wrong."""

import math

import pytest

from clpn import InputWarning, check_solution, read, write_result


@pytest.mark.parametrize(
    ("name", "status", "value"),
    [
        ("unbounded_beside_large_cost.clp", "unbounded", None),
        ("contradiction_beside_large_demand.clp", "infeasible", None),
        ("mps_max_constant.mps", "optimal", 17),
        ("mps_ranges.mps", "optimal", -5867),
        ("qps_quadobj.mps", "optimal", -3),
        ("qps_qmatrix.mps", "optimal", -3),
        ("sedumi_one_triangle.mat", "optimal", 6),
    ],
)
@pytest.mark.filterwarnings("ignore::clpn.InputWarning")
def test_the_answer_and_its_check(faults, tmp_path, name, status, value):
    problem = read(faults / "files" / name)
    answer = problem.solve()
    assert (answer.status, answer.objective) == (status, value and pytest.approx(value, rel=1e-6))
    write_result(answer, tmp_path / "a.sol")
    assert check_solution(problem, tmp_path / "a.sol").holds


def test_a_thin_rotated_box_has_its_bound_on_the_right_side(faults):
    answer = read(faults / "files/rotated_box.cbf", faults / "files/rotated_box.yaml").solve()
    assert answer.status == "optimal"
    assert math.sqrt(5e8) <= answer.bound <= math.sqrt(5e8) * (1 + 1e-4)


def test_a_large_constant(faults):
    assert read(faults / "files/large_constant.clp").solve().primal["x"][0] == pytest.approx(-0.2, abs=1e-5)


def test_a_negative_upper_bound(faults):
    with pytest.warns(InputWarning, match="negative upper bound"):
        assert read(faults / "files/mps_negative_up.mps").solve().status == "infeasible"


@pytest.mark.parametrize("name", ["npa_bff_2", "ex5.4_order5", "CompactDim2R6"])
def test_no_optimum_rests_on_runaway_values(wide, tmp_path, name):
    problem = read(wide / "sdp" / f"{name}.dat-s.gz")
    answer = problem.solve()
    write_result(answer, tmp_path / "a.sol")
    assert answer.status != "optimal" or check_solution(problem, tmp_path / "a.sol").normwise_error <= 1e-6
