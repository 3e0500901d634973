var x: real(2) in [0, 1]
maximize sum(x)
subject to
    much: sum(x) >= 3
