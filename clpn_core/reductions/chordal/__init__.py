"""Chordal decomposition: a large PSD block with a sparse pattern becomes many small ones."""
