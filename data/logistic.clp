# Logistic regression of passing an exam on hours of study, with a lasso penalty on the slope. The data is made up.
param exams = load("exams.csv", header=1)
param penalty = 0.1
param n = len(exams)
var intercept: real
var slope: real
var loss: real(n)
let margin = (2 * exams[:, 1] - 1) * (intercept + slope * exams[:, 0])
minimize sum(loss) + penalty * abs(slope)
subject to
    # This says that loss >= log(1 + exp(-margin)).
    softplus: exp(-loss) + exp(-margin - loss) <= 1
