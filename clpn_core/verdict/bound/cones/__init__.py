"""The proof's table of cones. A problem with a cone that is missing here gets no bound."""

from clpn_core.cones.base import Cone
from clpn_core.cones.exponential import DualExponential, Exponential
from clpn_core.cones.lorentz import Lorentz
from clpn_core.cones.power import DualPower, Power
from clpn_core.cones.psd import Psd
from clpn_core.cones.rotated import Rotated
from clpn_core.verdict.bound.cones.base import ConeProof
from clpn_core.verdict.bound.cones.curved import (
    DualExponentialProof,
    DualPowerProof,
    ExponentialProof,
    PowerProof,
)
from clpn_core.verdict.bound.cones.symmetric import LorentzProof, PsdProof, RotatedProof

PROOFS: dict[type[Cone], type[ConeProof]] = {
    Lorentz: LorentzProof,
    Rotated: RotatedProof,
    Psd: PsdProof,
    Exponential: ExponentialProof,
    DualExponential: DualExponentialProof,
    Power: PowerProof,
    DualPower: DualPowerProof,
}
