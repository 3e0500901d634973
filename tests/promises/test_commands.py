"""A script that uses every command, flag, exit code and JSON key in docs/cli.md of release 0.1.0."""

import csv
import gzip
import json
import os
import signal
from pathlib import Path

import pytest

COLUMNS = ["file", "status", "objective", "dual_objective", "bound", "box", "worst_error", "newton_steps"]
COLUMNS += ["iterations", "read_seconds", "solve_seconds", "output", "message"]


def near(value):
    return pytest.approx(value, rel=1e-4, abs=1e-4)


def pick(found, keys):
    return [found[key] for key in keys.split()]


def test_the_module_is_the_command(spawn):
    process = spawn("solve", "conic.cbf", "--json", "--no-output")
    out, log = process.communicate(timeout=120)
    assert process.returncode == 0 and json.loads(out)["objective"] == near(12)
    assert {"iter", "Newton", "gamma", "objective", "primal", "dual", "gap"} <= set(log.split())


def test_version(clpn):
    run = clpn("--version")
    assert run.code == 0 and any(character.isdigit() for character in run.out)


def test_solve(clpn):
    words = "solve names.clp --bounds names.yaml --format clp -o a.sol -o a.h5 --json -q --tol 1e-6"
    run = clpn(*words.split(), *["--time-limit", 600, "--max-iterations", 500, "--threads", 1])
    found = run.json
    assert (run.code, run.err) == (0, "")
    assert pick(found, "status relaxed outputs") == ["optimal", False, ["a.sol", "a.h5"]]
    assert pick(found, "objective dual_objective") == near([21, 21])
    assert found["box"] in ("declared", "inferred", "provisional")
    assert found["bound"] is None or found["bound"] >= 21
    assert max(pick(found["errors"], "primal dual gap complementarity")) <= 1e-6
    assert min(pick(found, "newton_steps iterations read_seconds solve_seconds")) >= 0
    assert {"a lower", "D upper"} <= set(found["binding"])
    assert all(
        clpn("check", "names.clp", out, "--bounds", "names.yaml", "--tol", 1e-4).code == 0
        for out in found["outputs"]
    )


def test_the_default_output_is_in_the_current_folder(clpn):
    Path("models").mkdir()
    Path("models/m.cbf.gz").write_bytes(gzip.compress(Path("conic.cbf").read_bytes()))
    assert clpn("solve", "models/m.cbf.gz", "--no-output").code == 0 and not Path("m.cbf.gz.sol").exists()
    assert clpn("solve", "models/m.cbf.gz").code == 0 and Path("m.cbf.gz.sol").exists()


@pytest.mark.parametrize(
    ("words", "code", "status", "objective"),
    [
        ("repeated.dat-s --format sdpa --duplicates sum", 0, "optimal", 5),
        ("repeated.dat-s --duplicates last", 0, "optimal", 3),
        ("integer.cbf --format cbf --relax", 0, "optimal", 1.5),
        ("named.clp --projector interior", 0, "optimal", 7),
        ("named.clp --projector wolfe", 0, "optimal", 7),
        ("named.clp.h5", 0, "optimal", 7),
        ("infeasible.dat-s", 3, "infeasible", None),
        ("unbounded.dat-s", 4, "unbounded", None),
    ],
)
def test_statuses(clpn, words, code, status, objective):
    run = clpn("solve", *words.split(), "--json", "--no-output")
    assert [run.code, *pick(run.json, "status objective")] == [code, status, objective and near(objective)]


def test_a_limit(clpn):
    run = clpn("solve", "named.clp", "--max-iterations", 1, "--tol", 1e-12, "--json", "-o", "early.sol")
    assert (run.code, run.json["status"]) == (5, "limit") and run.json["bound"] >= 7
    assert Path("early.sol").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")
def test_ctrl_c(spawn):
    os.mkfifo("slow.cbf")
    process = spawn("solve", "slow.cbf", "--json")
    with open("slow.cbf", "w"):
        process.send_signal(signal.SIGINT)
    out, _ = process.communicate(timeout=120)
    assert (process.returncode, json.loads(out)["status"]) == (130, "interrupted")


def test_refusals(clpn):
    Path("bad.clp").write_text("var x: real\nminimize y\n")
    run = clpn("solve", "bad.clp", "--json")
    assert (run.code, run.out) == (2, "") and run.err.startswith("bad.clp:2")
    for words in ("solve", "solve absent.cbf", "solve named.clp -o absent/a.sol", "solve named.clp --tol 2"):
        assert clpn(*words.split()).code == 2


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf", "jpg"])
def test_plot(clpn, suffix):
    pytest.importorskip("matplotlib")
    assert clpn("solve", "named.clp", "--plot", f"log.{suffix}").code == 0
    assert Path(f"log.{suffix}").stat().st_size


@pytest.mark.parametrize("suffix", ["cbf", "cbf.gz", "dat-s", "dat-s.gz", "h5"])
def test_convert(clpn, suffix):
    assert clpn("convert", "blocks.dat-s", f"out.{suffix}", "--bounds", "blocks.yaml").code == 0
    assert clpn("solve", f"out.{suffix}", "--json").json["objective"] == near(49)


