# Data: eight countries of Penn World Table 9.1 (Feenstra, Inklaar and Timmer), CC BY 4.0.
specreg: 1
procedure: panel
data: data/price-levels.csv
unit: country
time: year
series: log(price_level)
deterministic: mean
hypothesis: {phi0: 1, alternative: less}
