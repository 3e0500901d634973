"""A table of known answers, which has a row for each problem file."""

import csv
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

#: `open` means that the optimal value is not known, and `refused` that the file is not valid.
_STATUSES = ("optimal", "infeasible", "unbounded", "open", "refused")


@dataclass(frozen=True)
class Known:
    """A row of the table. With no objective, an answer is judged by its errors alone."""

    file: str
    status: str = "optimal"
    objective: float | None = None
    tolerance: float = 0.0
    tags: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        if self.status not in _STATUSES:
            raise ValueError(f"the status {self.status!r} is none of {', '.join(_STATUSES)}")

    @property
    def true_statuses(self) -> tuple[str, ...]:
        """What a solver may claim. On an ill-posed file, only the check can tell which claim holds."""
        if self.status != "open":
            return (self.status,)
        return ("optimal", "infeasible", "unbounded") if "ill-posed" in self.tags else ("optimal",)


def read_answers(path: Path) -> list[Known]:
    """Tab-separated, with the columns file, status, objective, tolerance and tags."""
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else "utf-8-sig")
        reader = csv.reader(text.splitlines(), delimiter="\t")
        lines = ([cell.strip() for cell in line] for line in reader if "".join(line).strip())
        header = [name.lower() for name in next(lines, [])]
        return [
            Known(
                row["file"],
                row["status"],
                float(row["objective"]) if row["objective"] else None,
                float(row["tolerance"] or 0),
                frozenset(row.get("tags", "").replace(",", " ").split()),
            )
            for row in (dict(zip_longest(header, line, fillvalue="")) for line in lines)
        ]
    except UnicodeDecodeError:
        raise SystemExit(f"{path}: the table is neither UTF-8 nor UTF-16; save it as UTF-8") from None
    except OSError as error:
        raise SystemExit(f"{path}: {error.strerror}") from None
    except KeyError as error:
        raise SystemExit(f"{path}:1: the table has no column {error}") from None
    except ValueError as error:
        raise SystemExit(f"{path}:{reader.line_num}: {error}") from None
