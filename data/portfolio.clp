# The best expected return within a risk limit, with at most 60% in any one asset.
# G holds each asset's exposure to two independent risk factors.
# Optimum 0.08, at x = (0.6, 0.2, 0.2), where the risk limit has the multiplier 5/9.
param mu = [0.10, 0.07, 0.03]
param G = load("factors.csv")
var x: real(3) in [0, 0.6]
maximize dot(mu, x)
subject to
    budget: sum(x) == 1
    risk: norm(G @ x) <= 0.1
    for i in range(2): x[i] >= x[i + 1] - 0.5
