# For maxcut.dat-s. The trace of Y is 5, so no eigenvalue exceeds 5 and the optimum does not move.
blocks:
  1: {upper: 5}
