# Data: Bacon and Watts (1971), as in R's `segmented`.
specreg: 1
procedure: prescreen
data: data/stagnant.csv
dependent: y
regressors: [x]
search: {transform: ramp, variable: x, range: [-1, 1]}
