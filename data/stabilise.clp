# Find the state feedback u = K x of least quadratic cost for a cart, x' = A x + B u, as an LMI.
# With Y = K P, the gain is K = Y P^-1 = -[1, sqrt(3)]. The optimum 2 sqrt(3) is the trace of Riccati's solution.
param A = [[0, 1], [0, 0]]
param B = [[0], [1]]
param n = len(A)
var P: psd(n)
var Y: real(1, n)
var effort: real(1, 1)
let closed = A @ P + B @ Y
minimize trace(P) + trace(effort)
subject to
    lyapunov: closed + closed.T + eye(n) << 0
    input: block([[effort, Y], [Y.T, P]]) >> 0
