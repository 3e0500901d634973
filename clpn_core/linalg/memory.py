"""Refusing an allocation that cannot fit, before it is tried."""

import os
import sys

#: Requests below this are granted without asking the system.
_NEGLIGIBLE = 32 * 2**20


class UnsolvableError(Exception):
    """A valid problem that cannot be solved here, such as one whose factorisation exceeds the memory."""


def require_memory(n_bytes: float, what: str) -> None:
    """Raise `UnsolvableError` unless `n_bytes` can fit. `what` names the need, as in "the factorisation"."""
    if n_bytes < _NEGLIGIBLE:
        return
    available = available_memory()
    if n_bytes > available:
        raise UnsolvableError(
            f"{what} needs about {_in_units(n_bytes)} of memory, and {_in_units(available)} is available"
        )


def available_memory() -> float:
    """The smaller of the physical memory and the address-space limit; infinite where neither is known."""
    if sys.platform == "win32":
        import ctypes

        kilobytes = ctypes.c_ulonglong()
        known = ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return 1024.0 * kilobytes.value if known else float("inf")
    import resource

    limits = [resource.getrlimit(resource.RLIMIT_AS)[0]]
    if "SC_PHYS_PAGES" in os.sysconf_names:
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    # "Unlimited" and "unknown" are negative, or larger than any machine.
    return min((float(limit) for limit in limits if limit > 0), default=float("inf"))


def _in_units(n_bytes: float) -> str:
    for unit, size in (("PB", 1e15), ("TB", 1e12), ("GB", 1e9)):
        if n_bytes >= size:
            return f"{n_bytes / size:,.1f} {unit}"
    return f"{n_bytes / 1e6:.0f} MB"
