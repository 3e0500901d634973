"""The table of cones. Each has a module here with its geometry, behind the interface of `base`."""

from clpn_core.cones.base import Cone
from clpn_core.cones.exponential import DualExponential, Exponential
from clpn_core.cones.lorentz import Lorentz
from clpn_core.cones.orthant import Orthant
from clpn_core.cones.power import DualPower, Power
from clpn_core.cones.psd import Psd
from clpn_core.cones.rotated import Rotated

#: A problem's blocks are sorted in this order, and a block's *kind* is its cone's position here.
CONES: tuple[type[Cone], ...] = (
    Orthant,
    Lorentz,
    Rotated,
    Psd,
    Exponential,
    DualExponential,
    Power,
    DualPower,
)
