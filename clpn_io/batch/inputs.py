"""Which files a batch holds, and what their outputs are called."""

import glob
import os
import re
import unicodedata
import warnings
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from pathlib import Path, PurePath

from clpn_io.api import PathLike, given_inputs
from clpn_io.files.errors import InputError, InputWarning
from clpn_io.files.text import COMPRESSED_SUFFIXES
from clpn_io.formats.reading import is_problem_file
from clpn_io.formats.table import by_suffix

#: A warning about the files that were passed over names this many, so that it stays one line.
_MOST_NAMED = 3


def find_inputs(patterns: Iterable[PathLike], out_dir: Path, earlier_outputs: Container[str]) -> list[str]:
    """The files that the paths, folders and globs stand for, each once and in the order given.

    A pattern that matches nothing is kept, so that the batch reports it as a file that cannot be read.
    """
    found: dict[str, str] = {}
    for pattern in given_inputs(*patterns):
        matches = [pattern] if os.path.lexists(pattern) else sorted(glob.glob(pattern, recursive=True))
        files = [
            file
            for match in matches
            for file in (_problems_in(match, out_dir, earlier_outputs) if os.path.isdir(match) else [match])
        ]
        for file in files or [pattern]:
            found.setdefault(_entry(file), file)
    if not any(os.path.lexists(file) and not os.path.isdir(file) for file in found.values()):
        raise InputError(f"found no problem file in {', '.join(found.values()) or 'an empty list'}")
    return list(found.values())


def output_names(
    files: list[str], out_dir: Path, suffix: str, append: bool, inputs: Iterable[str]
) -> list[Path]:
    """A different output path for each file.

    With `append`, a.cbf gives a.cbf.sol; without it, `suffix` replaces the file's own. Files that share a
    name keep the folders that tell them apart, so x/a.cbf and y/a.cbf go to x/ and y/ in `out_dir`. Names
    that differ only in case count as the same, as they do on some disks.
    """
    paths = [Path(os.path.abspath(file)) for file in files]
    stems = [path.name if append else _stem(path) for path in paths]
    namesakes = defaultdict(list)
    for path, stem in zip(paths, stems, strict=True):
        namesakes[_folded(stem)].append(path.parent)
    folders = {stem: distinct_folders(parents) for stem, parents in namesakes.items()}
    wanted = [
        Path(*folders[_folded(stem)][path.parent], stem) for path, stem in zip(paths, stems, strict=True)
    ]
    claims = Counter(_folded(str(name)) for name in wanted)

    taken = {_folded(os.path.realpath(path)) for path in inputs}
    outputs = []
    for path, name in zip(paths, wanted, strict=True):
        base = out_dir / (name if claims[_folded(str(name))] == 1 else name.with_name(path.name))
        output, number = Path(f"{base}{suffix}"), 1
        while (key := _folded(os.path.realpath(output))) in taken:
            number += 1
            output = Path(f"{base}-{number}{suffix}")
        taken.add(key)
        outputs.append(output)
    return outputs


def distinct_folders(folders: Sequence[PurePath]) -> dict[PurePath, tuple[str, ...]]:
    """The names along each absolute path, after those that all the paths start with.

    On Windows, paths on different drives share nothing. The drive then becomes a name: `C` for `C:\\`.
    """
    first = folders[0]
    shared = next((up for up in (first, *first.parents) if all(f.is_relative_to(up) for f in folders)), None)
    if shared is not None:
        return {folder: folder.relative_to(shared).parts for folder in folders}
    return {folder: (*re.findall(r"\w[\w.$-]*", folder.anchor), *folder.parts[1:]) for folder in folders}


def _folded(name: str) -> str:
    """Equal for names that a disk may take for one. Windows and macOS ignore case, and macOS also ignores
    whether an accent is a character of its own."""
    return unicodedata.normalize("NFD", name).casefold()


def _entry(file: str) -> str:
    """A key that is the same for every spelling of a path. A link counts as a file of its own."""
    folder, name = os.path.split(file)
    return os.path.join(os.path.realpath(folder), name)


def _stem(path: Path) -> str:
    plain = Path(path.stem) if path.suffix.lower() in COMPRESSED_SUFFIXES else path
    return plain.stem if by_suffix(plain.suffix.lower()) else plain.name


def _problems_in(folder: str, out_dir: Path, earlier_outputs: Container[str]) -> list[str]:
    problems: list[str] = []
    others: list[str] = []
    for file in _walk(folder, os.path.realpath(out_dir)):
        if os.path.realpath(file) not in earlier_outputs:
            (problems if is_problem_file(file) else others).append(file)
    if others:
        some = ", ".join(os.path.relpath(file, folder) for file in others[:_MOST_NAMED])
        more = f" and {len(others) - _MOST_NAMED} more" if len(others) > _MOST_NAMED else ""
        warnings.warn(f"{folder}: not taken as problems: {some}{more}", InputWarning, stacklevel=2)
    return problems


def _walk(folder: str, out_dir: str) -> Iterator[str]:
    def unreadable(error: OSError) -> None:
        warnings.warn(f"{error.filename}: cannot read: {error.strerror}", InputWarning, stacklevel=2)

    for parent, folders, names in os.walk(folder, onerror=unreadable):
        visible = (name for name in folders if not name.startswith("."))
        folders[:] = sorted(name for name in visible if os.path.realpath(Path(parent, name)) != out_dir)
        yield from (os.path.join(parent, name) for name in sorted(names) if not name.startswith("."))
