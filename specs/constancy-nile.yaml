specreg: 1
procedure: constancy
title: Is the Nile's mean flow constant?
data: data/nile.csv
time: year
dependent: flow
g: [1, 3, 5]
