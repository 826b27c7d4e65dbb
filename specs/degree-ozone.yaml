specreg: 1
procedure: degree
family: unordered
title: What moves ozone in New York?
data: data/airquality.csv
dependent: log(Ozone)
candidates: [Solar.R, Wind, Temp, Day, factor(Month)]
limit: {c: 1, gamma: 0.25}
