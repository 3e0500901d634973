# The two leading principal directions of a covariance matrix C: X projects onto their span.
# Optimum 6 + sqrt(3), the sum of the two largest of C's eigenvalues 3 + sqrt(3), 3 and 3 - sqrt(3).
param C = [[4, 1, 0], [1, 3, 1], [0, 1, 2]]
var X: psd(3) in [0, 1]
maximize dot(C, X)
subject to
    rank: trace(X) == 2
