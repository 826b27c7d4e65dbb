specreg: 1
procedure: prescreen
title: Two lines that meet at an unknown point
data: data/stagnant.csv
labels: {x: log flow rate, y: log band height}
dependent: y
regressors: [x]
search: {transform: ramp, variable: x}
bootstrap: {draws: 999}    # shown beside the Gauss-Newton errors
