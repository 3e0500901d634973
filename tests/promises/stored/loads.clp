# Every form of data file. Each variable takes the values of one file, row by row.
param matrix_data = load("tables/matrix.npy")
var matrix: real(4)
matrix[:2] == matrix_data[0]
matrix[2:] == matrix_data[1]
param dense_data = load("tables/dense.mtx")
var dense: real(4)
dense[:2] == dense_data[0]
dense[2:] == dense_data[1]
param symmetric_data = load("tables/symmetric.mtx")
var symmetric: real(4)
symmetric[:2] == symmetric_data[0]
symmetric[2:] == symmetric_data[1]
param skew_data = load("tables/skew.mtx")
var skew: real(4)
skew[:2] == skew_data[0]
skew[2:] == skew_data[1]
param pattern_data = load("tables/pattern.mtx")
var pattern: real(4)
pattern[:2] == pattern_data[0]
pattern[2:] == pattern_data[1]
param repeats_data = load("tables/repeats.mtx")
var repeats: real(4)
repeats[:2] == repeats_data[0]
repeats[2:] == repeats_data[1]
param labelled_data = load("tables/labelled.csv")
var labelled: real(4)
labelled[:2] == labelled_data[0]
labelled[2:] == labelled_data[1]
param pandas_data = load("tables/pandas.csv")
var pandas: real(4)
pandas[:2] == pandas_data[0]
pandas[2:] == pandas_data[1]
param semicolons_data = load("tables/semicolons.csv")
var semicolons: real(4)
semicolons[:2] == semicolons_data[0]
semicolons[2:] == semicolons_data[1]
param quoted_data = load("tables/quoted.csv")
var quoted: real(4)
quoted[:2] == quoted_data[0]
quoted[2:] == quoted_data[1]
param tabs_data = load("tables/tabs.csv")
var tabs: real(4)
tabs[:2] == tabs_data[0]
tabs[2:] == tabs_data[1]
param bars_data = load("tables/bars.csv")
var bars: real(4)
bars[:2] == bars_data[0]
bars[2:] == bars_data[1]
param spaces_data = load("tables/spaces.csv")
var spaces: real(4)
spaces[:2] == spaces_data[0]
spaces[2:] == spaces_data[1]
param packed_data = load("tables/packed.csv.gz")
var packed: real(4)
packed[:2] == packed_data[0]
packed[2:] == packed_data[1]
param row_data = load("tables/row.csv")
var row: real(3)
row == row_data
param column_data = load("tables/column.csv")
var column: real(2)
column == column_data
param number_data = load("tables/number.csv")
var number: real
number == number_data
minimize 0
