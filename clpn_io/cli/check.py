"""`clpn check`."""

from argparse import Namespace

from clpn_io.check import Verdict, check
from clpn_io.check.verdict import Violation
from clpn_io.cli import exits, terminal
from clpn_io.files import load_model

_CLAIMS = {
    "optimal": "an optimal solution",
    "infeasible": "a certificate that the problem is infeasible",
    "unbounded": "a ray along which the objective is unbounded",
}


def run(arguments: Namespace) -> int:
    model = load_model(arguments.file, arguments.bounds, arguments.format, arguments.duplicates)
    verdict = check(model, arguments.solution, arguments.tol)
    terminal.log_notes(verdict.notes)
    if arguments.json:
        terminal.show_json({"holds": bool(verdict.holds), **vars(verdict)})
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
            ("worst primal", _violation(verdict.worst) if verdict.claim != "infeasible" else None),
            ("worst dual", _violation(verdict.worst_dual) if verdict.claim != "unbounded" else None),
        ]
    )


def _violation(violation: Violation | None) -> str:
    return "no constraint is broken" if violation is None else f"{violation.name}, by {violation.amount:.2e}"
