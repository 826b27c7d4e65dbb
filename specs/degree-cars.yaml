specreg: 1
procedure: degree
title: Stopping distance against speed
why: Reaction adds a distance linear in speed and braking a quadratic one, so low degrees matter most.
data: data/cars.csv
labels: {dist: stopping distance (ft), speed: speed (mph)}
dependent: dist
variable: speed
degree: {m: 0, q: 5}
importance: [4, 4, 1, 0.5, 0.5]
directions: true
