clpn solution 1
status optimal
objective 37.0000000876059
dual_objective 36.99999990899148

variable s =
    1.0
    2.0
    3.0
    5.000000008815459
    5.00000000939401
    3.0000000150132955
    2.0000000243565443
variable x =
    1.0
    2.0
    3.0
variable y =
    0.0
    1.0
    2.0
variable z =
    1.0
    2.0
    2.0
variable X =
                         0.0                      0.5                      0.5
                         0.5                      0.0                      0.5
                         0.5                      0.5                      0.0
variable w =
    1.0000000150132953
    2.0000000150132955

constraint equal = 1.0
constraint above = 2.0
constraint below = 3.0
constraint length =
    1.0
    -0.5999999993660459
    -0.7999999991547274
constraint turned =
    1.0
    -0.19999999978121624
    -0.3999999995624324
    -0.3999999995624324
    -0.7999999991248643
constraint least =
          0.4999999999998822      0.49999998872779206
         0.49999998872779206       0.5000000000001178
constraint most =
      1.2622725531485912e-08                      0.0
                         0.0       0.9999999873772745
constraint line 19 =
    1.0
    1.0
    1.0
constraint floor =
    1.0
    2.0
    3.0
constraint after =
    1.0
    1.0
    1.0
constraint ragged[0] = 3.0
constraint ragged[1] =
    2.0
    1.0
constraint pairs =
    1.0
    2.0
    3.0
constraint matrices[0] =
          0.4999999999998822      0.49999998872779206
         0.49999998872779206       0.5000000000001178
constraint matrices[1] =
          0.4999999999998821       0.4999999887277918
          0.4999999887277918       0.5000000000001179
