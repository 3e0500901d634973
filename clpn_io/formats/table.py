"""The table of file formats. Detection, reading, writing, batches and the command's options all follow it.

To add a format, write its folder and give it a row in `FORMATS`.

The table is plain data. It names each function in a string, such as "cbf.reader:read_cbf", so that a run
imports only the formats that it uses, and so that the command can list its options before NumPy is loaded.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import PurePath
from typing import TYPE_CHECKING, Generic, TextIO, TypeVar

if TYPE_CHECKING:
    from clpn_io.files.entries import Duplicates
    from clpn_io.files.passages import Passage
    from clpn_io.model import Model
    from clpn_io.model.answer import Answer
    from clpn_io.model.solution import Solution

_Function = TypeVar("_Function")


@dataclass(frozen=True)
class Lazy(Generic[_Function]):
    """A function of this package that is imported when it is first needed, written "module:function"."""

    place: str

    def load(self) -> _Function:
        module, function = self.place.split(":")
        return getattr(import_module(f"clpn_io.formats.{module}"), function)


@dataclass(frozen=True)
class TextReader:
    #: A regular expression for how the file's first three lines begin, leaving out comments and blank lines.
    opening: str
    #: Takes the decoded text, the path that messages cite, and the rule for a position that is given twice.
    read: "Lazy[Callable[[str, str, Duplicates], Model]]"
    #: A word that a file must hold in order to refer to other files, where the format allows that.
    loading_word: str | None = None
    #: Where the format has params, a reader that takes their values as a fourth argument.
    with_params: "Lazy[Callable[[str, str, Duplicates, Mapping[str, object]], Model]] | None" = None


@dataclass(frozen=True)
class BinaryReader:
    #: The bytes that the file begins with, after decompression.
    signature: bytes
    #: Takes the path. The file may be compressed.
    read: "Lazy[Callable[[str], Model]]"


@dataclass(frozen=True)
class Writer:
    #: The suffixes that select this writer. `--to` and the help name the first.
    suffixes: tuple[str, ...]
    #: Returns the file's content in pieces, and notes for the user on any reformulation.
    content: "Lazy[Callable[[Model], tuple[Iterable[str | bytes], Sequence[str]]]]"
    #: Whether .gz, .bz2 or .xz may follow the suffix.
    compressible: bool = True


@dataclass(frozen=True)
class Layout:
    """One way to lay out a `.sol` file. Several formats may share a layout."""

    #: A regular expression for how the file begins, and the same in words for a message.
    opening: str
    opening_in_words: str
    read: "Lazy[Callable[[Passage, Model], Solution]]"
    write: "Lazy[Callable[[TextIO, Model, Answer], None]]"
    #: Whether it has a place for the multipliers of declared bounds.
    holds_bounds: bool = False


@dataclass(frozen=True)
class Results:
    """How a binary format stores an answer, as in `-o result.h5`."""

    read: "Lazy[Callable[[str, Model], Solution]]"
    write: "Lazy[Callable[[Answer, str], None]]"
    #: Tells a result from a problem, so that a batch can pass over the results in a folder.
    is_result: "Lazy[Callable[[str], bool]]"
    #: Whether it has a place for the multipliers of declared bounds.
    holds_bounds: bool = False


@dataclass(frozen=True)
class FileFormat:
    #: What `--format` takes and `Source.format` holds. HDF5 files store it, so it never changes.
    name: str
    #: What a sentence calls the format.
    title: str
    #: A batch takes a folder's files by these. They also decide where a text file's content does not.
    suffixes: tuple[str, ...]
    reader: TextReader | BinaryReader
    writer: Writer | None
    #: The layout of a model's `.sol` file. HDF5 has none, because a stored model keeps its first format.
    layout: Layout | None
    results: Results | None = None

    @property
    def label(self) -> str:
        """The title as it stands in a list or a table."""
        return self.title.removeprefix("the ")


CSDP_LAYOUT = Layout(
    r"[-+.0-9]", "a line of numbers", Lazy("sdpa.solution:read"), Lazy("sdpa.solution:write")
)
CBLIB_LAYOUT = Layout(
    r"(?i:CLAIM|CHANGE|(PRIM|DUAL)(PSD)?VAR)",
    "PRIMVAR",
    Lazy("cbf.solution:read"),
    Lazy("cbf.solution:write"),
)
NAMED_LAYOUT = Layout(
    "clpn solution",
    "'clpn solution'",
    Lazy("clp.solution:read"),
    Lazy("clp.solution:write"),
    holds_bounds=True,
)

#: Where a file fits the openings of two formats, the earlier row wins.
FORMATS = (
    FileFormat(
        name="sdpa",
        title="SDPA",
        suffixes=(".dat-s", ".dat", ".sdpa"),
        reader=TextReader(r"[{( ]*\+?[0-9].*\n[{( ]*\+?[0-9]", Lazy("sdpa.reader:read_sdpa")),
        writer=Writer((".dat-s", ".sdpa"), Lazy("sdpa.writer:sdpa_text")),
        layout=CSDP_LAYOUT,
    ),
    FileFormat(
        name="cbf",
        title="CBF",
        suffixes=(".cbf",),
        reader=TextReader(
            r"(?i:VER|OBJSENSE(?!.*\n.*\n(?:NAME|ROWS|OBJNAME)\b)|(PSD)?(VAR|CON)|POW\*?CONES|INT|\w+COORD)[^\S\n]*(#|\n|$)",
            Lazy("cbf.reader:read_cbf"),
        ),
        writer=Writer((".cbf",), Lazy("cbf.writer:cbf_text")),
        layout=CBLIB_LAYOUT,
    ),
    FileFormat(
        name="clp",
        title="the DSL",
        suffixes=(".clp",),
        reader=TextReader(
            r"(?i:(param|var|let)[^\S\n]+[^\W\d]|m(in|ax)imi[sz]e\b|subject\b)",
            Lazy("clp.reader:read_clp"),
            loading_word="load",
            with_params=Lazy("clp.reader:read_clp"),
        ),
        writer=None,
        layout=NAMED_LAYOUT,
    ),
    FileFormat(
        name="mps",
        title="MPS",
        suffixes=(".mps", ".qps", ".sif"),
        reader=TextReader(r"(?i:NAME|ROWS|OBJSENSE?|OBJNAME)(\s|$)", Lazy("mps.reader:read_mps")),
        writer=Writer((".mps", ".qps", ".sif"), Lazy("mps.writer:mps_text")),
        layout=NAMED_LAYOUT,
    ),
    FileFormat(
        name="sedumi",
        title="SeDuMi",
        suffixes=(".mat",),
        reader=BinaryReader(b"MATLAB ", Lazy("sedumi.reader:read_sedumi")),
        writer=Writer((".mat",), Lazy("sedumi.writer:sedumi_bytes")),
        layout=NAMED_LAYOUT,
        results=Results(
            Lazy("sedumi.results:read_result"),
            Lazy("sedumi.results:write_result"),
            Lazy("sedumi.results:holds_result"),
            holds_bounds=True,
        ),
    ),
    FileFormat(
        name="hdf5",
        title="HDF5",
        suffixes=(".h5", ".hdf5"),
        reader=BinaryReader(b"\x89HDF\r\n\x1a\n", Lazy("hdf5.models:read_model_h5")),
        writer=Writer((".h5", ".hdf5"), Lazy("hdf5.models:model_bytes"), compressible=False),
        layout=None,
        results=Results(
            Lazy("hdf5.solution:read"),
            Lazy("hdf5.results:write_result_h5"),
            Lazy("hdf5.models:holds_result"),
            holds_bounds=True,
        ),
    ),
)


def source_names() -> tuple[str, ...]:
    """The formats that a model can be stated in, which are the choices of `--format`."""
    return tuple(row.name for row in FORMATS if row.layout)


def by_name(name: str) -> FileFormat:
    return {row.name: row for row in FORMATS}[name]


def by_suffix(suffix: str) -> FileFormat | None:
    return next((row for row in FORMATS if suffix in row.suffixes), None)


def by_signature(first_bytes: bytes) -> FileFormat | None:
    """The binary format of a file that begins with these bytes."""
    for row in FORMATS:
        if isinstance(row.reader, BinaryReader) and first_bytes.startswith(row.reader.signature):
            return row
    return None


def results_for(path: str | os.PathLike[str]) -> Results | None:
    """How an answer is stored under this name, if its suffix belongs to a format that stores answers."""
    row = by_suffix(PurePath(path).suffix.lower())
    return row.results if row else None


def writers() -> list[Writer]:
    return sorted((row.writer for row in FORMATS if row.writer), key=lambda writer: writer.suffixes)


def model_targets() -> tuple[str, ...]:
    """What `convert --to` takes, such as "cbf" and "cbf.gz"."""
    return tuple(
        writer.suffixes[0].removeprefix(".") + ending
        for writer in writers()
        for ending in (("", ".gz") if writer.compressible else ("",))
    )


def result_targets() -> tuple[str, ...]:
    """What `solve --to` takes, such as "sol" and "h5"."""
    return ("sol", *(row.suffixes[0].removeprefix(".") for row in FORMATS if row.results))


def model_suffixes_in_words() -> str:
    return one_of(writer.suffixes[0] + "[.gz]" * writer.compressible for writer in writers())


def result_suffixes_in_words() -> str:
    return one_of(f".{target}" for target in result_targets())


def one_of(choices: Iterable[str]) -> str:
    """The choices as a phrase, such as "a, b or c"."""
    *others, last = choices
    return f"{', '.join(others)} or {last}" if others else last
