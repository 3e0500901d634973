"""Every `python` block of the manual runs, and so does every `$ clpn` line of a `console` block.

A page runs in order, in one namespace and in one folder that holds a copy of data/. A command must exit
with 0, unless a comment after it says otherwise, as in `# exit 5`.
"""

import re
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
