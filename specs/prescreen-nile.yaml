specreg: 1
procedure: prescreen
title: When did the Nile's flow change?
data: data/nile.csv
time: year
dependent: flow
search: {transform: break, variable: year}
