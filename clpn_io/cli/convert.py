"""`clpn convert`, for one file."""

from argparse import Namespace

from clpn_io.api import convert
from clpn_io.cli import exits, terminal


def run(arguments: Namespace) -> int:
    source, target = arguments.files
    notes = convert(
        source,
        target,
        arguments.bounds,
        format=arguments.format,
        duplicates=arguments.duplicates,
        params=arguments.params,
    )
    terminal.log_notes(notes)
    terminal.show(f"wrote {target}")
    return exits.OK
