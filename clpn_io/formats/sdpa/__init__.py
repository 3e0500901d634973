"""SDPA's sparse and dense formats, and CSDP's solution layout."""
