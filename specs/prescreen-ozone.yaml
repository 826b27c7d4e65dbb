specreg: 1
procedure: prescreen
title: Ozone with a temperature threshold and dispersal by wind
data: data/airquality.csv
dependent: Ozone
regressors: [Solar.R, Temp]
search:
  - {transform: ramp, variable: Temp, name: cool}
  - {transform: decay, variable: Wind, name: calm}
covariance: robust
