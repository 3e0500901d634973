"""MPS and QPS files, in fixed and in free form."""
