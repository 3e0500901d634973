# Optimum 7: X projects on (1, 1), and the budget goes to x[0] until its bound stops it.
param C = [[2, 1], [1, 2]]
var X: psd(2) in [0, 2]
var x: real(2) in [0, 1]
maximize dot(C, X) + dot([3, 2], x)
subject to
    rank: trace(X) == 1
    budget: sum(x) <= 1.5
