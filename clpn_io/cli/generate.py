"""`clpn generate`."""

from argparse import Namespace

from clpn_io.api import generate_problem
from clpn_io.cli import exits, terminal


def run(arguments: Namespace) -> int:
    path = arguments.output
    terminal.log_notes(
        generate_problem(arguments.kind, path, n=arguments.n, m=arguments.m, seed=arguments.seed)
    )
    terminal.show(f"wrote {path}")
    return exits.OK
