"""Tables that could be read as other numbers than their authors meant, and the options that settle them."""

import random
import re
import warnings

import numpy as np
import pytest

from clpn_io import read
from clpn_io.files.errors import InputError, InputWarning
from clpn_io.formats.tables import TableOptions, load_array

pytestmark = pytest.mark.filterwarnings("error")

BODY = [[0.5, 7], [2.5, 9.5]]
WIDE = [[0.5, 7.5, 1.5], [2.5, 9.5, 4.5]]
ROWS = "0.5,7.5,1.5\n2.5,9.5,4.5\n"


@pytest.fixture
def load(tmp_path):
    def read_text(content, **given):
        (tmp_path / "data.csv").write_text(content)
        options = TableOptions()
        for name, value in given.items():
            options = options.with_option(name, value)
        return load_array(tmp_path / "data.csv", options).tolist()

    return read_text


#: The file, whether it is refused, the cause, the cure, and what the cure gives.
DOUBTFUL = [
    ("1998,1999,2000\n" + ROWS, True, "years", {"header": 1}, WIDE),
    ("Sales\n\n1998,1999,2000\n" + ROWS, True, "years", {"header": 2}, WIDE),
    ("site,2010,2020\nnorth,0.5,7\nsouth,2.5,9.5\n", False, "years", {"header": 1}, BODY),
    ("2019\n0.5\n7\n", False, "years", {"header": 1}, [0.5, 7]),
    ("0,1,2\n9,4,4\n2,8,5\n", False, "column numbers", {"header": 1}, [[9, 4, 4], [2, 8, 5]]),
    ("0,1\n9,4\n2,8\n", False, "column numbers", {"header": 1}, [[9, 4], [2, 8]]),
    ("1,2,3\n" + ROWS, False, "column numbers", {"header": 1}, WIDE),
    ("0\n0.5\n7.0\n", False, "column numbers", {"header": 1}, [0.5, 7]),
    ("3\n0 1\n1 2\n", True, "title", {"header": 1}, [[0, 1], [1, 2]]),
    ("Links\n1,2\n2,3\n3,1\n", True, "title", {"delimiter": ","}, [[1, 2], [2, 3], [3, 1]]),
    ("Links\n1,7\n2,8\n", False, "title", {"delimiter": ","}, [[1, 7], [2, 8]]),
    ("mu\n1,7\n2,8\n", False, "decimal", {"decimal": ","}, [1.7, 2.8]),
    ("p q\n1 0.5 7\n2 2.5 9.5\n", False, "row names", {"labels": 1}, BODY),
    ("p,q\n1,0.5,7\n2,2.5,9.5\n", True, "labels", {"labels": 1}, BODY),
    ("id,p,q\n11,0.5,7\n12,2.5,9.5\n", False, "row names", {"labels": 1}, BODY),
    ('v\n""\n4\n5\n', True, "missing", {"missing": 0}, [0, 4, 5]),
    ('v\n4\n5\n""\n', True, "missing", {"missing": "skip"}, [4, 5]),
    ("v\n-\n4\n5\n", True, "missing", {"missing": 0}, [0, 4, 5]),
    ("v\n4\n\n5\n6\n", False, "missing", {"missing": 0}, [4, 0, 5, 6]),
    ("p,q\n0.5,7\n,\n2.5,9.5\n", False, "missing", {"missing": "skip"}, BODY),
    ("p,q\n1,\n2,3\n", True, "missing", {"missing": 0}, [[1, 0], [2, 3]]),
    ("p,q\n,1\n,3\n", True, "missing", {"missing": 0}, [[0, 1], [0, 3]]),
    ("p,q\n1,NA\n2,3\n", True, "missing", {"missing": "skip"}, [2, 3]),
    ("p,q,r\n0.5,7,\n2.5,9.5,\n", False, "missing", {"trailing": 1}, BODY),
    ("k,p\nu,\nv,4\nw,5\n", False, "missing", {"header": 2}, [4, 5]),
    ("k,p,q\nu,0.5,7\nv,2.5,9.5\nSum,3,16.5\n", True, "totals", {"footer": 1}, BODY),
    ("k,p,q\nu,0.5,7\nv,2.5,9.5\nMean,1.5,8.25\n", False, "mean", {"footer": 1}, BODY),
    ("0.5,7\n2.5,9.5\n3,16.5\n", False, "total", {"footer": 1}, BODY),
    ("p,q,Total\n0.5,7,7.5\n2.5,9.5,12\n", False, "total", {"trailing": 1}, BODY),
    ("0.5,7\n2.5,9.5\nSource: a survey\n", True, "ends above", {"footer": 1}, BODY),
    ("0.5,7,ok\n2.5,9.5,ok\n", True, "not a number", {"trailing": 1}, BODY),
    ("1.234;2\n", True, "ambiguous", {"decimal": "."}, [1.234, 2]),
]


