# Six orders compete for five hours on one machine. Any fraction of an order may be filled.
# Optimum 25, at x = (1, 1, 2/3, 0, 0, 0), where an hour on the machine is worth 3.
param profit = [9, 10, 9, 8, 5, 3]
param hours = [1, 2, 3, 4, 5, 6]
var x: real(6) in [0, 1]
maximize dot(profit, x)
subject to
    machine: dot(hours, x) == 5
