specreg: 1
procedure: degree
title: A polynomial trend in the Nile's flow
data: data/nile.csv
time: year
dependent: flow
variable: year
degree: {m: 0, q: 8}
