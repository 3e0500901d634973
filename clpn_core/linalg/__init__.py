"""Matrix operations, orderings, factorisations and threads. Nothing here knows of a cone."""