@pytest.mark.parametrize(
    ("content", "refused", "cause", "cure", "clean"), DOUBTFUL, ids=lambda v: repr(v)[:24]
)
def test_a_message_names_the_cause_and_a_cure_that_works(load, content, refused, cause, cure, clean):
    with pytest.raises(InputError if refused else InputWarning) as caught:
        load(content)
    assert re.search(rf"data.csv:\d+: .*{cause}", str(caught.value))
    assert all(TableOptions().spell(*option) in str(caught.value) for option in cure.items())
    assert load(content, **cure) == clean


@pytest.mark.parametrize(
    "content",
    [
        '"p" "q"\n"1" 0.5 7\n"2" 2.5 9.5\n',
        '"p","q"\n"4",0.5,7\n"9",2.5,9.5\n',
        '"p"\t"q"\n"1"\t0.5\t7\n"2"\t2.5\t9.5\n',
        '"2021","2022"\n0.5,7\n2.5,9.5\n',
        ",2021,2022\nnorth,0.5,7\nsouth,2.5,9.5\n",
    ],
)
def test_names_that_the_file_marks_are_left_out(load, content):
    assert load(content) == BODY


@pytest.mark.parametrize(
    "table",
    [
        np.eye(2),
        np.eye(4),
        np.arange(12).reshape(3, 4),
        np.arange(1, 13).reshape(2, 6),
        [[1, 2, 3], [7, 1, 4], [2, 2, 9]],
        [[1, 2, 3], [10, 20, 30], [100, 200, 300]],
        [[0, 1, 2], [1, 0, 1.5], [2, 1.5, 0]],
        [[0, 1], [1, 2], [2, 0]],
        [[0, 1], [-2, -3]],
        [[1, 0], [0, 1], [1, 1]],
        [[1, 2], [0.5, 3]],
        [[1], [2], [3]],
        [[0], [0.5], [1]],
        [[2000, 2050, 2100], [3, 4, 6]],
        [[2001, 2002], [2003, 2007]],
        [[2021, 1.5], [2022, 2.5]],
    ],
    ids=lambda table: str(np.array(table).tolist())[:40],
)
def test_plain_tables_raise_no_alarm(load, table):
    text = "".join(",".join(f"{value:g}" for value in row) + "\n" for row in table)
    assert load(text) == np.squeeze(table).tolist()


def test_an_option_also_says_that_a_row_is_data(load):
    assert load("1998,1999,2000\n" + ROWS, header=0) == [[1998, 1999, 2000], *WIDE]
    assert load("u,1,2\nv,3,5\nTotal,4,7\n", footer=0) == [[1, 2], [3, 5], [4, 7]]
    assert load('"p"\n"1" 5\n"2" 7\n', labels=0) == [[1, 5], [2, 7]]
    assert load("1.234;2\n", decimal=",") == [1234, 2]
    assert load("1:2\n", delimiter=":") == [1, 2]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("header", -1),
        ("header", 0.5),
        ("footer", "x"),
        ("delimiter", ",,"),
        ("decimal", ";"),
        ("missing", "x"),
    ],
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        TableOptions().with_option(name, value)


def test_a_bounds_file_takes_the_options_and_is_told_them_in_its_own_spelling(tmp_path):
    (tmp_path / "m.clp").write_text("var x: nonneg(2)\nmaximize sum(x)\n")
    (tmp_path / "u.csv").write_text("k\tu\na\t1\nb\t2\nTotal\t3\n")
    bounds = tmp_path / "b.yaml"
    bounds.write_text("variables: {x: {upper: {file: u.csv}}}")
    with pytest.raises(InputError, match="write footer: 1"):
        read(tmp_path / "m.clp", bounds=bounds)
    bounds.write_text('variables: {x: {upper: {file: u.csv, footer: 1, header: 1, delimiter: "\\t"}}}')
    assert read(tmp_path / "m.clp", bounds=bounds).solve().objective == pytest.approx(3)


def test_any_table_with_any_options_is_read_or_refused(load):
    chance = random.Random(0)
    cells = ["", "", "0", "1", "2", "2021", "1.5", "1,5", '"1"', '""', "NA", "x", "Total", "inf", "-"]
    choices = {"header": [0, 1, 1e30], "footer": [0, 1, 1e30], "labels": [0, 1, 9], "trailing": [0, 1, 9]}
    choices |= {"delimiter": [",", "space"], "decimal": [",", "."], "missing": [0, "skip"]}
    for _ in range(1500):
        mark, width = chance.choice(",;\t "), chance.randint(1, 4)
        rows = [chance.choices(cells, k=width + (chance.random() < 0.1)) for _ in range(chance.randint(1, 4))]
        given = {name: chance.choice(values) for name, values in choices.items() if chance.random() < 0.2}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            try:
                table = np.array(load("\n".join(map(mark.join, rows)), **given))
            except InputError as error:
                assert error.line
            else:
                assert table.size and not np.isnan(table).any()
