"""Boxes that rows state or imply, the side that is lowered, and the bound at any stop."""

import numpy as np
import planted
import pytest
from planted import model_of, pack

from clpn_core import solve
from clpn_io import read
from clpn_io.check import check_values
from clpn_io.model import Blocks
from clpn_io.model.generate import generate
from clpn_io.model.problem import Problem

FREE, PLUS, MINUS, ZERO, Q, QR, PSD = planted.SOLVABLE
CONES = [(PLUS, 4), (Q, 4), (QR, 4), (PSD, 3)]


def interior(rng, block):
    return sum(planted.complementary(rng, Blocks.of(block)))


def boxed(seed, block, form, singular=False):
    """A box around the origin of `block`, cut by two equations, with its bounds stated in some `form`."""
    rng, size = np.random.default_rng(seed), Blocks.of(block).size
    upper, lower = 2 * interior(rng, block), 0.01 * interior(rng, block)
    while singular and (upper := planted.complementary(rng, Blocks.of(block))[0]) @ upper == 0:
        pass
    c, a, eye = rng.normal(size=size), rng.normal(size=(2, size)), np.eye(size)
    b, equations = -a @ upper / 2, (ZERO, 2)
    if form == "row":
        return model_of(c, [*a, *-eye], [*b, *upper], [block], [equations, block])
    if form == "slack":
        whole = np.block([[a, 0 * a], [eye, eye]])
        return model_of([*c, *0 * c], whole, [*b, *-upper], [block, block], [(ZERO, 2 + size)])
    variables = [(FREE, size)] if form == "pair" else [block]
    return model_of(c, [*a, *-2 * eye, *eye], [*b, *2 * upper, *-lower], variables, [equations, block, block])


def solved(problem, **options):
    answer = problem.solve(**options)
    assert answer.status == "optimal"
    assert check_values(problem.model, answer.x, answer.y, "optimal").holds
    return answer


@pytest.mark.parametrize("block", CONES, ids=lambda block: block[0].name)
@pytest.mark.parametrize("form", ["row", "slack", "pair", "both"])
def test_bounds_in_rows_become_a_box(block, form):
    for seed in range(4):
        problem = Problem(boxed(seed, block, form))
        answer = solved(problem)
        if block[0] != QR or form in ("row", "both"):
            assert problem.box_clp.A.shape == (2, Blocks.of(block).size)
            assert answer.box == "declared"
            assert answer.objective - 1e-5 < answer.bound <= answer.objective + 1e-7


@pytest.mark.parametrize("block", CONES, ids=lambda block: block[0].name)
def test_a_singular_width(block):
    for seed in range(6):
        assert solved(Problem(boxed(seed, block, "row", singular=True))).box == "declared"


def test_bounds_that_cross_are_infeasible():
    for block in CONES:
        size, inner = Blocks.of(block).size, interior(np.random.default_rng(0), block)
        model = model_of(
            np.ones(size), [*np.eye(size), *-np.eye(size)], [*-2 * inner, *inner], [block], [block] * 2
        )
        answer = Problem(model).solve()
        assert answer.status == "infeasible"
        assert check_values(model, answer.x, answer.y, "infeasible").holds


def test_two_upper_bounds_without_an_order_both_hold():
    eye, uppers = np.eye(3), [*pack(np.diag([1.0, 3])), *pack(np.diag([3.0, 1]))]
    model = model_of([1, 0, 1], [*-eye, *-eye], uppers, [(PSD, 2)], [(PSD, 2)] * 2, maximize=True)
    assert solved(Problem(model)).objective == pytest.approx(2)


