default: {lower: -7, upper: 6}
blocks:
  0: {upper: 2}
variables:
  0: {lower: -5, upper: 5}
  1-2: {lower: [-inf, 0], upper: [1, 2]}
  3-5: {upper: [10, 1, 0]}                # a Q cone
  6-8: {upper: 3}
  9-11: {upper: 2}                        # a QR cone
  12-14: {upper: [2, 1, 1]}
  15: {upper: 4}                          # one member of a Q cone
