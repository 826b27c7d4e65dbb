specreg: 1
procedure: constancy
title: Is Paris's exposure to Frankfurt and London stable?
data: data/returns.csv
time: day
dependent: CAC
regressors: [DAX, FTSE]
varying: [DAX, FTSE]
simulate: {rho: 0.002}    # could a drift this slow be seen in one year of trading?
