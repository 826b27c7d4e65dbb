# How many civil servants does a prefecture need? Onishi (2001), section 6.1, step 3.
specreg: 1
procedure: subset
title: Civil servants in Japan's prefectures, 1996
data: data/prefectures.csv
labels:
  Y: civil servants
  X1: households (X1)
  X2: city residents (X2)
  X3: town and village residents (X3)
  X4: habitable area (X4)
  X5: area (X5)
  X6: designated cities' residents (X6)
  X7: core cities' residents (X7)
  X8: dense districts' residents (X8)
  X9: net migration (X9)
  X10: designated cities' area (X10)
  X11: standard budget (X11)
  X12: municipalities (X12)
  X13: US bases (X13)
dependent: Y
box_cox: {M: 6}
regressors:
  - one_of: [+X1, [+X2, +X3]]
    why: Residents must be served, whether counted together or as urban and rural.
  - one_of: [+X4, +X5]
    why: So must the territory, measured in one way or the other.
  - any_of: [-X6, X7, X8, X9, -X10, +X11, +X12, +X13]
    why:
      X6: Designated cities take over work from the prefecture.
      X10: Designated cities take over work from the prefecture.
      X11: A larger budget allows more staff.
      X12: Each municipality adds work.
      X13: The US bases in Okinawa add work.
tests:
  t: 0.10
  jarque_bera: 0.05
  chow: {level: 0.05, first: no <= 23}
  goldfeld_quandt: {level: 0.05, size: 15}
  outlier: 0.05
  standardized_residuals: {limit: 2.5, allow: 2}
rank: {by: adjusted_r2, min: 0.7, top: 3}
