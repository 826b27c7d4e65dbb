specreg: 1
procedure: prescreen
title: Which measure of heat explains ozone?
data: data/airquality.csv
derive:
  yesterday: lag(Temp)
  two_days: (Temp + lag(Temp)) / 2
  three_days: (Temp + lag(Temp) + lag(Temp, 2)) / 3
dependent: log(Ozone)
regressors: [Solar.R, Wind]
search: {candidates: [Temp, yesterday, two_days, three_days]}
covariance: wild
