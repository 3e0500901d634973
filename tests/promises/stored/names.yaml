default: {upper: 4}
variables:
  a: {lower: -2}
  b: {upper: 3}                           # the model's own box holds as well
  c: {upper: [2, 1]}
  D: {upper: [[2, 1], [1, 3]]}
