"""A model with large sparse PSD blocks, solved as one with a small block for each clique of their patterns.

This happens before lowering, so that neither time nor memory grows with the square of a block's order.
"""

#: A block of a smaller order is quickly lowered whole, and the solver can then still decompose it.
LARGE_BLOCK = 150
