"""Bounds that the user declares. They are constraints, appended to a model's own rows."""

from os import PathLike, fspath

from clpn_io.files.collector import collector_paused
from clpn_io.model import Model

__all__ = ["add_bounds"]


@collector_paused()
def add_bounds(model: Model, path: str | PathLike[str]) -> Model:
    """The model with the bounds of a bounds.yaml file."""
    # The DSL shares this package's boxes, and should not pay for importing PyYAML.
    from clpn_io.formats.bounds.reading import BoundsFile

    return BoundsFile(model, fspath(path)).apply()
