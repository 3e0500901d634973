"""Benchmarks, each run from a checkout as `python -m benchmarks.NAME`. See docs/benchmarks.md."""
