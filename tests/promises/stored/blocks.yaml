default: {upper: 1e1}
blocks:
  1: &unit {upper: 1}
  2: {lower: 0, upper: [[2, 0], [0, 1]]}
  3: {upper: {file: tables/upper.npy}}
  4: {upper: {file: tables/ones.csv}}     # singular
  5: {upper: {file: tables/upper.mtx}}
  6: *unit
  7: {lower: -inf, upper: [2, 3]}
  8:
    upper: [[4, 0], [0, 5]]
  9: {<<: *unit, lower: 1}                # fixed
  10: {lower: 2, upper: inf}
  12: {lower: -1}                         # stays in its cone
  13: {}
