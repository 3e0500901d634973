"""Damaged copies of small files: each gives a sound model or an error with its line."""

import random

import numpy as np
import pytest
from fuzzing import mutate
from model_files import CBF, DENSE, SDPA, assert_same_model, read_string

from clpn_io.files.errors import InputError
from clpn_io.formats.writing import write_model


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


@pytest.mark.filterwarnings("ignore::clpn_io.files.errors.InputWarning")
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