def test_check(clpn):
    run = clpn("check", "conic.cbf", "conic.cbf.sol", "--tol", 1e-5, "--json")
    assert [run.code, *pick(run.json, "holds claim tol")] == [0, True, "optimal", 1e-5]
    assert pick(run.json, "objective dual_objective") == near([12, 12]) and run.json["error"] <= 1e-5
    assert len(run.json["dimacs"]) == 6 and isinstance(run.json["notes"], list)

    proof = clpn("check", "infeasible.cbf", "infeasible.cbf.sol", "--json").json
    assert pick(proof, "claim dimacs objective dual_objective") == ["infeasible", None, None, None]

    Path("other.clp").write_text(
        Path("named.clp").read_text().replace("1.5", "1").replace("[3, 2]", "[3, 4]")
    )
    run = clpn("check", "other.clp", "named.clp.sol", "--json")
    assert [run.code, run.json["holds"], *pick(run.json["worst"], "name amount")] == [
        5,
        False,
        "budget",
        near(0.5),
    ]
    assert isinstance(run.json["worst_dual"]["name"], str) and run.json["worst_dual"]["amount"] > 0


def test_info(clpn):
    found = clpn("info", "conic.cbf", "--json").json
    assert pick(found, "format sense variables constraints nonzeros") == ["cbf", "min", 7, 6, 4]
    assert pick(found, "density integers declared_bounds") == near([4 / 42, 0, 0])
    assert ["lorentz", 3, 1] in [pick(cone, "cone size count") for cone in found["variable_cones"]]
    assert ["psd", 2, 1] in [pick(cone, "cone size count") for cone in found["constraint_cones"]]

    found = clpn("info", "blocks.dat-s", "--bounds", "blocks.yaml", "--json").json
    assert pick(found["blocks"][0], "name cone size nonzeros box") == ["block 1", "psd", 2, 0, "declared"]
    assert pick(found, "format sense") == ["sdpa", "max"] and found["declared_bounds"] > 0
    assert clpn("info", "named.clp", "--json").json["box"] == "declared"
    assert clpn("info", "integer.cbf", "--json").json["integers"] == 1


def test_the_names_of_cones(clpn):
    cones = ["F", "L+", "L-", "L=", "Q", "QR", "EXP", "EXP*", "@0:POW", "@0:POW*"]
    names = ["free", "nonneg", "nonpos", "zero", "lorentz", "rotated", "exp", "exp_dual", "pow", "pow_dual"]
    weights = "".join(f"{section}\n1 2\n2\n1\n2\n" for section in ("POWCONES", "POW*CONES"))
    variables = "VAR\n30 10\n" + "".join(f"{cone} 3\n" for cone in cones)
    Path("cones.cbf").write_text(f"VER\n3\n{weights}OBJSENSE\nMIN\n{variables}")
    assert {cone["cone"] for cone in clpn("info", "cones.cbf", "--json").json["variable_cones"]} == set(names)


@pytest.mark.parametrize("kind", ["lp", "socp", "sdp"])
def test_generate(clpn, kind):
    assert clpn("generate", kind, "-n", 4, "-m", 2, "--seed", 3, "-o", "random.cbf").code == 0
    assert clpn("solve", "random.cbf").code == 0


def test_a_batch_of_solves(clpn):
    words = ["solve", "named.clp", "infeasible.cbf", "--out-dir", "out", "--to", "h5", "--jobs", 1, "--json"]
    run = clpn(*words)
    assert run.code == 0 and Path(run.json["summary"]) == Path("out/summary.csv")
    assert [pick(file, "status resumed") for file in run.json["files"]] == [
        ["optimal", False],
        ["infeasible", False],
    ]
    assert set(COLUMNS) <= set(run.json["files"][0]) and Path("out/named.clp.h5").exists()
    with open("out/summary.csv", encoding="utf-8-sig", newline="") as file:
        first = next(csv.DictReader(file))
    assert set(COLUMNS) <= set(first) and float(first["objective"]) == near(7)
    assert [file["resumed"] for file in clpn(*words, "--resume").json["files"]] == [True, True]
    assert clpn("solve", "named.clp", "--out-dir", "out", "--max-iterations", 1, "--tol", 1e-12).code == 5
    assert Path("out/named.clp.sol").exists()


def test_a_batch_of_conversions(clpn):
    run = clpn(
        "convert", "conic.cbf", "unbounded.c[bl][fp]", "repeated.dat-s", "--to", "h5", "--out-dir", "out"
    )
    assert run.code == 2
    assert {path.name for path in Path("out").glob("*.h5")} == {
        "conic.h5",
        "unbounded.cbf.h5",
        "unbounded.clp.h5",
    }


def test_a_batch_on_a_scheduler(clpn):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **loopback) as cluster:
        run = clpn(
            "solve", "conic.cbf", "--out-dir", "out", "--scheduler", cluster.scheduler_address, "--json"
        )
    assert run.code == 0 and run.json["files"][0]["objective"] == near(12)
