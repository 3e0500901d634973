"""The problem files that the benchmarks make for themselves."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks.answers import Known
from benchmarks.records import Case
from clpn_core.arrays import packed_size
from clpn_io.generate import generate
from clpn_io.model import Blocks, Kind, Model, Source
from clpn_io.writers import write_model


def _written(name: str, model: Model, path: Path, bounds: Path | None = None) -> Case:
    write_model(model, path)
    return Case(Known(name), path, bounds)


def paper_case(folder: Path, name: str, kind: str, n: int, m: int, seed: int, suffix: str) -> Case:
    """One of the paper's instances, with its box written as rows."""
    return _written(name, generate(kind, n, m, seed), folder / f"{kind}-{n}-{m}-{seed}{suffix}")


def declared_case(folder: Path, name: str, n: int, m: int, seed: int) -> Case:
    """One of the paper's SDP instances as an SDPA file without its box, and a bounds file with it."""
    model = generate("sdp", n, m, seed)
    upper = np.empty((n, n))
    upper[np.triu_indices(n)] = upper.T[np.triu_indices(n)] = model.b[m:]
    np.save(folder / "upper.npy", upper)
    bounds = folder / "declared.yaml"
    bounds.write_text("blocks:\n  1: {upper: {file: upper.npy}}\n")
    bare = replace(model, A=model.A[:m], b=model.b[:m], rows=Blocks.of((Kind.ZERO, m)), declared=())
    return _written(name, bare, folder / "declared.dat-s", bounds)


def with_upper_bound(folder: Path, name: str, case: Case, upper: float) -> Case:
    """The case with a bound too loose to change its answer."""
    bounds = folder / "loose.yaml"
    bounds.write_text(f"default: {{upper: {upper}}}\n")
    return Case(replace(case.known, file=name), case.path, bounds)


def many_blocks_case(folder: Path, name: str, count: int, order: int) -> Case:
    """Matrices of trace 1 with a dense objective, tied by a few sparse rows that I/order satisfies."""
    random = np.random.default_rng(0)
    size = packed_size(order)
    identity = np.eye(order)[np.triu_indices(order)]
    traces = sparse.kron(sparse.eye_array(count), identity[None, :], format="csr")
    ties = sparse.random_array((count, count * size), density=4 / size, random_state=random, format="csr")
    rows = sparse.csr_array(sparse.vstack([traces, ties]))
    rows.eliminate_zeros()
    model = Model(
        source=Source(name, "sdpa"),
        maximize=True,
        c=random.uniform(-1, 1, count * size),
        offset=0.0,
        A=rows,
        b=-(rows @ np.tile(identity / order, count)),
        variables=Blocks.of(*[(Kind.PSD, order)] * count),
        rows=Blocks.of((Kind.ZERO, 2 * count)),
    )
    return _written(name, model, folder / "many-blocks.dat-s")
