"""The sizes past which input is refused. docs/limits.md states them for users."""

from math import isqrt

#: The most bytes that one file may hold after decompression. A file is read into memory whole.
MAX_BYTES = 4 << 30

#: These guard against a small compressed file that expands until memory runs out. Each pair (bytes, factor)
#: says that once the output is past that many bytes, it may be at most that factor larger than the input.
#: Real data compresses far less than one repeated line does. The first pair stops such a file early, which
#: matters because bzip2 is slow.
MAX_EXPANSION = ((32 << 20, 2000), (128 << 20, 200))

#: The most coordinates that all variables together may have, and likewise all rows. A model stores a number
#: for each coordinate, however few entries the file lists. The limit is below 2**29, so that a position in a
#: matrix's triangle can be computed in 32-bit integers.
MAX_COORDINATES = 250_000_000

#: The order of the largest symmetric matrix whose triangle has no more coordinates than that.
MAX_ORDER = (isqrt(8 * MAX_COORDINATES + 1) - 1) // 2
