"""Problems with integer variables. `solver.py` is the way in, and docs/integers.md explains the methods."""
