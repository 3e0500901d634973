"""Writing files so that a failure leaves the old file untouched, and never half of a new one."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from clpn_io.files.errors import InputError


def check_writable(path: str | os.PathLike[str], inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
    """Raise now, before any long work, if `path` is one of `inputs` or cannot be written."""
    with _reported(path):
        if os.path.exists(path):
            for source in inputs:
                if os.path.exists(source) and os.path.samefile(path, source):
                    raise InputError(f"the output would overwrite the input {source}", os.fspath(path))
        _create_temporary(path).unlink()


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty temporary file with `path`'s suffix, which becomes `path` if the block succeeds.

    An `OSError` in the block, such as a full disk, becomes an `InputError` that names `path`.
    """
    with _reported(path):
        temporary = _create_temporary(path)
        try:
            yield temporary
            _publish(temporary, path)
        finally:
            temporary.unlink(missing_ok=True)


@contextmanager
def _reported(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(f"cannot write: {reason}", os.fspath(path)) from error


def _is_stream(path: str | os.PathLike[str]) -> bool:
    """Whether the path is a device or a pipe. We write into those, since a rename would replace them."""
    return os.path.exists(path) and not os.path.isfile(path)


def _create_temporary(path: str | os.PathLike[str]) -> Path:
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise InputError("cannot write: it is a folder", os.fspath(path))
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError("cannot write: the file is read-only", os.fspath(path))
    folder = Path(tempfile.gettempdir()) if _is_stream(path) else target.parent
    if not folder.is_dir():
        raise InputError(f"cannot write: there is no folder {Path(path).parent}", os.fspath(path))
    temporary = folder / f".clpn-{os.urandom(6).hex()}{Path(path).suffix}"
    temporary.touch(exist_ok=False)
    return temporary


def _publish(temporary: Path, path: str | os.PathLike[str]) -> None:
    with temporary.open("r+b") as finished:
        if _is_stream(path):
            with open(path, "wb") as stream:
                shutil.copyfileobj(finished, stream)
            return
        # Some file systems report a full disk only here.
        os.fsync(finished.fileno())
    target = os.path.realpath(path)
    if os.path.exists(target):
        shutil.copymode(target, temporary)
    os.replace(temporary, target)
