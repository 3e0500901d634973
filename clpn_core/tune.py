import os
from functools import cache


@cache
def T(name, default):
    return float(os.environ.get("T_" + name, default))
