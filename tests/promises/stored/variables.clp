# Every kind of variable, with and without a box. The objective pushes each against a side.
var free: real
var frees: real(2)
var sign: nonneg
var signs: nonneg(2)
var capped: real in [-1, 2]
var entries: real(3) in [0, [1, inf, 2]]
var floors: real(2) in [[-1, -2], inf]
var replaced: nonneg in [-3, 1]
var cone: lorentz(3)
var spindle: lorentz(3) in [0, 2]
var tilted: lorentz(2) in [[-1, 0], [3, 1]]
var P: psd(2)
var E: psd(2) in [-1, 1]
var U: psd(2) in [0, [[2, 1], [1, 2]]]
var F: psd(2) in [-inf, inf]
minimize free + sum(frees) + sign + sum(signs) - capped - entries[0] + entries[1] - entries[2] +
    sum(floors) + replaced + cone[0] - spindle[1] - tilted[0]
    + trace(P) + 2 * E[0, 1] - trace(U) \
    + trace(F)
subject to
    a: free >= -4
    b: frees >= [-1, 1]
    c: cone[1:] == [3, 4]
    d: P[0, 1] == 1
    e: F >> [[-1, 2], [2, -3]]
