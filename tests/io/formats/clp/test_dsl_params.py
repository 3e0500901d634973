"""A caller replaces a param by a number, an array or a data file, and `load` takes a table's options."""

from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from clpn_io import InputError, InputWarning
from clpn_io.formats.clp.reader import read_clp

pytestmark = pytest.mark.filterwarnings("error")

MODEL = (
    'param c = load("absent.csv", header=1)\nparam twice = 2 * c\nvar x: real(2)\nminimize sum(twice * x)\n'
)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("years.csv").write_text("2021,2022\n3,4\n")
    Path("bare.csv").write_text("3,4\n")
    np.save("c.npy", [3, 4])


@pytest.mark.parametrize(
    ("value", "costs", "loaded"),
    [
        *((number, [6, 6], ()) for number in (3, np.float32(3), "3", " 3e0 ")),
        *(
            (array, [6, 8], ())
            for array in ([3, 4], (3, 4), np.array([[3, 4]]), sparse.csr_array([[3, 4]]), "[3, 4]")
        ),
        ("years.csv", [6, 8], ("years.csv",)),
        (Path("c.npy"), [6, 8], ("c.npy",)),
        ('load("bare.csv")', [6, 8], ("bare.csv",)),
    ],
)
def test_a_given_value_replaces_the_param_and_reaches_those_below(value, costs, loaded):
    model = read_clp(MODEL, "elsewhere/m.clp", params={"c": value})
    assert (model.c.tolist(), model.source.loaded) == (costs, loaded)


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        *(
            (None, "not None"),
            ([1, np.nan], "NaN"),
            ([1j, 2], "complex"),
            (["a"], "text"),
            ({1: 2}, "a number"),
        ),
        *(
            ([[1], [2, 3]], "rows of one length"),
            (np.ones((1, 1, 2)), "3 axes"),
            (np.ma.masked_all(2), "masked"),
        ),
        *(("3,5", "no file of that name"), (Path("none.csv"), "no such file"), ("[1, 2", "never closed")),
        *(("nan", "NaN"), ("[1, b]", "unknown name 'b'"), ("[1]\nvar y: real", "one value"), ("", "no file")),
    ],
)
def test_a_bad_value_is_refused_by_the_params_name(value, reason):
    with pytest.raises(InputError, match=f"m.clp:1:7: the value given for 'c': .*{reason}"):
        read_clp(MODEL, "m.clp", params={"c": value})


def test_an_unknown_name_is_refused():
    with pytest.raises(InputError, match="no param 'twise'; did you mean 'twice'"):
        read_clp(MODEL, "m.clp", params={"twise": 1})


def test_a_param_may_leave_its_value_and_the_sizes_to_the_caller():
    text = "param c\nvar x: real(len(c))\nminimize c @ x"
    assert read_clp(text, "m.clp", params={"c": [1, 2, 3]}).c.tolist() == [1, 2, 3]
    with pytest.warns(InputWarning, match="m.clp:1:7: in the value given.*comma"):
        assert read_clp(text, "m.clp", params={"c": "[1 -2]"}).c.tolist() == [-1]


@pytest.mark.parametrize(
    ("content", "options", "costs"),
    [
        ("2021;2022\n1,5;2\n", 'header=1, delimiter=";"', [1.5, 2]),
        (
            "7\t1,5\t2\t9\n8\t1\t1\t9\n",
            "labels=1, trailing=1, footer=n, decimal=',', delimiter='tab'",
            [1.5, 2],
        ),
        ('x\n""\n1.5\n', "missing=-2 * n", [-2, 1.5]),
        ('x\n""\n1.5\n2\n', 'missing="skip"', [1.5, 2]),
        ('x\n""\n1.5\n2\n', "missing=skip", [1.5, 2]),
        ("1#2\n", 'delimiter="#"', [1, 2]),
    ],
)
def test_load_takes_the_options_of_a_table(content, options, costs):
    Path("c.csv").write_text(content)
    text = f'param n = 1\nparam c = load("c.csv", {options})\nvar x: real(2)\nminimize c @ x'
    assert read_clp(text, "m.clp").c.tolist() == costs
