specreg: 1
procedure: constancy
title: Road casualties in Great Britain, 1969 to 1984
why: Traffic and safety change slowly and are not measured, so the level may drift.
data: data/seatbelts.csv
time: month
dependent: log(drivers)
derive: {price: log(petrol_price / 0.1)}    # near 0, so that the intercept is a typical level
regressors: [price, law, season]
varying: [intercept]
