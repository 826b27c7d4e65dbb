specreg: 1
procedure: constancy
time: year
dependent: flow
g: 3
seed: 1
intercept: true
level: 0.05
rho: [0.073]
data:
  file: "data/nile.csv"
