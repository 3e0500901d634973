# The objective pushes every variable against the bounds of names.yaml.
var a: real
var b: real(2) in [0, [1, 5]]
var c: lorentz(2)
var D: psd(2)
var e: nonneg(2)
maximize -a + sum(b) + c[0] + trace(D) + sum(e)
