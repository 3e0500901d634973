"""The bulk conversion gives the very doubles that `float` does, and declines whatever is not plain."""

import itertools
import math
import random
import re
from decimal import Decimal

import numpy as np
import pytest

from clpn_io.files.decimals import plain_numbers, plain_table
from clpn_io.files.errors import InputError
from clpn_io.files.rows import Rows, Syntax

#: Easy numbers beside a hard one, since a text that has too many hard ones is declined.
EASY = ["1.5"] * 4


def assert_exact(fields):
    found = plain_numbers(" ".join(fields))
    wanted = np.array([float(field.lower().replace("d", "e")) for field in fields])
    assert found.tobytes() == wanted.tobytes()


@pytest.mark.parametrize("spelling", ["{!r}", "{:.18e}", "{:+.16E}", "{:g}", "{:.3f}", "{:.0f}", "{:#.0f}"])
@pytest.mark.parametrize("decades", [1, 15, 200])
def test_every_usual_spelling_is_converted_exactly(spelling, decades):
    draw = np.random.default_rng(decades)
    spread = min(decades, 15) if spelling.endswith("f}") else decades
    values = draw.normal(size=5000) * 10.0 ** draw.uniform(-spread, spread, 5000)
    assert_exact([spelling.format(value) for value in values.tolist()])


def test_numbers_next_to_a_tie_round_the_right_way():
    draw, fields = random.Random(0), []
    for _ in range(3000):
        value = draw.uniform(1, 10) * 10.0 ** draw.choice([-40, -3, 0, 14, 15, 16, 17, 18, 40])
        tie = (Decimal(value) + Decimal(math.nextafter(value, math.inf))) / 2
        fields += [f"{tie:.18e}", f"{tie:.17e}", *EASY]
    assert_exact(fields)


@pytest.mark.parametrize(
    "field",
    [
        *("-0", "-0.0", ".5", "-.5D+1", "5.", "5.e3", "007", "1e-0000000000003", "1e23", "9007199254740993"),
        *("9999999999999999999", "18446744073709551617", "1844674407.3709551617", "1" + "0" * 30),
        *("0.000012345678901234567", "0." + "0" * 30 + "1", "0.1" + "0" * 22 + "1", "1." + "0" * 19 + "1"),
        *("5e-324", "2.2250738585072011e-308", "1e-400", "1e-4294967297", "1.7976931348623157e308", "0e999"),
    ],
)
def test_the_ends_of_the_range_are_exact(field):
    assert_exact([field, *EASY])
    assert_exact([*EASY, field])


def test_exactly_the_well_formed_fields_are_taken():
    number = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
    for length in range(1, 6):
        for field in map("".join, itertools.product("1.e-", repeat=length)):
            if number.fullmatch(field):
                assert_exact([*EASY, field, "2"])
            else:
                assert plain_numbers(" ".join([*EASY, field, "2"])) is None, field


@pytest.mark.parametrize(
    "field", ["nan", "inf", "1e999", "1,5", "1_0", "0x1", "1/2", "1:2", "٣", "1\f2", "1+1"]
)
def test_other_text_is_declined(field):
    assert plain_numbers(" ".join([*EASY, field])) is None


def test_a_table_may_be_padded_and_have_blank_lines():
    rows, columns, values = plain_table("\n  1\t22  0.5 \n\n 123456789 0 -1e2 \n007 8 3", 2)
    assert (rows.tolist(), columns.tolist()) == ([1, 123456789, 7], [22, 0, 8])
    assert values.tolist() == [0.5, -100, 3]


@pytest.mark.parametrize(
    "lines",
    [
        *("1 2\n3 4 5 6", "1 2 3 4 5 6", "1 2\n3\n4 5 6", "1 2 3\n4 5", ""),
        *("1.0 2 3", "1 2.5 3\n1 2 3.5", "1e1 2 3", "-1 2 3", "1 +2 3", "4294967297 2 3"),
    ],
)
def test_a_table_of_another_shape_is_declined(lines):
    assert plain_table(lines, 2) is None


def test_a_long_table_keeps_its_other_spellings_and_its_messages():
    def table(odd_line):
        lines = [f"{k} {k % 7} {k / 7!r}" for k in range(30_000)]
        lines[20_000] = odd_line
        text = "\n".join(lines) + "\n"
        return Rows(text, "long.txt", Syntax("#"), 0, len(text)).table(("row", "column", "value"))

    row, column, value = table(f"2e4 1.0 {20_000 / 7!r} # spelt as MATLAB would")
    count = np.arange(30_000)
    assert (row == count).all() and (column == count % 7).all() and (value == count / 7).all()
    with pytest.raises(InputError, match=r"long.txt:20001.*'1.2.3' is not a number"):
        table("1 1 1.2.3")
