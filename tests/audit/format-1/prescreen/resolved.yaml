specreg: 1
procedure: prescreen
dependent: y
regressors: [x]
search:
  transform: ramp
  variable: x
  range: [-1, 1]
  name: z
  trim: 0
seed: 1
intercept: true
level: 0.05
covariance: gauss_newton
test: {draws: 999, errors: normal}
data:
  file: "data/stagnant.csv"
