"""How the benchmarks grade answers and compare times. The times here are made up."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks import report, suites
from benchmarks.answers import Known
from benchmarks.grading import Outcome, bound_gap, grade
from benchmarks.records import Record
from benchmarks.scoring import mean_ratio, profile, races, wins
from clpn_io.check import Verdict

TEN = Known("f", "optimal", 10.0, 1e-6)
OPEN = Known("f", "open")
ILL_POSED = Known("f", "open", tags=frozenset({"ill-posed"}))
INFEASIBLE = Known("f", "infeasible")
DAMAGED = Known("f", "refused")


def found(objective=10.0, error=0.0):
    return Verdict("optimal", 1.0, 1e-6, error, objective=objective, dual_objective=objective)


def certificate(error=0.0):
    return Verdict("infeasible", 1.0, 1e-6, error)


def record(case, solver, seconds, grade="solved", read_seconds=0.0):
    return Record(case, solver, 1, "optimal", grade, "", seconds, read_seconds)


def results_of(*records):
    return {each.key: each for each in records}


@pytest.mark.parametrize(
    ("known", "outcome", "expected"),
    [
        (TEN, Outcome("optimal", found(10.00001)), "solved"),
        (TEN, Outcome("optimal", found(10.0001)), "overstated"),
        (TEN, Outcome("optimal", found(error=2e-6)), "overstated"),
        (TEN, Outcome("optimal", found(error=2e-3)), "wrong"),
        (TEN, Outcome("optimal", found(error=np.nan)), "wrong"),
        (TEN, Outcome("optimal", found(11.0)), "wrong"),
        (TEN, Outcome("optimal", found(), objective=11.0), "wrong"),
        (TEN, Outcome("optimal"), "wrong"),
        (TEN, Outcome("infeasible", certificate()), "wrong"),
        (TEN, Outcome("inaccurate", found()), "inaccurate"),
        (TEN, Outcome("AlmostSolved", found(10.001, 1e-4)), "inaccurate"),
        (TEN, Outcome("inaccurate", found(10.1)), "missed"),
        (TEN, Outcome("stalled", certificate()), "missed"),
        (TEN, Outcome("killed"), "missed"),
        (TEN, Outcome("refused"), "unsupported"),
        (TEN, Outcome("optimal", found(), bound=9.0), "solved"),
        (TEN, Outcome("optimal", found(), bound=10.00001), "solved"),
        (TEN, Outcome("optimal", found(), bound=10.0001), "wrong"),
        (TEN, Outcome("optimal", found(), bound=11.0, maximize=True), "solved"),
        (TEN, Outcome("limit", bound=9.9999, maximize=True), "wrong"),
        (Known("f", "unbounded"), Outcome("stalled", bound=0.0), "wrong"),
        (OPEN, Outcome("optimal", found(3.0)), "solved"),
        (OPEN, Outcome("optimal", found(3.0, 1e-2)), "wrong"),
        (OPEN, Outcome("infeasible", certificate()), "wrong"),
        (ILL_POSED, Outcome("infeasible", certificate()), "solved"),
        (ILL_POSED, Outcome("infeasible", certificate(1.0)), "wrong"),
        (ILL_POSED, Outcome("optimal", certificate()), "wrong"),
        (INFEASIBLE, Outcome("infeasible", certificate()), "solved"),
        (INFEASIBLE, Outcome("infeasible", certificate(1.0)), "overstated"),
        (INFEASIBLE, Outcome("optimal", found()), "wrong"),
        (DAMAGED, Outcome("refused"), "refused"),
        (DAMAGED, Outcome("crashed"), "missed"),
        (DAMAGED, Outcome("optimal", found()), "wrong"),
    ],
)
def test_grades(known, outcome, expected):
    assert grade(known, outcome)[0] == expected


def test_a_bound_is_measured_against_the_table_or_else_the_checked_objective():
    outcome = Outcome("optimal", found(9.0), bound=8.9)
    assert bound_gap(TEN, outcome) == pytest.approx(0.1)
    assert bound_gap(OPEN, outcome) == pytest.approx(0.01)
    assert bound_gap(TEN, Outcome("optimal", found())) is None


def test_the_mean_has_no_shift_and_covers_the_files_that_both_answered():
    results = results_of(
        record("a", "clpn", 0.008),
        record("a", "csdp", 0.001, "overstated"),
        record("b", "clpn", 5),
        record("b", "csdp", 10),
        record("c", "clpn", 1),
        record("c", "csdp", 60, "missed"),
        record("d", "clpn", 1),
    )
    compared = races(results, list("abcd"), "csdp")
    assert (len(compared), wins(compared)) == (2, 1)
    assert mean_ratio(compared) == pytest.approx(2)
    ratios = profile(results, list("abcd"), ["csdp"])
    assert (list(ratios["clpn"]), list(ratios["csdp"])) == ([8, 1, 1], [1, 2, np.inf])


def test_our_reading_counts_only_against_a_peer_that_reads():
    results = results_of(
        record("a", "clpn", 3, read_seconds=1), record("a", "csdp", 1), record("a", "highs", 1)
    )
    assert [races(results, ["a"], peer)[0].ratio for peer in ("csdp", "highs")] == [3, 2]


def test_the_report_shows_losses_and_leaves_out_what_was_not_run():
    rows = [Known(name) for name in ("sdplib/a.dat-s", "sdplib/b.dat-s", "sdplib/c.dat-s", "netlib/d.cbf")]
    plan = {
        name: list(suite(suites.Material([(Path(), row) for row in rows], Path())))
        for name, suite in suites.SUITES.items()
    }
    results = results_of(
        record("sdplib/a.dat-s", "clpn", 0.08, "inaccurate"),
        record("sdplib/a.dat-s", "csdp", 0.01),
        record("sdplib/b.dat-s", "clpn", 1),
        record("sdplib/b.dat-s", "csdp", 2),
    )
    text = report.summary(plan, results)
    assert "| SDPLIB | clpn | 2 | 1 | 1 | 0 | 0 | 0 |" in text
    assert "| SDPLIB | csdp | 2.00 | 1 of 2 (50%) | 0.500 | 1 of 1 (100%) | 8.00 (a) |" in text
    assert "Netlib" not in text and text.count("###") == 2
