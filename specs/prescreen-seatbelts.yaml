specreg: 1
procedure: prescreen
title: Two breaks in British road casualties
why: Seat belts became compulsory on 31 January 1983. The search is not told so.
data: data/seatbelts.csv
time: month
dependent: log(drivers)
regressors: [season, log(petrol_price), lag(log(drivers))]
search:
  - {transform: break, trim: 0.1}
  - {transform: break, trim: 0.1}
