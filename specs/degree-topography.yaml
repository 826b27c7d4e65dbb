specreg: 1
procedure: degree
family: trend_surface
title: A trend surface for the height of a plot of land
data: data/topography.csv
dependent: height
variable: [east, north]
degree: {m: 0, q: 6}
