"""`clpn info`."""

from argparse import Namespace
from collections import Counter

from clpn_io.cli import exits, terminal
from clpn_io.files import read
from clpn_io.info import Block, Cones, Description, describe

_FORMATS = {"sdpa": "SDPA", "cbf": "CBF", "clp": "DSL"}
_MOST_BLOCKS = 20
_MOST_CONES = 8


def run(arguments: Namespace) -> int:
    problem = read(arguments.file, arguments.bounds, format=arguments.format, duplicates=arguments.duplicates)
    description = describe(problem)
    if arguments.json:
        terminal.show_json(description)
    else:
        _show(description)
    return exits.OK


def _show(problem: Description) -> None:
    terminal.show_fields(
        [
            ("format", _FORMATS[problem.format]),
            ("sense", "maximise" if problem.sense == "max" else "minimise"),
            ("variables", _sized(problem.variables, problem.variable_cones)),
            ("constraints", _sized(problem.constraints, problem.constraint_cones)),
            ("nonzeros", f"{problem.nonzeros:,}, a density of {100 * problem.density:.3g}%"),
            ("integers", f"{problem.integers:,}; solving needs --relax" if problem.integers else None),
            ("declared bounds", f"{problem.declared_bounds:,}" if problem.declared_bounds else None),
            ("box", _box(problem)),
        ]
    )
    if problem.blocks:
        rows = [("block", "cone", "size", "nonzeros", "box"), *map(_row, problem.blocks[:_MOST_BLOCKS])]
        terminal.show("\n" + terminal.table(rows, "<<>><"))
    if len(problem.blocks) > _MOST_BLOCKS:
        terminal.show(f"and {len(problem.blocks) - _MOST_BLOCKS:,} more; --json lists them all")


def _sized(total: int, cones: tuple[Cones, ...]) -> str:
    names = [f"{f'{each.count:,} x ' if each.count > 1 else ''}{each.cone}({each.size})" for each in cones]
    return f"{total:,} in {terminal.listed(names, _MOST_CONES)}" if total else "none"


def _box(problem: Description) -> str | None:
    if problem.box is None:
        return "none: exponential and power cones cannot be solved" if problem.blocks else None
    tally = Counter(block.box for block in problem.blocks)
    if len(tally) == 1:
        return problem.box
    return f"{problem.box} (by block: {', '.join(f'{count:,} {box}' for box, count in tally.items())})"


def _row(block: Block) -> tuple[str, ...]:
    return block.name, block.cone, f"{block.size:,}", f"{block.nonzeros:,}", block.box or "-"
