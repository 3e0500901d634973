clpn solution 1
status infeasible

constraint much = -1.0000000000000002

bound x lower =
    0.0
    0.0
bound x upper =
    -1.0000000000000002
    -1.0000000000000002
