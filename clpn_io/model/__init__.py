"""The model, its names, its lowering to a Box-CLP, and the answer in the model's own terms."""

from clpn_io.model.model import Blocks, ComplexForm, DeclaredBound, Format, Group, Kind, Model, Naming, Source

__all__ = ["Blocks", "ComplexForm", "DeclaredBound", "Format", "Group", "Kind", "Model", "Naming", "Source"]
