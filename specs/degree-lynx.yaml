specreg: 1
procedure: degree
family: autoregressive
title: The order of the Canadian lynx cycle
data: data/lynx.csv
time: year
dependent: log(trapped)
degree: {m: 0, q: 14}
