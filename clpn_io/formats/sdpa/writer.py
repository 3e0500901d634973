"""A model as a sparse SDPA file."""

from collections.abc import Iterator

import numpy as np

from clpn_io.formats.lines import bound_notes, comments, entries_of, table
from clpn_io.formats.sdpa.form import SdpaForm, sdpa_form
from clpn_io.model import Kind, Model
from clpn_io.model.quadratic import without_quadratic


def sdpa_text(model: Model) -> tuple[Iterator[str], list[str]]:
    """The file's text in pieces, and notes on how it relates to the model."""
    model, rewrites = without_quadratic(model)
    form = sdpa_form(model)
    notes = [*rewrites, *form.notes, *bound_notes(model)]
    if len(form.integers):
        notes.append("The integer marks follow the entries, as SCIP-SDP reads them; CSDP ignores them.")
    names = ", ".join(f"{group.name} ({group.stop - group.start})" for group in model.variable_groups)
    legend = [f"The model's variables in order, with their sizes: {names}."] if names else []
    return _text(form, [*notes, *legend]), notes


def _text(form: SdpaForm, header: list[str]) -> Iterator[str]:
    blocks = form.blocks
    yield from comments("*", header)
    yield f"{len(form.c)}\n{len(blocks)}\n"
    for values in (np.where(blocks.kinds == Kind.PSD, blocks.dims, -blocks.dims), form.c + 0.0):
        yield from table(values[:-1], end=" ")
        yield from table(values[-1:], end="")
        yield "\n"
    entries = form.matrices.tocoo()
    block, row, column = entries_of(blocks, entries.col)
    yield from table(entries.row, block + 1, column + 1, row + 1, entries.data)
    if len(form.integers):
        yield "*INTEGER\n"
        yield from (f"*{variable + 1}\n" for variable in form.integers.tolist())
