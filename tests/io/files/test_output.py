"""Output files are whole or untouched."""

import errno
import os
import threading

import pytest

from clpn_io.files.errors import InputError
from clpn_io.files.output import atomic_write, check_writable

links = pytest.mark.skipif(os.name != "posix", reason="Windows makes symbolic links only with a privilege")


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "out.sol"
    path.write_text("earlier")
    return path


def test_the_output_appears_only_at_the_end(earlier):
    earlier.chmod(0o640)
    mode = earlier.stat().st_mode
    with atomic_write(earlier) as temporary:
        temporary.write_text("later")
        assert (earlier.read_text(), temporary.suffix) == ("earlier", ".sol")
    assert earlier.read_text() == "later"
    assert earlier.stat().st_mode == mode
    assert list(earlier.parent.iterdir()) == [earlier]


@pytest.mark.parametrize(
    ("fault", "reported"),
    [(OSError(errno.ENOSPC, "full"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_leaves_the_earlier_output_whole(earlier, fault, reported):
    with pytest.raises(reported), atomic_write(earlier) as temporary:
        temporary.write_text("half")
        raise fault
    assert earlier.read_text() == "earlier"
    assert list(earlier.parent.iterdir()) == [earlier]


@links
def test_a_link_is_written_through(earlier):
    (link := earlier.with_name("link.sol")).symlink_to(earlier)
    with atomic_write(link) as temporary:
        temporary.write_text("later")
    assert link.is_symlink()
    assert earlier.read_text() == "later"


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    received = []
    reader = threading.Thread(target=lambda: received.append(pipe.read_text()), daemon=True)
    reader.start()
    with atomic_write(pipe) as temporary:
        temporary.write_text("later")
    reader.join(10)
    assert received == ["later"]
    assert pipe.is_fifo()


@links
def test_no_output_overwrites_an_input(earlier):
    (symbolic := earlier.with_name("symbolic")).symlink_to(earlier)
    (hard := earlier.with_name("hard")).hardlink_to(earlier)
    for path in (earlier, symbolic, hard):
        with pytest.raises(InputError, match="overwrite the input"):
            check_writable(path, [earlier.with_name("absent"), earlier])


def test_an_unwritable_path_is_reported_in_advance(earlier):
    folder = earlier.parent
    for path in (folder, folder / "absent" / "out.sol", earlier / "out.sol", folder / ("x" * 300)):
        with pytest.raises(InputError, match="cannot write"):
            check_writable(path)
    check_writable(folder / "new.sol", [earlier])
    assert list(folder.iterdir()) == [earlier]
