var x: nonneg(2)
maximize x[0]
subject to
    tied: x[0] == x[1]
