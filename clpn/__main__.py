"""`python -m clpn`, the same as `clpn`."""

import sys

from clpn_io.cli import main

if __name__ == "__main__":
    sys.exit(main())
