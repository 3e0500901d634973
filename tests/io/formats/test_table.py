"""A row in the table of formats is all that the commands need to know about a format."""

import gzip
import pickle
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from clpn_io import load_result
from clpn_io.files.text import read_bytes
from clpn_io.formats import table
from clpn_io.formats.clp.reader import read_clp
from clpn_io.model import Source
from clpn_io.model.solution import Solution

MODEL = "var x: nonneg(2)\nmaximize x[0] + 2 * x[1]\nsubject to\n    total: sum(x) <= 3\n"
SIGNATURE = b"TOY\0"


def lazy_functions(record):
    if isinstance(record, table.Lazy):
        yield record
    elif is_dataclass(record):
        for field in fields(record):
            yield from lazy_functions(getattr(record, field.name))


@pytest.mark.parametrize("row", table.FORMATS, ids=lambda row: row.name)
def test_every_function_that_a_row_names_exists(row):
    functions = [function.load() for function in lazy_functions(row)]
    assert functions and all(map(callable, functions))


def test_no_name_or_suffix_belongs_to_two_formats():
    words = [word for row in table.FORMATS for word in (row.name, *row.suffixes)]
    assert len(words) == len(set(words))
    assert all(set(row.writer.suffixes) <= set(row.suffixes) for row in table.FORMATS if row.writer)


@pytest.fixture
def toy(scratch, monkeypatch):
    """Adds a text format and a binary one, and writes the same model in the DSL and in the text format."""

    def lazy(function):
        return SimpleNamespace(load=lambda: function)

    def pack(value):
        return SIGNATURE + pickle.dumps(value)

    def unpack(path):
        return pickle.loads(read_bytes(path).removeprefix(SIGNATURE))

    def read_text(text, path, _):
        return replace(read_clp(text.removeprefix("TOY\n"), path), source=Source(path, "text"))

    text = table.FileFormat(
        "text", "Text", (".text",), table.TextReader("TOY", lazy(read_text)), None, table.NAMED_LAYOUT
    )
    binary = table.FileFormat(
        "toy",
        "Toy",
        (".toy",),
        table.BinaryReader(SIGNATURE, lazy(lambda path: replace(unpack(path), source=Source(path, "toy")))),
        table.Writer((".toy",), lazy(lambda model: ([pack(model)], []))),
        table.NAMED_LAYOUT,
        table.Results(
            read=lazy(lambda path, _: unpack(path)),
            write=lazy(lambda answer, path: Path(path).write_bytes(pack(Solution(answer.x, answer.y)))),
            is_result=lazy(lambda path: isinstance(unpack(path), Solution)),
        ),
    )
    monkeypatch.setattr(table, "FORMATS", (*table.FORMATS, text, binary))
    Path("model.clp").write_text(MODEL)
    Path("text").write_text("TOY\n" + MODEL)


@pytest.mark.parametrize("name", ["text", "toy"])
def test_a_new_row_gets_every_command(clpn, toy, name):
    assert clpn("convert", "model.clp", "model.toy.gz").code == 0
    assert gzip.decompress(Path("model.toy.gz").read_bytes()).startswith(SIGNATURE)
    Path("model.toy.gz").rename("toy")  # Without a suffix, only the content can tell the format.
    assert clpn("info", name, "--json").json["format"] == name
    assert name.title() in clpn("info", name, "--format", name).out

    Path("bounds.yaml").write_text("variables:\n  x: {upper: 2}\n")
    problem = (name, "--bounds", "bounds.yaml")
    solved = clpn("solve", *problem, "--json", "-o", "a.sol", "-o", "a.h5", "-o", "a.toy")
    assert solved.json["objective"] == pytest.approx(5, abs=1e-5)
    assert solved.json["binding"] == ["x upper"]
    assert np.allclose(load_result("a.h5").primal["x"], [1, 2], atol=1e-5)
    assert [clpn("check", *problem, file).code for file in ("a.sol", "a.h5", "a.toy")] == [0, 0, 0]


def test_a_new_row_reaches_batches_and_the_help(clpn, toy):
    from clpn_io.batch.inputs import find_inputs

    Path("in").mkdir()
    clpn("convert", "model.clp", "in/model.toy")
    clpn("solve", "model.clp", "-o", "in/result.toy")
    with pytest.warns(UserWarning, match="not taken as problems: result.toy"):
        assert find_inputs(["in"], Path("out"), ()) == [str(Path("in/model.toy"))]
    assert "toy.gz" in clpn("convert", "--help").out
    assert "{sol,mat,h5,toy}" in clpn("solve", "--help").out
