specreg: 1
procedure: subset
dependent: Volume
box_cox:
  lambda: [0.5, 0]
  apply_to: dependent
regressors:
- one_of:
  - "+Girth"
  - "+log(Girth)"
  why: "Volume grows with the trunk's section."
- any_of:
  - "+log(Height)"
tests: {t: 0.05, jarque_bera: 0.05}
rank: {by: aic, top: 2}
then:
- procedure: constancy
  varying: [intercept]
  g: 3
seed: 1
covariance: classical
search: {method: auto}
intercept: true
data:
  file: "data/trees.csv"
