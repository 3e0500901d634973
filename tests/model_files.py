"""Small SDPA and CBF texts, and ways to compare what they read as."""

import numpy as np
import pytest

from clpn_io.files.errors import InputError
from clpn_io.formats.reading import read_model

SDPA = """\
* a block of order 3 and a diagonal block
2
2
3 -2
1.5 -2
0 1 1 1 2
0 1 1 3 0.25
0 2 2 2 4
1 1 1 1 1
1 1 2 3 -3
1 2 1 1 1
2 1 3 3 1e-3
2 2 2 2 1
"""

DENSE = """\
"the same problem"
2 = mDIM
2 = nBLOCK
(3, -2) = bLOCKsTRUCT
{1.5, -2}
{ { {2, 0, 0.25}, {0, 0, 0},
    {0.25, 0, 0} }  {0, 4} }
{ { {1, 0, 0}, {0, 0, -3},
    {0, -3, 0} }  {1, 0} }
{ { {0, 0, 0}, {0, 0, 0}, {0, 0, 1e-3} }  {0, 1} }
"""

CBF = """\
# every standard keyword
VER
3

POWCONES
2 5
2
1.0
3.0
3
0.5
0.25
0.25

POW*CONES
1 2
2
4.0
1.0

OBJSENSE
MAX

PSDVAR
1
2

VAR
13 5
F 1
Q 3
QR 3
EXP 3
@0:POW* 3

INT
2
0
2

PSDCON
1
3

CON
13 6
L= 1
L+ 1
L- 1
@1:POW 4
EXP* 3
@0:POW 3

OBJFCOORD
2
0 0 0 1.5
0 1 0 0.25

OBJACOORD
1
1 -2

OBJBCOORD
7.5

FCOORD
1
2 0 1 0 3

ACOORD
2
0 0 1e-3
1 12 -4

BCOORD
1
1 5

HCOORD
1
0 3 2 1 6

DCOORD
1
0 2 0 -8
"""


def read_string(folder, content, name="model.txt", **options):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_model(path, **options)


def refusal(folder, content, name="model.txt", **options):
    with pytest.raises(InputError) as caught:
        read_string(folder, content, name, **options)
    assert caught.value.path == str(folder / name)
    return caught.value


def edited(text, old, new):
    assert text.count(old) == 1
    return text.replace(old, new)


def assert_same_model(found, expected):
    """The same problem, with every value equal to the last bit."""
    assert (found.maximize, found.offset) == (expected.maximize, expected.offset)
    for name in ("c", "b", "integers"):
        assert np.array_equal(getattr(found, name), getattr(expected, name)), name
    assert found.A.shape == expected.A.shape
    for name in ("indptr", "indices", "data"):
        assert np.array_equal(getattr(found.A, name), getattr(expected.A, name)), name
    for ours, theirs in ((found.variables, expected.variables), (found.rows, expected.rows)):
        assert np.array_equal(ours.kinds, theirs.kinds)
        assert np.array_equal(ours.dims, theirs.dims)
        assert ours.powers == theirs.powers
