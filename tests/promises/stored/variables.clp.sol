clpn solution 1
status optimal
objective -21.999999533036714
dual_objective -22.000000122601534

variable free = -4.0
variable frees =
    -1.0
    1.0
variable sign = 0.0
variable signs =
    0.0
    0.0
variable capped = 2.0
variable entries =
    1.0
    0.0
    2.0
variable floors =
    -1.0
    -2.0
variable replaced = -3.0
variable cone =
    5.0000000304023855
    2.9999999999999964
    3.999999999999995
variable spindle =
    1.0
    0.9999999568476798
    0.0
variable tilted =
    2.999999949766878
    0.9999999976683582
variable P =
          1.0000000436531993        0.999999999999991
           0.999999999999991       1.0000000436531995
variable E =
                         0.0        -0.99999995684768
           -0.99999995684768  -3.3306690738754696e-16
variable U =
          1.9999999152177907       1.0000000368807291
          1.0000000368807291       1.9999999152177907
variable F =
                        -1.0                      2.0
                         2.0                     -3.0

constraint a = 1.0
constraint b =
    1.0
    1.0
constraint c =
    0.5999999950745414
    0.7999999934327214
constraint d = 1.9999999184439532
constraint e =
                         1.0                      0.0
                         0.0                      1.0

bound capped lower = 0.0
bound capped upper = 1.0
bound entries lower =
    0.0
    1.0
    0.0
bound entries[0] upper = 1.0
bound entries[2] upper = 1.0
bound floors lower =
    1.0
    1.0
bound replaced lower = 1.0
bound replaced upper = 0.0
bound spindle upper =
    0.5
    0.5
    0.0
bound tilted lower =
    0.0
    0.0
bound tilted upper =
    1.0
    0.0
bound E lower =
          0.4999999999999999      0.49999999999999994
         0.49999999999999994       0.4999999999999999
bound E upper =
          0.4999999999999999     -0.49999999999999994
        -0.49999999999999994       0.4999999999999999
bound U upper =
          0.9999999999999998   2.2371143170757382e-17
      2.2371143170757382e-17       0.9999999999999998
