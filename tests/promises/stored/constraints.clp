# Every relation and every form of loop. Each constraint binds, so each has a multiplier of known sign.
param low = [1, 2, 3]
var s: real(7)
var x: real(3)
var y: real(3)
var z: real(3)
var X: psd(3) in [-inf, inf]
var w: real(2)
minimize s[0] + 2 * s[1] - 3 * s[2] + s[3] + s[4] + s[5] + s[6] + dot(low, x) + sum(y) + dot([3, 2, 1], z)
    + trace(X) - X[1, 0] - 2 * X[2, 0] - 3 * X[2, 1] + sum(w)
subject to
    equal: s[0] == 1
    above: s[1] >= 2
    below: s[2] <= 3
    length: norm([3, 4]) <= s[3]
    turned: s[4] >= norm([[1, 2], [2, 4]])
    least: s[5] * eye(2) >> [[2, 1], [1, 2]]
    most: [[1, 0], [0, 2]] << s[6]
    diag(X) >= 0
    floor: for i in range(3): x[i] >= low[i]
    for i in range(2, -1, -1): after: y[i] >= i
    ragged: for i in range(1, 3): z[i - 1:2 * i - 1] >= i
    pairs: for i in range(3): for j in range(i): X[i, j] <= 0.5
    matrices: for i in range(2): w[i] * eye(2) >> [[i, 1], [1, i]]
