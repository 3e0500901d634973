"""The Conic Benchmark Format, and CBLIB's solution layout."""
