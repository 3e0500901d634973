"""Numbers in data and bounds files, where infinity marks an open side."""

import re

from clpn_io.files.rows import quote, to_number

_DECIMAL = re.compile(r"-?[0-9]{1,99}\.?[0-9]*")
_INFINITY = re.compile(r"([-+]?)\.?(?:inf|infinity|∞)", re.IGNORECASE)
_NAN = re.compile(r"[-+.]?nan", re.IGNORECASE)
_DIGIT_GROUPS = re.compile(r"(?<=[0-9])_(?=[0-9])")


def parse_number(field: str) -> float:
    """Raises a `ValueError` that is worded for the user."""
    if _DECIMAL.fullmatch(field):
        return float(field)
    field = field.replace("\N{MINUS SIGN}", "-")
    if infinite := _INFINITY.fullmatch(field):
        return float(infinite[1] + "inf")
    if _NAN.fullmatch(field):
        raise ValueError(f"{quote(field)} is not a number: NaN is not allowed")
    return to_number(_DIGIT_GROUPS.sub("", field) if "_" in field else field)
