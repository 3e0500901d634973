"""Optional dependencies."""

from importlib import import_module

from clpn_io.files.errors import InputError


def require_extra(extra: str, module: str, purpose: str) -> None:
    """Import `module`, or say how to install the extra that brings it."""
    try:
        import_module(module)
    except ImportError as error:
        raise InputError(
            f'{purpose} needs {module} ({error}). In a checkout of clpn, run: pip install ".[{extra}]"'
        ) from None
