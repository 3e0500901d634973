"""Models and results as HDF5 files. docs/hdf5.md gives the layout, which later releases must still read."""

from clpn_io.formats.hdf5.models import holds_result, read_model_h5
from clpn_io.formats.hdf5.results import read_result_h5, write_result_h5

__all__ = ["holds_result", "read_model_h5", "read_result_h5", "write_result_h5"]
