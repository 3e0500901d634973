"""What SDPA cannot hold is restated exactly: outside solvers find the model's optimum in our files."""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from model_files import read_string
from scipy import sparse

from benchmarks.libraries import solve_clarabel
from clpn_io.formats.reading import read_model
from clpn_io.formats.writing import write_model
from clpn_io.model import Blocks, Kind, Model, Source

KINDS = [kind for kind in Kind if kind <= Kind.PSD]
NEGATED = "The objective is negated"


def complementary_pair(blocks, rng):
    """A point of the cone and a point of its dual, with inner product 0."""
    points, duals = [], []
    for kind, n in zip(blocks.kinds, blocks.dims, strict=True):
        u, active = rng.standard_normal(n), rng.random(n) < 0.5
        if kind in (Kind.FREE, Kind.ZERO):
            pair = (u, 0 * u) if kind == Kind.FREE else (0 * u, u)
        elif kind in (Kind.NONNEG, Kind.NONPOS):
            u = np.abs(u) if kind == Kind.NONNEG else -np.abs(u)
            pair = u * active, u * ~active
        elif kind == Kind.LORENTZ:
            pair = np.r_[np.linalg.norm(u[1:]), u[1:]], np.r_[np.linalg.norm(u[1:]), -u[1:]]
        elif kind == Kind.ROTATED:
            half = u[2:] @ u[2:] / 2
            pair = np.r_[1, half, u[2:]], np.r_[half, 1, -u[2:]]
        else:
            basis = np.linalg.qr(rng.standard_normal((n, n)))[0]
            pair = [((basis * part) @ basis.T)[np.triu_indices(n)] for part in (active, ~active)]
        points.append(pair[0])
        duals.append(pair[1])
    return np.concatenate(points), np.concatenate(duals)


def planted(seed):
    """A model over random cones, and its optimum."""
    rng = np.random.default_rng(seed)
    variables, rows = (
        Blocks.of(
            *((KINDS[k], rng.integers(2, 5)) for k in rng.integers(len(KINDS), size=rng.integers(2, 5)))
        )
        for _ in range(2)
    )
    A = rng.standard_normal((rows.size, variables.size))
    (x, s), (g, y) = complementary_pair(variables, rng), complementary_pair(rows, rng)
    maximize, offset = bool(rng.integers(2)), float(rng.choice([0, -2.5, 7]))
    c = (A.T @ (rows.weights() * y) + variables.weights() * s) * (-1 if maximize else 1)
    model = Model(
        Source("planted", "clp"), maximize, c, offset, sparse.csr_array(A), g - A @ x, variables, rows
    )
    return model, c @ x + offset


def clarabel_optimum(path):
    model = read_model(path)
    return model.c @ solve_clarabel(model, 1e-9, 1).x + model.offset


def csdp(path):
    """CSDP's exit code, and its optimum if it prints one."""
    if not shutil.which("csdp"):
        pytest.skip("csdp is not installed")
    done = subprocess.run(["csdp", path.name], cwd=path.parent, capture_output=True, text=True)
    found = re.search(r"Primal objective value: (\S+)", done.stdout)
    return done.returncode, found and float(found[1])


def write_sdpa(model, path):
    """The factor from the file's optimum to the model's, as the file's own header states it."""
    notes = write_model(model, path)
    header = " ".join(line[1:] for line in path.read_text().splitlines() if line.startswith("*"))
    assert "".join(header.split()).startswith("".join("".join(notes).split()))
    return -1 if NEGATED in header else 1


@pytest.mark.parametrize("seed", range(60))
def test_the_planted_optimum_is_in_both_files(tmp_path, seed):
    model, optimum = planted(seed)
    sign = write_sdpa(model, tmp_path / "a.dat-s")
    assert sign * clarabel_optimum(tmp_path / "a.dat-s") == pytest.approx(optimum, rel=1e-5, abs=1e-5)
    write_model(model, tmp_path / "a.cbf")
    assert clarabel_optimum(tmp_path / "a.cbf") == pytest.approx(optimum, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_csdp_finds_the_planted_optimum(tmp_path, seed):
    model, optimum = planted(seed)
    sign = write_sdpa(model, tmp_path / "a.dat-s")
    assert sign * csdp(tmp_path / "a.dat-s")[1] == pytest.approx(optimum, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("sense", ["MIN", "MAX"])
def test_a_matrix_inequality_does_not_grow(tmp_path, sense):
    text = f"VER\n1\nOBJSENSE\n{sense}\nVAR\n2 1\nF 2\nPSDCON\n1\n30\nHCOORD\n2\n0 0 0 0 1\n0 1 5 2 3\n"
    write_model(read_string(tmp_path, text), tmp_path / "a.dat-s")
    written = read_model(tmp_path / "a.dat-s")
    assert (written.rows.size, written.variables.dims.tolist(), written.A.nnz) == (2, [30], 2)


def test_a_matrix_variable_does_not_grow(tmp_path):
    text = "VER\n1\nOBJSENSE\nMIN\nPSDVAR\n1\n30\nCON\n1 1\nL= 1\nFCOORD\n1\n0 0 5 2 3\n"
    assert write_sdpa(read_string(tmp_path, text), tmp_path / "a.dat-s") == -1
    assert read_model(tmp_path / "a.dat-s").A.shape == (1, 465)


def test_integer_marks_survive(tmp_path):
    model, _ = planted(0)
    write_model(replace(model, integers=np.array([1])), tmp_path / "a.dat-s")
    assert read_model(tmp_path / "a.dat-s").integers.tolist() == [1]


@pytest.mark.parametrize(
    ("rest", "outcome"),
    [
        ("MIN\nVAR\n2 2\nF 1\nL+ 1\nOBJACOORD\n1\n1 1\nOBJBCOORD\n3\n", (0, pytest.approx(3))),
        ("MAX\nVAR\n1 1\nL+ 1\nCON\n1 1\nL= 1\nOBJACOORD\n1\n0 -1\nOBJBCOORD\n3\n", (0, pytest.approx(3))),
        ("MAX\nVAR\n1 1\nL- 1\nOBJACOORD\n1\n0 1\n", (0, pytest.approx(0, abs=1e-7))),
        ("MIN\nOBJBCOORD\n-4\n", (0, pytest.approx(-4))),
        # Unbounded on the vector side, and infeasible on the matrix side: CSDP's exit 1 both times.
        ("MIN\nVAR\n2 2\nF 1\nL+ 1\nOBJACOORD\n1\n0 1\n", (1, None)),
        ("MAX\nVAR\n1 1\nL- 1\nCON\n1 1\nL= 1\nBCOORD\n1\n0 1\n", (1, None)),
    ],
)
def test_csdp_accepts_models_with_empty_parts(tmp_path, rest, outcome):
    assert write_sdpa(read_string(tmp_path, "VER\n1\nOBJSENSE\n" + rest), tmp_path / "a.dat-s") == 1
    assert csdp(tmp_path / "a.dat-s") == outcome
