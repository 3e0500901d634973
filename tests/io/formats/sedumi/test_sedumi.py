"""SeDuMi files in the shapes that MATLAB users save them in."""

import random

import h5py
import numpy as np
import planted
import pytest
from scipy import io, sparse

import clpn
from clpn_io.formats.writing import write_model

#: x is a free entry, a nonnegative one, a Lorentz cone, a rotated cone, and a matrix of order 2.
K = {"f": 1, "l": 1, "q": 3, "r": 3, "s": 2}
EYE = np.eye(12)
A = np.array([EYE[0] - EYE[1], EYE[3], EYE[4], EYE[6], EYE[7], (EYE[9] + EYE[10]) / 2])
B = np.array([2.0, 3, 4, 1, 2, 1])
C = EYE[0] + EYE[2] + EYE[5] + EYE[8] + EYE[11]
OPTIMUM = 2 + 5 + 2 + 2
PLAIN = {"A": A, "b": B, "c": C, "K": K}
SHAPES = {
    "dense": PLAIN,
    "At": {"At": sparse.csc_array(A.T), "b": B[:, None], "c": sparse.csc_array(C[:, None]), "K": K},
    "transposed A": PLAIN | {"A": A.T},
    "one triangle": PLAIN | {"A": np.vstack([A[:-1], EYE[9]])},
    "zero fields": PLAIN | {"K": K | {"q": [0, 3], "xcomplex": [], "scomplex": 0}},
    "whole numbers": PLAIN | {"b": B.astype(np.uint8), "c": C.astype(np.int16)},
    "in a struct": {"problem": PLAIN},
}


def saved(folder, variables, **options):
    io.savemat(folder / "p.mat", variables, **options)
    return folder / "p.mat"


def saved_as_version_73(path):
    """MATLAB stores each matrix transposed, in HDF5 behind a header of 512 bytes."""
    with h5py.File(path, "w", userblock_size=512) as file:
        at = sparse.csc_array(A.T)
        group = file.create_group("At")
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(at.shape[0]))
        group.update(data=at.data, ir=at.indices.astype(np.uint64), jc=at.indptr.astype(np.uint64))
        file.create_group("K").attrs["MATLAB_class"] = np.bytes_("struct")
        for name, value in {"b": B, "c": C, **{f"K/{key}": size for key, size in K.items()}}.items():
            file[name] = np.atleast_2d(np.array(value, dtype=float))
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("variables", SHAPES.values(), ids=SHAPES)
def test_every_shape_is_the_same_problem(tmp_path, variables, compressed):
    answer = clpn.read(saved(tmp_path, variables, do_compression=compressed)).solve()
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(OPTIMUM, rel=1e-6))


def test_version_73_is_found_by_its_content(tmp_path):
    assert clpn.read(saved_as_version_73(tmp_path / "nameless")).solve().objective == pytest.approx(OPTIMUM)


@pytest.mark.parametrize("name", ["a.mat", "a.sol", "a.h5"])
def test_a_result_passes_the_check(tmp_path, name):
    problem = clpn.read(saved(tmp_path, PLAIN))
    clpn.write_result(problem.solve(), tmp_path / name)
    assert clpn.check_solution(problem, tmp_path / name).holds
    if name == "a.mat":
        x, y = (io.loadmat(tmp_path / name)[key][:, 0] for key in "xy")
        assert A @ x == pytest.approx(B, abs=1e-6) and B @ y == pytest.approx(OPTIMUM, rel=1e-6)


def test_a_hermitian_block_finds_the_least_eigenvalue(tmp_path):
    root = np.random.default_rng(0).normal(size=(3, 3, 2)) @ [1, 1j]
    cost = root + root.conj().T
    variables = {"A": np.eye(3).reshape(1, 9), "b": 1, "c": cost.ravel("F"), "K": {"s": 3, "scomplex": 1}}
    answer = clpn.read(saved(tmp_path, variables)).solve()
    assert answer.objective == pytest.approx(np.linalg.eigvalsh(cost)[0], rel=1e-6)
    clpn.write_result(answer, tmp_path / "a.mat")
    x = io.loadmat(tmp_path / "a.mat")["x"].reshape(3, 3, order="F")
    assert np.trace(cost @ x) == pytest.approx(answer.objective, rel=1e-6)


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"M": A}, "needs the variables A or At"),
        ({"A": A, "b": B, "c": C}, "lacks K"),
        (PLAIN | {"K": K | {"l": 2}}, "K describes an x of 13"),
        (PLAIN | {"K": K | {"q": 2.5}}, "whole numbers"),
        (PLAIN | {"b": B[:-1]}, "b has 5 entries"),
        (PLAIN | {"c": C * np.nan}, "not a finite number"),
        (PLAIN | {"At": 2 * A.T}, "both A and At"),
    ],
)
def test_a_refusal_names_the_variable(tmp_path, variables, words):
    with pytest.raises(clpn.InputError, match=words):
        clpn.read(saved(tmp_path, variables))


@pytest.mark.parametrize("seed", range(5))
def test_a_planted_optimum_survives_writing(tmp_path, seed):
    model, optimum = planted.optimal(seed)
    write_model(model, tmp_path / "a.mat")
    found = clpn.read(tmp_path / "a.mat").solve().objective
    assert found == pytest.approx(-optimum if model.maximize else optimum, rel=1e-5, abs=1e-5)


@pytest.mark.filterwarnings("ignore::clpn.InputWarning")
@pytest.mark.parametrize("version", ["5", "7", "7.3"])
def test_damaged_bytes_give_a_model_or_one_message(tmp_path, version):
    path = saved(tmp_path, SHAPES["At"], do_compression=version == "7")
    whole = (saved_as_version_73(path) if version == "7.3" else path).read_bytes()
    rng, refused = random.Random(0), 0
    for _ in range(120):
        data = bytearray(whole[: rng.randrange(len(whole))] if rng.random() < 0.1 else whole)
        for _ in range(3 * bool(data)):
            data[rng.randrange(len(data))] = rng.choice([0, 1, 127, 255, rng.randrange(256)])
        path.write_bytes(data)
        try:
            model = clpn.read(path).model
            assert model.A.shape == (len(model.b), len(model.c))
        except clpn.InputError as error:
            assert len(str(error).splitlines()) == 1
            refused += 1
    assert refused
