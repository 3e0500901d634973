"""Compression, encodings, line ends, and the choice of a reader."""

import bz2
import gzip
import lzma
import os
import threading

import pytest
from model_files import CBF, SDPA, assert_same_model, read_string, refusal

from clpn_io.files.errors import InputError
from clpn_io.formats.reading import read_model

SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 LE, unmarked": lambda text: text.encode("utf-16-le"),
    "UTF-16 BE, unmarked": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Latin-1": lambda text: text.encode("latin-1"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "Ctrl-Z": lambda text: text.encode() + b"\x1a",
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz of UTF-16": lambda text: lzma.compress(text.encode("utf-16")),
}


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize("text", ["* Größe \x85\n" + SDPA, "# Größe \x85\n" + CBF], ids=["sdpa", "cbf"])
def test_however_it_was_saved(tmp_path, text, how):
    assert_same_model(read_string(tmp_path, SAVED[how](text), "a.gz"), read_string(tmp_path, text))
    assert refusal(tmp_path, SAVED[how](text + "1 x\n")).line == text.count("\n") + 1


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b" \n\n", "empty"),
        (b"Dear reader,\n", "--format"),
        (SDPA.encode() + bytes(9), "binary"),
        (SDPA.encode("utf-16")[:-1], "cut off"),
        (gzip.compress(SDPA.encode())[:-9], "cut off"),
        (lzma.compress(SDPA.encode())[:-9], "cut off"),
        (gzip.compress(SDPA.encode())[:-8] + bytes(8), "damaged"),
        (b"BZh9 and so on", "damaged"),
        (b"PK\x03\x04", "zip"),
    ],
    ids=range(10),
)
def test_what_is_not_a_model(tmp_path, content, words):
    assert words in refusal(tmp_path, content).message


def test_what_is_not_a_file(tmp_path):
    for path in (tmp_path, tmp_path / "absent.cbf"):
        with pytest.raises(InputError, match="cannot read"):
            read_model(path)


def test_a_named_format_overrules_the_content(tmp_path):
    assert "expected a keyword" in refusal(tmp_path, SDPA, format="cbf").message
    with pytest.raises(ValueError, match="format"):
        read_string(tmp_path, SDPA, format="lp")
    with pytest.raises(ValueError, match="duplicates"):
        read_string(tmp_path, SDPA, duplicates="first")


def test_the_dsl_is_known_by_its_content(tmp_path):
    assert read_string(tmp_path, "# t\nvar x: nonneg(2)\nminimize sum(x)\n", "a.cbf").source.format == "clp"


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
def test_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=(gzip.compress(CBF.encode()),), daemon=True).start()
    assert_same_model(read_model(pipe), read_string(tmp_path, CBF))
