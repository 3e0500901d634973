clpn solution 1
status optimal
objective 0.0
dual_objective 0.0
proven_bound -0.0

variable x =
    1.0
    2.0
    3.0
    4.0
    5.0
variable S =
                         2.0                      1.0
                         1.0                      3.0
variable v =
    3.5
    5.5
    9.0
    9.0
    12.0
    6.0
    4.0
    19.0
    108.0
    5.0
    9.0
    4.0
    20.0
    1.0
    32.0
    14.0

constraint line 4 =
    0.0
    0.0
    0.0
    0.0
    0.0
constraint line 5 =
                         0.0                      0.0
                         0.0                      0.0
constraint line 6 = 0.0
constraint line 7 = 0.0
constraint line 8 = 0.0
constraint line 9 = 0.0
constraint line 10 = 0.0
constraint line 11 = 0.0
constraint line 12 = 0.0
constraint line 13 = 0.0
constraint line 14 = 0.0
constraint line 15 = 0.0
constraint line 16 = 0.0
constraint line 17 = 0.0
constraint line 19 = 0.0
constraint line 20 = 0.0
constraint line 21 = 0.0
constraint line 22 = 0.0
