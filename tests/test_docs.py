"""Every `python` block of the manual runs, and so does every `$ clpn` line of a `console` block.

A page runs in order, in one namespace and in one folder that holds a copy of data/. A command must exit
with 0, unless a comment after it says otherwise, as in `# exit 5`.
"""

import re
import runpy
import shlex
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


def examples(page):
    text = page.read_text(encoding="utf-8")
    for block in BLOCK.finditer(text):
        if block[2] in ("python", "console"):
            yield block[2], text.count("\n", 0, block.start(3)), textwrap.dedent(block[3])


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name)
def test_examples_run(page, clpn):
    namespace = {}
    for language, line, code in examples(page):
        if language == "python":
            exec(compile("\n" * line + code, str(page), "exec"), namespace)
            continue
        for command in re.findall(r"^\$ clpn (.*)", code.replace("\\\n", " "), re.MULTILINE):
            expected = re.search(r"# exit (\d+)", command)
            run = clpn(*shlex.split(command, comments=True))
            assert run.code == (int(expected[1]) if expected else 0), f"clpn {command}\n{run.err}"


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", re.sub(r"`[^`]*`", "", prose(page))):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_tutorial_shows_the_model_that_it_solves():
    model = re.sub(r"#.*\n", "", (ROOT / "data" / "workshop.clp").read_text(encoding="utf-8"))
    assert model in (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


def test_each_line_of_the_tutorials_picture_touches_the_zonotope(tmp_path):
    script = runpy.run_path(str(ROOT / "docs" / "draw_zonotope.py"))
    hours, profit = script["outline"]().T
    for projector in ("wolfe", "interior"):
        step = script["newton_steps"](projector)[0]
        line = step.gamma + step.multiplier * (hours - script["BOOKED"])
        assert min(line - profit) == pytest.approx(0, abs=1e-6)
    script["draw"](tmp_path / "picture.png")
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
