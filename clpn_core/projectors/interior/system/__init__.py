"""The linear system of an interior step: each stack's share of it, its assembly and its factor."""
