"""Rewrites of a Box-CLP. Each returns the new problem with the step that restores a point, or None."""
