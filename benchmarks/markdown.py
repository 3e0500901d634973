"""Markdown tables, and placing them in a page."""

import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def figure(value: float | None) -> str:
    """Three significant digits, never with an exponent."""
    if value is None:
        return "–"
    if value >= 100 or value == 0:
        return f"{value:,.0f}"
    return f"{value:#.3g}".rstrip(".") if value >= 1e-4 else f"{value:.6f}"


def publish(page: Path, name: str, text: str, pictures: Iterable[Path]) -> None:
    """Put the text between the page's `<!-- name -->` and `<!-- /name -->`, and linked files beside it."""
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    before, _, rest = page.read_text(encoding="utf-8").partition(opening)
    _, found, after = rest.partition(closing)
    if not found:
        raise SystemExit(f"{page}: there is no {opening} ... {closing} to fill")
    page.write_text(f"{before}{opening}\n{text.strip()}\n{closing}{after}", encoding="utf-8")
    for picture in pictures:
        if picture.parent.resolve() != page.parent.resolve():
            shutil.copy(picture, page.parent)
