"""Optional dependencies."""

from importlib.util import find_spec

from clpn_io.errors import InputError


def require_extra(extra: str, module: str, purpose: str) -> None:
    """Say how to install `module` where it is missing. Imports nothing, so it is cheap to call early."""
    try:
        found = find_spec(module) is not None
    except ImportError:
        found = False
    if not found:
        raise InputError(
            f"{purpose} needs the package {module}, which is not installed. "
            f'In a checkout of clpn, run: pip install ".[{extra}]"'
        )
