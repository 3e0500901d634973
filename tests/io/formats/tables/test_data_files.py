"""CSV, Matrix Market and .npy files, as people save them."""

import gzip
from io import BytesIO

import numpy as np
import pytest
from scipy import io, sparse

from clpn_io.files.errors import InputError, InputWarning
from clpn_io.formats.tables import load_array

TABLE = [[1.5, -2, 0.25], [1000, 0.05, 3]]
BANNER = "%%MatrixMarket matrix coordinate real general\n"


@pytest.fixture
def load(tmp_path):
    def read(content, name="data.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        array = load_array(tmp_path / name)
        return (array.toarray() if sparse.issparse(array) else array).tolist()

    return read


def npy(array):
    stream = BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "1.5,-2,0.25\n1000,0.05,3",
        "a,b,c\r\n1.5, -2, .25\r\n\r\n1e3, 5D-2, +3\r\n,,\r\n",
        "Größe;b;c\n1,5;-2;0,25\n1000;0,05;3\n".encode("latin-1"),
        "a\tb\tc\n1,5\t−2\t0,25\n1\xa0000\t0,05\t3\n".encode("utf-16"),
        "\ufeffsep=;\n1.5;-2;0.25;\n1000;0.05;3;\n",
        "1,5;-2;0,25\n1.000,0;0,05;3\n",
        '"a","b","c"\n"1,5","-2","0,25"\n"1000","0,05","3"\n',
        '1.5,-2,0.25\n"1,000.00",0.05,3\n',
        '"1.5","-2","0.25"\n"1000","0.05","3"\n',
        "# saved by hand\n 1.5   -2  0.25\n1000  0.05  3\n",
        "1,5 -2 0,25\n1000 0,05 3\n",
        "Exposures; as of spring, 2024 (draft)\n\n1Y,10Y,2024-01-31\n1.5,-2,0.25\n1000,0.05,3\n",
        "factor,a,b,c\nsize,1.5,-2,0.25\nvalue,1000,0.05,3\n",
        ",0,1,2\n0,1.5,-2,0.25\n1,1000,0.05,3\n",
        '"","a","b","c"\n"1",1.5,-2,0.25\n"2",1000,0.05,3\n',
        ";a;b;c\n;1,5;-2;0,25\n;1000;0,05;3\n",
        gzip.compress(b"1.5,-2,0.25\n1000,0.05,3", mtime=0),
        npy(np.array(TABLE)),
        npy(np.asfortranarray(TABLE).astype(">f8")),
        "%%MatrixMarket matrix array real general\n% by columns\n2 3\n1.5\n1d3\n-2\n.05\n.25\n3\n",
    ],
    ids=lambda content: repr(content)[:40],
)
def test_every_spelling_gives_the_same_table(load, content):
    assert load(content) == TABLE


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("7", 7),
        ("1\n2\n", [1, 2]),
        ("1,2,3\n", [1, 2, 3]),
        ("1,2\n3,4\n", [[1, 2], [3, 4]]),
        ("a,b\n1,2\n3,4\n", [[1, 2], [3, 4]]),
        ("mu\n1,2\n3,4\n5\n", [1.2, 3.4, 5]),
        ("0,1\n0,07\n", [0.1, 0.07]),
        ("1,234;2\n", [1.234, 2]),
        ("1.234;0.5\n", [1.234, 0.5]),
        ("upper\n1\ninf\n", [1, np.inf]),
        (BANNER + "3 1 1\n3 1 6\n", [0, 0, 6]),
        (BANNER + "2 2 0\n", [[0, 0], [0, 0]]),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n", [[0, 1], [1, 0]]),
        (npy(np.array([[True, False]])), [[1, 0]]),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_shapes_and_close_calls(load, content, expected):
    assert load(content) == expected


@pytest.mark.parametrize(
    ("content", "doubt", "expected"),
    [
        (BANNER + "2 1 3\n2 1 5\n1 1 7\n2 1 1\n", "on line 3 and line 5", [7, 6]),
        ("0,1,2\n0.5,2,3\n", "data.csv:1: this row is read as data", [[0, 1, 2], [0.5, 2, 3]]),
    ],
)
def test_a_doubtful_reading_comes_with_a_warning(load, content, doubt, expected):
    with pytest.warns(InputWarning, match=doubt):
        assert load(content) == expected


@pytest.mark.parametrize("layout", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize("sign", [0, 1, -1])
def test_matrix_market_files_from_scipy(tmp_path, layout, sign):
    square = np.random.default_rng(0).normal(size=(4, 4))
    matrix = square + sign * square.T
    io.mmwrite(tmp_path / "A.mtx", layout(matrix))
    assert np.array_equal(sparse.coo_array(load_array(tmp_path / "A.mtx")).toarray(), matrix)


@pytest.mark.parametrize(
    ("content", "line", "reason"),
    [
        ("", 1, "no numbers"),
        ("a,b\n", 1, "no numbers"),
        ("1,2,3\n4,5\n", 2, "line 1 has 3 values, but this row has 2"),
        ("1,,3\n", 1, "column 2 is empty"),
        ("1,2\n3,x\n", 2, "column 2: 'x' is not a number"),
        ("1,x\n3,4\n", 1, "'x' is not a number"),
        ("x,2\n3,4\n", 1, "'x' is not a number"),
        ("1,2\ntotal,2\n", 2, "'total' is not a number"),
        ("0.1O\n0.2\n", 1, "not a number"),
        ("０．１\n0.2\n", 1, "not a number"),
        ("1,2,ok\n3,4,ok\n", 1, "column 3: 'ok' is not a number"),
        ("nan\n1\n", 1, "NaN"),
        ("#DIV/0!\n1\n", 1, "not a number"),
        ("5%,1\n6%,2\n", 1, "not a number"),
        ("1.234;2\n", 1, "ambiguous"),
        ('"1,234",2\n', 1, "ambiguous"),
        ("0,5;1\n1.234;2\n", 2, "ambiguous"),
        ("0,5;1\n0.5;2\n", 2, "decimal mark"),
        ("a,b\n0,5,1,5\n", 2, "names 2 columns"),
        ("0,5\n1\n2,5\n", 2, "decimal commas"),
        ("%%MatrixMarket matrix coordinate complex general\n1 1 0\n", 1, "a real matrix"),
        (BANNER, 1, "cut off"),
        (BANNER + "2 2 2000000000\n1 1 1\n", 2, "but the file has 1"),
        (BANNER + "1000000000 2 0\n", 2, "limit"),
        (BANNER + "2 2 1\n3 1 1\n", 3, "out of range"),
        (BANNER + "2 2 1\n1 1 1,5\n", 3, "decimal point"),
        (BANNER.replace("general", "symmetric") + "2 2 2\n2 1 1\n1 2 1\n", 4, "one triangle"),
        (npy(np.array([print], dtype=object)), None, "could run code"),
        (npy(np.array([1j])), None, "real numbers"),
        (npy(np.zeros((1, 1, 1))), None, "a vector or a matrix"),
        (npy(np.array([1, np.nan])), None, "entry [1] is NaN"),
        (npy(np.zeros(9))[:-1], None, "promises 72 bytes"),
        (npy(np.zeros(9))[:20], None, "damaged"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_what_cannot_be_read_for_certain_is_refused(load, content, line, reason):
    with pytest.raises(InputError) as caught:
        load(content)
    assert reason in caught.value.message
    assert caught.value.line == line
