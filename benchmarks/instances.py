"""The problem files that the benchmarks make for themselves."""

from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks.answers import Known
from benchmarks.records import Case
from clpn_core.arrays import packed_size
from clpn_io.formats.writing import write_model
from clpn_io.model import Blocks, Kind, Model, Source
from clpn_io.model.generate import generate


def _written(name: str, model: Model, path: Path) -> Case:
    write_model(model, path)
    return Case(Known(name), path)


def paper_case(folder: Path, name: str, kind: str, n: int, m: int, seed: int, suffix: str) -> Case:
    """One of the paper's instances, with its box written as rows unless the format can declare one."""
    return _written(name, generate(kind, n, m, seed), folder / f"{kind}-{n}-{m}-{seed}{suffix}")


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
