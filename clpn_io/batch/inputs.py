"""Which files a batch holds, and what their outputs are called."""

import glob
import os
import warnings
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator
from pathlib import Path

from clpn_io.errors import InputError, InputWarning
from clpn_io.files import HDF5_SUFFIXES, PathLike, given_inputs
from clpn_io.readers import SUFFIXES
from clpn_io.text import plain_suffix

_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")


def find_inputs(patterns: Iterable[PathLike], out_dir: Path, earlier_outputs: Container[str]) -> list[str]:
    """Each file once, in the order given. A pattern that finds nothing stays, and fails as a file."""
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
    """A different output for each file: its name with `suffix` appended, or in place of its own.

    Files of one name keep the folders that tell them apart. Case is ignored, as some disks ignore it.
    """
    paths = [Path(os.path.abspath(file)) for file in files]
    stems = [path.name if append else _stem(path) for path in paths]
    namesakes = defaultdict(list)
    for path, stem in zip(paths, stems, strict=True):
        namesakes[stem.casefold()].append(path.parent)
    roots = {stem: os.path.commonpath(parents) for stem, parents in namesakes.items()}
    wanted = [
        path.parent.relative_to(roots[stem.casefold()]) / stem
        for path, stem in zip(paths, stems, strict=True)
    ]
    claims = Counter(str(name).casefold() for name in wanted)

    taken = {os.path.realpath(path).casefold() for path in inputs}
    outputs = []
    for path, name in zip(paths, wanted, strict=True):
        base = out_dir / (name if claims[str(name).casefold()] == 1 else name.with_name(path.name))
        output, number = Path(f"{base}{suffix}"), 1
        while (key := os.path.realpath(output).casefold()) in taken:
            number += 1
            output = Path(f"{base}-{number}{suffix}")
        taken.add(key)
        outputs.append(output)
    return outputs


def _entry(file: str) -> str:
    """The same for every spelling of a path. A link is a file of its own, with its own output."""
    folder, name = os.path.split(file)
    return os.path.join(os.path.realpath(folder), name)


def _stem(path: Path) -> str:
    plain = Path(path.stem) if path.suffix.lower() in _COMPRESSED_SUFFIXES else path
    return plain.stem if plain.suffix.lower() in (*SUFFIXES, *HDF5_SUFFIXES) else plain.name


def _problems_in(folder: str, out_dir: Path, earlier_outputs: Container[str]) -> list[str]:
    problems: list[str] = []
    others: list[str] = []
    for file in _walk(folder, os.path.realpath(out_dir)):
        if os.path.realpath(file) not in earlier_outputs:
            (problems if _is_problem(file) else others).append(file)
    if others:
        some = ", ".join(os.path.relpath(file, folder) for file in others[:3])
        more = f" and {len(others) - 3} more" if len(others) > 3 else ""
        warnings.warn(f"{folder}: not taken as problems: {some}{more}", InputWarning, stacklevel=2)
    return problems


def _walk(folder: str, out_dir: str) -> Iterator[str]:
    def unreadable(error: OSError) -> None:
        warnings.warn(f"{error.filename}: cannot read: {error.strerror}", InputWarning, stacklevel=2)

    for parent, folders, names in os.walk(folder, onerror=unreadable):
        visible = (name for name in folders if not name.startswith("."))
        folders[:] = sorted(name for name in visible if os.path.realpath(Path(parent, name)) != out_dir)
        yield from (os.path.join(parent, name) for name in sorted(names) if not name.startswith("."))


def _is_problem(file: str) -> bool:
    if plain_suffix(file) not in HDF5_SUFFIXES:
        return plain_suffix(file) in SUFFIXES
    from clpn_io.hdf5 import holds_result

    try:
        return not holds_result(file)
    except InputError:
        return True  # so that its fault is reported
