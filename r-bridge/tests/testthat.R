library(testthat)
library(specreg)

test_check("specreg")
