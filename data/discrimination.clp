# Tell the quantum states |0> and |+> apart with one measurement {M, I - M}, as often as possible.
# Optimum (1 + 1/sqrt(2)) / 2, the Helstrom bound (1 + |p rho - (1 - p) sigma|_1) / 2.
param p = 0.5
param rho = [[1, 0], [0, 0]]
param sigma = [[0.5, 0.5], [0.5, 0.5]]
var M: psd(2) in [0, 1]
maximize p * dot(rho, M) + (1 - p) * dot(sigma, eye(2) - M)
