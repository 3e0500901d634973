"""`clpn check`."""

from argparse import Namespace

from clpn_io.api import load_model
from clpn_io.check import Verdict, check
from clpn_io.check.verdict import Finding, Violation
from clpn_io.cli import exits, terminal

_CLAIMS = {
    "optimal": "an optimal solution",
    "feasible": "a feasible integer point",
    "infeasible": "a certificate that the problem is infeasible",
    "unbounded": "a ray along which the objective is unbounded",
}
_TESTS = {
    "rows": "each against its own terms",
    "costs": "each against its own terms",
    "rounding": "what huge values could hide",
    "objective": "the gap and the residuals' effects",
    "integers": "the distance from a whole number",
    "entries": "each against its own terms",
}


def run(arguments: Namespace) -> int:
    model = load_model(
        arguments.file, arguments.bounds, arguments.format, arguments.duplicates, arguments.params
    )
    verdict = check(model, arguments.solution, arguments.tol)
    terminal.log_notes(verdict.notes)
    if arguments.json:
        terminal.show_json({"holds": verdict.holds, **vars(verdict)})
    else:
        _show(verdict)
    return exits.OK if verdict.holds else exits.NOT_ACCURATE


def _show(verdict: Verdict) -> None:
    dimacs = verdict.dimacs._asdict() if verdict.dimacs else {}
    objectives = {"objective": verdict.objective, "dual objective": verdict.dual_objective}
    terminal.show_fields(
        [
            ("verdict", f"{'holds' if verdict.holds else 'does not hold'} as {_CLAIMS[verdict.claim]}"),
            ("largest error", f"{verdict.error:.2e}, against a tolerance of {verdict.tol:g}"),
            *((label, f"{value:.10g}") for label, value in objectives.items() if value is not None),
            *(
                (f"DIMACS err{number}", f"{error + 0.0:<10.2e} {name.replace('_', ' ')}")
                for number, (name, error) in enumerate(dimacs.items(), 1)
            ),
            *(_finding(finding) for finding in verdict.findings),
            ("worst primal", _violation(verdict.worst) if verdict.claim != "infeasible" else None),
            (
                "worst dual",
                _violation(verdict.worst_dual) if verdict.claim in ("optimal", "infeasible") else None,
            ),
        ]
    )


def _finding(finding: Finding) -> tuple[str, str]:
    where = f", most at {finding.place}" if finding.place and finding.error else ""
    return f"{finding.test} test", f"{finding.error:<10.2e} {_TESTS[finding.test]}{where}"


def _violation(violation: Violation | None) -> str:
    return "no constraint is broken" if violation is None else f"{violation.name}, by {violation.amount:.2e}"
