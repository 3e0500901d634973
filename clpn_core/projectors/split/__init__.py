"""A projector that forms no Schur matrix: it alternates between the box and the equations."""
