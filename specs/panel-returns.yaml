specreg: 1
procedure: panel
title: Are daily index returns white noise?
why: In an efficient market, yesterday's return says nothing about today's.
data: data/returns.csv
time: day
columns: all    # a wide file: every other column is a unit
hypothesis: {phi0: 0}
bootstrap: {dates: common}    # the four markets move together
