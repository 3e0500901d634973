"""Damaged copies of small files: each gives a sound model or an error with its line."""

import random
import re

import numpy as np
import pytest
from model_files import CBF, DENSE, SDPA, assert_same_model, read_string

from clpn_io.errors import InputError
from clpn_io.writers import write_model

WORDS = [
    *[
        "",
        "0",
        "-1",
        "1",
        "2",
        "5",
        "40",
        "0.5",
        "1e9",
        "1e308",
        "-1e999",
        "9" * 30,
        "nan",
        "inf",
        "1e",
        "--1",
    ],
    *["\n", "\r", "\f", "*", '"', "#", "{", "}", "=", ",", "é", "٣", "²", "\u2028", "\x1c", "1_0", "x"],
    *["VAR", "CON", "INT", "ACOORD", "CHANGE", "Q", "EXP", "@9:POW", "@0:Q", "\n*INTEGER\n*", "\n*RANK1\n"],
]


def mutate(text, rng):
    pieces = re.split(rng.choice([r"(\s+)", r"(?<=\n)", r"(?<=\n\n)", ""]), text)
    at, other = rng.randrange(len(pieces)), rng.randrange(len(pieces))
    match rng.randrange(7):
        case 0:
            del pieces[at]
        case 1:
            pieces.insert(at, pieces[other])
        case 2:
            pieces[at], pieces[other] = pieces[other], pieces[at]
        case 3:
            del pieces[at + 1 :]
        case 4:
            pieces.insert(at, rng.choice(WORDS))
        case _:
            pieces[at] = rng.choice(WORDS)
    return "".join(pieces)


def check_outcome(folder, text, rng):
    """Whether the text was read."""
    name, duplicates = rng.choice(["a.dat-s", "a.dat", "a.cbf"]), rng.choice(["error", "sum", "last"])
    try:
        model = read_string(folder, text, name, duplicates=duplicates)
    except InputError as error:
        assert 1 <= error.line <= text.count("\n") + text.count("\r") + 1
        assert len(str(error).splitlines()) == 1
        return False
    assert model.A.shape == (model.rows.size, model.variables.size) == (len(model.b), len(model.c))
    model.A.check_format()
    assert model.A.has_canonical_format
    assert model.A.data.all()
    assert all(np.isfinite(values).all() for values in (model.A.data, model.b, model.c, model.offset))
    copy = folder / ("copy.dat-s" if model.source.format == "sdpa" else "copy.cbf")
    write_model(model, copy)
    assert_same_model(read_string(folder, copy.read_bytes()), model)
    return True


@pytest.mark.filterwarnings("ignore::clpn_io.errors.InputWarning")
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", [SDPA + "*INTEGER\n*2\n", DENSE, CBF], ids=["sparse", "dense", "cbf"])
def test_mutations(tmp_path, seed):
    rng = random.Random(0)
    outcomes = set()
    for _ in range(250):
        text = seed
        for _ in range(rng.choice([1, 1, 2, 4])):
            text = mutate(text, rng)
        outcomes.add(check_outcome(tmp_path, text, rng))
    assert outcomes == {True, False}