def inequality_form(seed, n, k):
    """max c·x with I + Σ xᵢFᵢ ⪰ 0 and |xᵢ| ≤ 1."""
    rng = np.random.default_rng(seed)
    a = [*np.eye(k), *-np.eye(k), *rng.normal(size=(n * (n + 1) // 2, k))]
    return model_of(
        rng.normal(size=k),
        a,
        [*np.ones(2 * k), *pack(np.eye(n))],
        [(FREE, k)],
        [(PLUS, 2 * k), (PSD, n)],
        True,
    )


def test_inequality_form_has_a_row_for_each_variable():
    problem = Problem(inequality_form(0, 30, 4))
    assert problem.box_clp.a_bar.shape[0] == 4 + 1
    assert solved(problem).box == "declared"


def implied(seed, shape):
    """Problems whose constraints bound their only block, though no row states a box."""
    rng, n = np.random.default_rng(seed), 5
    weights, root = Blocks.of((PSD, n)).weights(), rng.normal(size=(n, n))
    if shape == "simplex":
        return model_of(rng.normal(size=n), rng.uniform(1, 2, n), [-1], [(PLUS, n)], [(ZERO, 1)])
    if shape == "ball":
        return model_of(
            rng.normal(size=n),
            [[2, 1, 0, 0.5, 0], [0, *rng.normal(size=n - 1)]],
            [-3, 0],
            [(Q, n)],
            [(ZERO, 2)],
        )
    rows = {
        "diagonal": [np.diag(row) for row in np.eye(n)],
        "trace": [np.eye(n)],
        "definite row": [root @ root.T + 0.1 * np.eye(n)],
        "sum of rows": [np.eye(n) + root + root.T, np.eye(n) - root - root.T],
    }[shape]
    a = [weights * pack(row) for row in rows]
    return model_of(rng.normal(size=len(weights)), a, -np.ones(len(a)), [(PSD, n)], [(ZERO, len(a))], True)


IMPLIED = ["simplex", "ball", "diagonal", "trace", "definite row", "sum of rows"]
BOUNDED = [
    *(lambda seed, shape=shape: implied(seed, shape) for shape in IMPLIED),
    *(lambda seed, kind=kind: generate(kind, 6, 3, seed) for kind in ("lp", "socp", "sdp")),
    lambda seed: inequality_form(seed, 12, 3),
]


@pytest.mark.parametrize("shape", IMPLIED)
def test_inferred_boxes(shape):
    assert solved(Problem(implied(1, shape))).box == "inferred"


@pytest.mark.parametrize("make", BOUNDED)
def test_the_bound_holds_after_any_number_of_iterations(make):
    for seed in range(3):
        problem = Problem(make(seed))
        sign, best = 1 if problem.model.maximize else -1, solved(problem, tol=1e-9)
        stops = [problem.solve(max_iterations=count) for count in range(min(best.iterations - 1, 5))]
        for answer in [*stops, problem.solve(time_limit=0)]:
            assert answer.status in ("limit", "optimal")
            assert sign * (answer.bound - best.objective) >= -1e-8
        assert best.bound == pytest.approx(best.objective, abs=1e-6)


def test_ctrl_c_keeps_the_best_point_and_its_bound():
    def interrupt(line):
        if line.iteration == 3:
            raise KeyboardInterrupt

    problem = Problem(generate("sdp", 8, 4, 0))
    answer = problem.solve(on_iteration=interrupt)
    assert (answer.status, answer.iterations) == ("interrupted", 3)
    assert answer.x.any()
    assert solved(problem).objective <= answer.bound <= min(line.gamma for line in answer.history) + 1e-9


def test_a_solution_has_a_bound_though_its_box_is_provisional():
    answer = solved(Problem(model_of([1, 1], [1, -1], [-1], [(PLUS, 2)], [(PLUS, 1)])))
    assert answer.box == "provisional" and 1 - 1e-6 < answer.bound <= 1


@pytest.mark.parametrize(("upper", "binds"), [(150.0, False), (20.0, True)])
def test_a_costly_upper_bound_is_brought_in_only_if_it_binds(tmp_path, upper, binds):
    n = 130
    edges = "".join(f"0 1 {i + 1} {j + 1} -1\n" for i in range(n) for j in (i + 1, i + 3) if j < n)
    diagonal = "".join(f"{i} 1 {i} {i} 1\n" for i in range(1, n + 1))
    (tmp_path / "cut.dat-s").write_text(f"{n}\n1\n{n}\n{'1 ' * n}\n{edges}{diagonal}")
    (tmp_path / "box.yaml").write_text(f"default: {{upper: {upper}}}")
    answer = solved(read(tmp_path / "cut.dat-s", bounds=tmp_path / "box.yaml"))
    assert bool(answer.binding) == binds
    assert answer.bound == pytest.approx(answer.objective, rel=1e-6)


def test_threads_do_not_change_the_answer():
    rng, blocks = np.random.default_rng(0), Blocks.of(*[(PSD, 30)] * 24)
    x, s = planted.complementary(rng, blocks)
    a, y = rng.normal(size=(6, blocks.size)), rng.normal(size=6)
    model = model_of(blocks.weights() * s + a.T @ y, a, -a @ x, blocks, [(ZERO, 6)])
    for threads in (1, 2):
        assert solved(Problem(model), threads=threads).objective == pytest.approx(model.c @ x, rel=1e-6)


@pytest.mark.parametrize(
    "options", [{"tol": 0}, {"time_limit": -1}, {"threads": 0}, {"projector": "simplex"}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        solve(Problem(implied(0, "simplex")).box_clp, **options)


@pytest.mark.parametrize("name", ["mcp100", "maxG11", "theta1", "thetaG11", "gpp100"])
def test_graph_families_get_inferred_boxes(corpus, name):
    assert read(corpus / "sdplib" / f"{name}.dat-s").solve(max_iterations=0).box == "inferred"
