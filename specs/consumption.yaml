# A dynamic consumption function for the United States, 1959-2009, and two checks on the winner.
specreg: 1
procedure: subset
title: The growth of US consumption
data: data/us-macro.csv
time: quarter
derive:
  c: 400 * diff(log(consumption / population))
  y: 400 * diff(log(income / population))
labels: {c: consumption growth, y: income growth}
dependent: c
regressors:
  - choose: {min: 1, of: [+lag(c, 1), +lag(c, 2), +lag(c, 3), +lag(c, 4)]}
    why: Habits make spending adjust slowly.
  - in_order: {min: 1, of: [+y, +lag(y, 1), +lag(y, 2)]}
  - any_of: [-diff(unemployment), -inflation, -lag(interest, 1)]
    why: Fear of losing a job, lost purchasing power and dear credit all hold spending back.
tests:
  t: 0.10
  durbin_watson: 0.05
  breusch_godfrey: {level: 0.05, order: 4}
  reset: 0.05
  stable_lags: true
  dynamic_simulation: {max: 2.5}
covariance: hc3
rank: {by: bic, top: 3}
then:
  - procedure: constancy
  - procedure: prescreen
    search: {transform: ramp, variable: y}
