specreg: 1
procedure: panel
title: Purchasing power parity, 2003 to 2017
why: >
  Under purchasing power parity a country's price level, converted at its dollar exchange rate,
  returns to its own mean. A unit root says that it does not.
data: data/price-levels.csv
unit: country
time: year
series: log(price_level)
deterministic: mean
hypothesis: {phi0: 1, alternative: less}
bootstrap: {dates: common}    # every price is in dollars, so all countries share the dollar's shocks
simulate: {mu: 0.8, share: 0.5, errors: residual}    # a half-life of three years in half of them
