clpn solution 1
status optimal
objective 20.99999993896897
dual_objective 21.0

variable a = -2.0
variable b =
    1.0
    3.0
variable c =
    1.9999999754688271
    1.000000001234935
variable D =
          1.9999999832685673       0.9999999969630073
          0.9999999969630073       2.9999999802315744
variable e =
    4.0
    4.0

bound b lower =
    0.0
    0.0
bound b upper =
    -1.0
    0.0
bound a lower = -1.0
bound b upper (2) =
    0.0
    -1.0
bound c upper =
    -1.0
    0.0
bound D upper =
         -0.9999999999999998   1.2600625175050215e-16
      1.2600625175050215e-16      -0.9999999999999997
bound e upper =
    -1.0
    -1.0
