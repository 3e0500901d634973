# Every form of expression. Statements come in any order, and indentation means nothing.
minimize 0
subject to
x == [1, 2, 3, 4, 5]
S == [[2, 1], [1, 3]]
        v[0] == 2 + 1e-3 * 500 - -1
        v[1] == x[0] + x[-1] - x[1] / 4
        v[2] == sum(x[1:4])
        v[3] == sum(x[::2])
        v[4] == dot(S[:, 0], [1, 10])
        v[5] == S[1, 1] * 2
        v[6] == x[E[1, 0]]
        v[7] == dot(A, S)
        v[8] == trace(A @ S @ A.T)
        v[9] == sum(diag(S))
        v[10] == dot(diag(x[:2]), A)
        v[11] == dot(eye(2), [[x[2], x[3]],
                              [x[3], 1]])
        v[12] == sum(A * x[:2] + 1)
        v[13] == sum(x[:2] / [2, 4])  # entry by entry
        v[14] == [1, 1] @ (doubled @ x[:2])
        v[15] == sum((A @ S).T[0])
var x: real(5)
var S: psd(2) in [-inf, inf]
param n = 16
var v: real(n)
param A = [[1, 2], [3, 4]]
param doubled = 2 * A
param E = [[0, 1], [3, 2]]
