# Best-subset regression: explain y by at most two of four columns.
param X = [[1, 0, 2, 1], [0, 1, 1, 3], [2, 1, 0, 1], [1, 3, 1, 0], [0, 2, 2, 1], [3, 0, 1, 2]]
param y = [4, 3, 1, 5, 6, 3]
var beta: real(4)
var used: binary(4)
minimize sum_squares(X @ beta - y)
subject to
    switch: abs(beta) <= 10 * used
    budget: sum(used) <= 2
