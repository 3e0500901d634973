clpn solution 1
status unbounded

variable x =
    1.0
    1.0
