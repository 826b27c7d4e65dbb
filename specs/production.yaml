# A Cobb-Douglas production function with constant returns to scale, for US firms in 1997-1999.
specreg: 1
procedure: subset
title: Production under constant returns to scale
data: data/firms.csv
sample: research > 0
dependent: log(sales)
regressors:
  - always: [+log(labour), +log(capital)]
  - any_of: [+log(research), factor(year), competition, institutions]
    why:
      log(research): Knowledge may be a third input.
      factor(year): Sales are in current dollars.
constraints:
  - condition: log(labour) + log(capital) + log(research) == 1
    why: Doubling every input doubles output.
hypotheses:
  - condition: log(labour) > log(capital)
    why: Labour earns the larger share of income.
covariance: {type: cluster, by: firm}
tests:
  t: 0.05
  vif: 10
rank: {by: bic, top: 3}
