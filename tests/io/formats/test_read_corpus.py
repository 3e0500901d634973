"""Other people's files: each is read and survives a round trip, or is refused for its true cause."""

import csv

import pytest
from model_files import assert_same_model

from clpn_io.files.errors import InputError
from clpn_io.formats.reading import read_model
from clpn_io.formats.writing import write_model

CAUSES = {
    "example_rank1_dual.cbf": "rank one",
    "cccq_002.cbf": "SVECQE",
    "gse_2.cbf": "QCECONES",
    "bad_obj_sense.cbf": "MIN or MAX",
    "bad_cone_string_A.cbf": "unknown cone",
    "bad_cone_string_C.cbf": "unknown cone",
    "emptyfile.cbf": "empty",
    "psdvar_wrongorder.cbf": "PSDCON is given twice",
    "var_wrongsum.cbf": "add up to",
    "bad_blocks.sdpa": "3 block sizes, found 2",
    "bad_diag.sdpa": "off the diagonal",
    "bad_entry.sdpa": "matrix block row column value",
    "blocksizes_0.dat-s": "block size",
    "int_var.dat-s": "integer variable 4",
    "objcoeff_toofew.dat-s": "3 objective values, found 2",
    "broken_momentmatrix+.dat-s": "comment must start",
    "example_small_ind.dat-s": "indicator",
}


def files(corpus, readable):
    with (corpus / "answers.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    return [corpus / row["file"] for row in rows if (row["tags"] not in ("invalid", "dialect")) == readable]


def test_refusals_name_their_cause(corpus):
    for path in files(corpus, readable=False):
        with pytest.raises(InputError) as caught:
            read_model(path)
        assert caught.value.line
        assert CAUSES.get(path.name, "corrupted line") in caught.value.message


def test_small_files_survive_a_round_trip(corpus, tmp_path):
    small = [path for path in files(corpus, readable=True) if path.stat().st_size < 10_000]
    assert len(small) > 50
    for path in small:
        model = read_model(path)
        copy = tmp_path / ("copy.dat-s" if model.source.format == "sdpa" else "copy.cbf")
        write_model(model, copy)
        assert_same_model(read_model(copy), model)
