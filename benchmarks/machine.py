"""The hardware and versions behind a table."""

import os
import platform
import re
import shutil
import subprocess
import tempfile
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is listed)
from threadpoolctl import threadpool_info

from benchmarks.libraries import LIBRARIES
from benchmarks.programs import PROGRAMS


def describe() -> str:
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    packages = ["numpy", "scipy", *(library.package for library in LIBRARIES.values())]
    versions = [f"{package} {found}" for package in packages if (found := _version(package))]
    programs = [f"{name} ({kernel})" for name in PROGRAMS if (kernel := program_kernel(name))]
    return (
        f"Measured on {_processor()}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}, "
        f"with Python {platform.python_version()}, {', '.join(versions)}.\n"
        f"OpenBLAS kernels: {', '.join([f'clpn ({own_kernel()})', *programs])}."
    )


def own_kernel() -> str:
    pools = [
        pool for pool in threadpool_info() if pool["user_api"] == "blas" and "scs" not in pool["filepath"]
    ]
    return pools[0].get("architecture", "not OpenBLAS") if pools else "not OpenBLAS"


def program_kernel(name: str) -> str | None:
    """The kernel that the program's OpenBLAS picks; None where the program is not installed."""
    environment = {**os.environ, "OPENBLAS_VERBOSE": "2"}
    with tempfile.TemporaryDirectory() as folder:
        try:
            done = subprocess.run(
                [PROGRAMS[name].executable], env=environment, cwd=folder, capture_output=True
            )
        except FileNotFoundError:
            return None
    found = re.search(rb"Core: (\w+)", done.stderr)
    return found[1].decode() if found else "not OpenBLAS"


def level_kernels() -> None:
    """An old OpenBLAS falls back to a kernel without AVX2 on a new processor; give it ours instead."""
    poor = ("Prescott", "Core2", "Nehalem", "Barcelona", "Katmai", "Sandybridge")
    ours = own_kernel()
    if ours in ("Haswell", "Zen", "SkylakeX") and any(program_kernel(name) in poor for name in PROGRAMS):
        os.environ.setdefault("OPENBLAS_CORETYPE", ours)


def on_reference_blas() -> list[str]:
    """The installed programs that run on the reference BLAS, which makes them many times slower."""
    slow = []
    for name, program in PROGRAMS.items():
        if (path := shutil.which(program.executable)) and shutil.which("ldd"):
            listing = subprocess.run(["ldd", path], capture_output=True, text=True).stdout
            found = re.search(r"libblas\.so\S* => (/\S+)", listing)
            if found and Path(found[1]).resolve().parent.name == "blas":
                slow.append(name)
    return slow


def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    return found[1] if found else platform.machine()
