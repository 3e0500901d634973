"""Two promises to the users of release 0.1.0 (commit 4e7ff93).

1. A program written against its documented API and commands keeps working.
2. A file stored with it opens, whole, in every later release.

Every test here passes on that release, and stored/ holds what that release read and wrote. So when one of
these tests fails, mend the product: never edit the test, and never write the files again. A later release
adds tests and files of its own.

The tests leave a release free to improve. They fix no count of iterations, no digit beyond the tolerance and
no wording of a message. They allow further keys and attributes, a bound where there was none, and an answer
where a valid model was refused.
"""

import shutil
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def stored(scratch):
    """Each test runs in a folder that holds a copy of the stored files."""
    shutil.copytree(Path(__file__).parent / "stored", scratch, dirs_exist_ok=True)
