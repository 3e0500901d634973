"""The models, one module to a field. `benchmarks.models.case` shows how to write one."""
