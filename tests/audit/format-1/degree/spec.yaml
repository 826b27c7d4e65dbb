# Data: R's `cars`.
specreg: 1
procedure: degree
data: data/cars.csv
dependent: dist
variable: speed
degree: {m: 0, q: 3}
