specreg: 1
procedure: prescreen
title: Timber volume and a power of girth
why: A trunk is near a cone, so volume should grow with about the square of its girth.
data: data/trees.csv
dependent: Volume
regressors: [Height]
search: {transform: box_cox, variable: Girth, range: [-2, 5]}
