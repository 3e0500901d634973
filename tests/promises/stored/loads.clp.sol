clpn solution 1
status optimal
objective 0.0
dual_objective 0.0
proven_bound -0.0

variable matrix =
    1.0
    2.0
    3.0
    4.0
variable dense =
    1.5
    2.0
    3.0
    4.0
variable symmetric =
    1.0
    2.0
    2.0
    0.0
variable skew =
    0.0
    -3.0
    3.0
    0.0
variable pattern =
    0.0
    1.0
    0.0
    0.0
variable repeats =
    3.0
    0.0
    0.0
    0.0
variable labelled =
    1.0
    2.0
    3.0
    4.0
variable pandas =
    1.5
    2.5
    3.5
    4.5
variable semicolons =
    1.5
    2.0
    1234.5
    4.0
variable quoted =
    1.5
    2.0
    3.0
    4.5
variable tabs =
    1.0
    2.0
    1234.5
    4.0
variable bars =
    1.0
    2.0
    3.0
    5.0
variable spaces =
    1.0
    2.0
    3.0
    6.0
variable packed =
    1.0
    2.0
    3.0
    7.0
variable row =
    1.0
    2.0
    3.0
variable column =
    1.5
    2.5
variable number = 7.0

constraint line 4 =
    0.0
    0.0
constraint line 5 =
    0.0
    0.0
constraint line 8 =
    0.0
    0.0
constraint line 9 =
    0.0
    0.0
constraint line 12 =
    0.0
    0.0
constraint line 13 =
    0.0
    0.0
constraint line 16 =
    0.0
    0.0
constraint line 17 =
    0.0
    0.0
constraint line 20 =
    0.0
    0.0
constraint line 21 =
    0.0
    0.0
constraint line 24 =
    0.0
    0.0
constraint line 25 =
    0.0
    0.0
constraint line 28 =
    0.0
    0.0
constraint line 29 =
    0.0
    0.0
constraint line 32 =
    0.0
    0.0
constraint line 33 =
    0.0
    0.0
constraint line 36 =
    0.0
    0.0
constraint line 37 =
    0.0
    0.0
constraint line 40 =
    0.0
    0.0
constraint line 41 =
    0.0
    0.0
constraint line 44 =
    0.0
    0.0
constraint line 45 =
    0.0
    0.0
constraint line 48 =
    0.0
    0.0
constraint line 49 =
    0.0
    0.0
constraint line 52 =
    0.0
    0.0
constraint line 53 =
    0.0
    0.0
constraint line 56 =
    0.0
    0.0
constraint line 57 =
    0.0
    0.0
constraint line 60 =
    0.0
    0.0
    0.0
constraint line 63 =
    0.0
    0.0
constraint line 66 = 0.0
