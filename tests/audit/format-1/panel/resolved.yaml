specreg: 1
procedure: panel
unit: country
time: year
series: "log(price_level)"
deterministic: mean
hypothesis: {phi0: 1, alternative: less}
seed: 1
statistic: ss
level: 0.05
control: average
bootstrap: {draws: 999, dates: separate, method: residual}
data:
  file: "data/price-levels.csv"
