specreg: 1
procedure: degree
dependent: dist
variable: speed
degree: {m: 0, q: 3}
seed: 1
intercept: true
family: polynomial
directions: false
method: stagewise
basis: orthogonal
level: 0.05
data:
  file: "data/cars.csv"
