# Data: the first 30 years of R's `Nile`.
specreg: 1
procedure: constancy
data: data/nile.csv
time: year
dependent: flow
g: 3
