specreg: 1
procedure: degree
family: distributed_lag
title: How long does a leading indicator act on sales?
data: data/sales.csv
time: period
dependent: diff(sales)
variable: diff(indicator)
degree: {m: 0, q: 18}
