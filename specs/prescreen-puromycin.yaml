specreg: 1
procedure: prescreen
title: A Michaelis-Menten curve
data: data/puromycin.csv
sample: state == "treated"
dependent: rate
intercept: false
search:
  expression: conc / (K + conc)
  parameters: {K: [0.001, 2]}
  name: Vm
