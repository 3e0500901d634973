"""Input past the limits is refused before anything large is allocated."""

import bz2
import gzip
import lzma
import os
import subprocess
import sys
import tracemalloc

import pytest
from model_files import SDPA, read_string, refusal

from clpn_io.files import limits

CBF_START = "VER\n1\nOBJSENSE\nMIN\n"


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("1\n1\n1000000000\n1\n1 1 1 1 1\n", 3),
        ("1\n1\n-1000000000\n1\n1 1 1 1 1\n", 3),
        ("1\n1\n1e300\n1\n1 1 1 1 1\n", 3),
        (f"1\n2\n2\n{limits.MAX_ORDER + 1}\n1\n", 4),
        ("1\n3\n20000\n20000\n2\n1\n", 4),
        ("1000000000\n1\n2\n1\n", 1),
        ("1\n" + "9" * 5000 + "\n2\n1\n", 2),
        (CBF_START + "PSDVAR\n1\n1000000000\n", 7),
        (CBF_START + "PSDCON\n3\n2\n20000\n20000\n", 9),
        (CBF_START + "VAR\n1000000000 1\nF 1000000000\n", 6),
        (CBF_START + "CON\n1000000000000 1\nL= 1000000000000\n", 6),
    ],
    ids=range(11),
)
def test_a_header_past_the_limits(tmp_path, text, line):
    tracemalloc.start()
    error = refusal(tmp_path, text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert error.line == line
    assert "limit" in error.message
    assert peak < 50e6


@pytest.mark.parametrize(
    "text", ["200000000\n1\n2\n1\n", "1\n1\n20000\n1\n{1}\n", CBF_START + "ACOORD\n2000000000\n0 0 1\n"]
)
def test_a_count_is_not_trusted_for_allocation(tmp_path, text):
    tracemalloc.start()
    refusal(tmp_path, text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def test_the_last_entry_of_the_largest_matrix(tmp_path):
    n = limits.MAX_ORDER
    model = read_string(tmp_path, f"1\n1\n{n}\n1\n1 1 {n} {n} 1\n")
    assert model.A.indices.tolist() == [n * (n + 1) // 2 - 1]


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_a_decompression_bomb(tmp_path, monkeypatch, compress):
    content = compress(SDPA.encode()) + compress(b" " * (1 << 20)) * 8
    assert read_string(tmp_path, content).A.nnz == 5
    monkeypatch.setattr(limits, "MAX_EXPANSION", [(1 << 20, 200)])
    assert "decompresses to more than 1 MiB" in refusal(tmp_path, content).message


@pytest.mark.parametrize("compress", [bytes, gzip.compress])
def test_a_file_past_the_size_limit(tmp_path, monkeypatch, compress):
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    assert "limit" in refusal(tmp_path, compress(SDPA.encode() + b"\n" * 1000)).message


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_a_model_that_memory_cannot_hold(tmp_path):
    (tmp_path / "a").write_text("1\n1\n22000\n1\n1 1 1 1 1\n")
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))\n"
        "from clpn_io.files.errors import InputError; from clpn_io.formats.reading import read_model\n"
        f"try: read_model({str(tmp_path / 'a')!r})\n"
        "except InputError as error: print(error)"
    )
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=environment)
    assert "too large for the memory available" in done.stdout
