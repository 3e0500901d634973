"""Each cone's barrier, in a module that has the cone's name and defines `BARRIER`."""

from functools import cache
from importlib import import_module

from clpn_core.cones.base import Cone
from clpn_core.projectors.interior.barriers.base import Barrier


def barrier_of(cone: Cone) -> Barrier:
    return _load(cone.name)


@cache
def _load(name: str) -> Barrier:
    return import_module(f"{__name__}.{name}").BARRIER
