"""`clpn info`."""

from argparse import Namespace
from collections import Counter

from clpn_io.api import load_model
from clpn_io.cli import exits, terminal
from clpn_io.formats.table import by_name
from clpn_io.model.info import Block, Description, describe, in_cones
from clpn_io.model.problem import Problem

#: The table lists this many blocks, which fit on one screen. The JSON object has them all.
_MOST_BLOCKS = 20


def run(arguments: Namespace) -> int:
    model = load_model(
        arguments.file, arguments.bounds, arguments.format, arguments.duplicates, arguments.params
    )
    description = describe(Problem(model))
    if arguments.json:
        terminal.show_json(description)
    else:
        _show(description)
    return exits.OK


def _show(problem: Description) -> None:
    squares = problem.quadratic_nonzeros
    terminal.show_fields(
        [
            ("format", by_name(problem.format).label),
            ("sense", "maximise" if problem.sense == "max" else "minimise"),
            ("objective", f"quadratic, with {squares:,} nonzeros in Q's triangle" if squares else None),
            ("variables", in_cones(problem.variables, problem.variable_cones)),
            ("constraints", in_cones(problem.constraints, problem.constraint_cones)),
            ("nonzeros", f"{problem.nonzeros:,}, a density of {100 * problem.density:.3g}%"),
            ("integers", f"{problem.integers:,}" if problem.integers else None),
            ("declared bounds", f"{problem.declared_bounds:,}" if problem.declared_bounds else None),
            ("box", _box(problem)),
        ]
    )
    if problem.blocks:
        rows = [("block", "cone", "size", "nonzeros", "box"), *map(_row, problem.blocks[:_MOST_BLOCKS])]
        terminal.show("\n" + terminal.table(rows, "<<>><"))
    if len(problem.blocks) > _MOST_BLOCKS:
        terminal.show(f"and {len(problem.blocks) - _MOST_BLOCKS:,} more; --json lists them all")


def _box(problem: Description) -> str | None:
    if problem.box is None:
        return "not worked out, because the problem is so large" if problem.blocks else None
    tally = Counter(block.box for block in problem.blocks)
    if len(tally) == 1:
        return problem.box
    return f"{problem.box} (by block: {', '.join(f'{count:,} {box}' for box, count in tally.items())})"


def _row(block: Block) -> tuple[str, ...]:
    return block.name, block.cone, f"{block.size:,}", f"{block.nonzeros:,}", block.box or "-"
