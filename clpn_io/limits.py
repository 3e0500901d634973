"""The sizes past which input is refused. docs/limits.md states them for users."""

from math import isqrt

#: The bytes of one file, after decompression.
MAX_BYTES = 4 << 30

#: A compressed file may grow to `FREE_BYTES` at any rate, and past that to `MAX_EXPANSION` times the bytes
#: consumed. Real problems expand 3 to 100 times; a repeated line expands 300 times or more.
FREE_BYTES = 128 << 20
MAX_EXPANSION = 200

#: The coordinates of all variables, and again of all rows. A model holds a number for each, however few
#: the file lists. Below 2**29, positions in a triangle can be computed in 32-bit integers.
MAX_COORDINATES = 250_000_000

#: The order of the largest symmetric matrix whose triangle has no more coordinates than that.
MAX_ORDER = (isqrt(8 * MAX_COORDINATES + 1) - 1) // 2
