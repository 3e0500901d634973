"""SeDuMi problems, which are stored in MATLAB's MAT-files."""
