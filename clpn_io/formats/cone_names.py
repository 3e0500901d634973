"""What CBF calls each cone, for its reader and its writer."""

from clpn_io.model import Kind

CONE_NAMES = {
    Kind.FREE: "F",
    Kind.NONNEG: "L+",
    Kind.NONPOS: "L-",
    Kind.ZERO: "L=",
    Kind.LORENTZ: "Q",
    Kind.ROTATED: "QR",
    Kind.EXP: "EXP",
    Kind.EXP_DUAL: "EXP*",
    Kind.POW: "POW",
    Kind.POW_DUAL: "POW*",
}

#: The section that lists the weights of each kind of power cone.
POWER_TABLES = {Kind.POW: "POWCONES", Kind.POW_DUAL: "POW*CONES"}
