needs_engine()

test_that("degree tests the orthogonal polynomials", {
  fit <- specreg(degree_spec(), cars)
  t <- coef(summary(lm(dist ~ poly(speed, 4), cars)))[-1, "t value"]
  expect_equal(unname(sapply(fit$tests, `[[`, "statistic")), unname(t))
  expect_equal(coef(fit), coef(lm(dist ~ speed, cars)))
})

test_that("constancy takes a time series", {
  fit <- specreg(list(procedure = "constancy", dependent = "x", time = "time"), Nile)
  centred <- Nile - mean(Nile)
  expect_equal(fit$tests$lmpi$statistic, c(L = sum(cumsum(centred)^2) / sum(centred^2)))
  expect_identical(tidy(fit)$p.value[1], fit$result$lmpi$p_value)
  expect_equal(fit$data$time, 1871:1970)
})

test_that("prescreen's errors are those of nls", {
  treated <- Puromycin[Puromycin$state == "treated", ]
  search <- list(expression = "conc / (K + conc)", parameters = list(K = c(0.001, 2)), name = "Vm")
  fit <- specreg(list(procedure = "prescreen", dependent = "rate", intercept = FALSE,
                      search = search), treated)
  theirs <- nls(rate ~ Vm * conc / (K + conc), treated, list(Vm = 200, K = 0.1))
  expect_equal(as.matrix(tidy(fit)[2:3]), coef(summary(theirs))[, 1:2], tolerance = 1e-4,
               ignore_attr = TRUE)
  expect_equal(deviance(as_lm(fit)), deviance(theirs), tolerance = 1e-8)
  expect_identical(rownames(confint(fit)), c("Vm", "K"))
})

test_that("panel has a row and a test for each unit", {
  set.seed(1)
  long <- data.frame(id = rep(letters[1:6], each = 12), t = 1:12, y = rnorm(72))
  fit <- specreg(list(procedure = "panel", unit = "id", time = "t", series = "y",
                      deterministic = "mean", hypothesis = c(phi0 = 0)), long)
  slopes <- sapply(split(long$y, long$id), function(y) coef(lm(y[-1] ~ y[-12]))[[2]])
  expect_equal(setNames(tidy(fit)$phi, tidy(fit)$unit), slopes)
  expect_equal(coef(fit), slopes)
  expect_named(fit$tests, letters[1:6])
  expect_identical(glance(fit)$units, 6L)
  expect_error(as_lm(fit), "no single regression", class = "specreg_error")
})

test_that("steps under then are results too, and stability arrives", {
  spec <- list(procedure = "subset", dependent = "mpg", stability = c(draws = 20),
               regressors = list(list(one_of = c("wt", "qsec"))),
               then = list(list(procedure = "degree", variable = "wt", degree = c(m = 1, q = 3))))
  fit <- specreg(spec, mtcars)
  expect_equal(unname(coef(fit$then[[1]])), unname(coef(lm(mpg ~ wt + I(wt^2), mtcars))))
  expect_equal(sum(unlist(fit$result$stability$terms)), 1)
  expect_output(print(fit), "Then: specreg degree")
})

test_that("when no model passes, the result says so and has no coefficients", {
  fit <- specreg(fixed_spec("mpg", "+wt"), mtcars)
  expect_false(fit$succeeded)
  expect_output(print(fit), "passed|passes")
  expect_error(coef(fit), "no candidate passed", class = "specreg_error")
})

test_that("a simulation has the nominal size, on any number of workers", {
  spec <- degree_spec(simulate = list(degree = 1))
  found <- specreg_simulate(spec, cars, draws = 2000)
  overshoot <- found$rates[found$rates$rate == "overshoot", ]
  expect_lt(abs(overshoot$estimate - 0.05), 4 * overshoot$monte_carlo_error)
  expect_identical(specreg_simulate(spec, cars, draws = 2000, jobs = 2), found)
})

test_that("a plan counts the candidates", {
  spec <- list(procedure = "subset", dependent = "mpg",
               regressors = list(list(any_of = c("wt", "hp", "qsec"))))
  plan <- specreg_plan(spec, mtcars)
  expect_equal(plan$candidates, 2^3 - 1)
  expect_output(print(plan), "Candidates")
})

test_that("a record is written, verified, opened and compared", {
  records <- tempfile(c("open", "closed"))
  fit <- specreg(degree_spec(), cars, out = records[1])
  specreg(degree_spec(level = 0.5), cars, out = records[2], confidential = TRUE)
  expect_true(specreg_verify(records[1])$passed)
  expect_true(specreg_verify(records[2], cars)$passed)
  expect_false(specreg_verify(records[2], transform(cars, dist = rev(dist)))$passed)
  expect_identical(vcov(specreg_load(records[1])), vcov(fit))
  expect_output(print(specreg_diff(records[1], records[2])), "level")
})

test_that("the cross-check runs from R, and leaves its random numbers alone", {
  set.seed(1)
  seed <- .Random.seed
  found <- tryCatch(specreg_crosscheck(degree_spec(), cars), specreg_invalid = function(error) {
    if (route == "hosted" || nzchar(Sys.getenv("CI"))) stop(error)
    skip(conditionMessage(error))
  })
  expect_true(found$passed)
  expect_true("lm" %in% found$checks$`function`)
  expect_identical(.Random.seed, seed)
})
