needs_engine()

test_that("doubles cross both ways to the last bit", {
  set.seed(1)
  data <- data.frame(y = c(0.1 + 0.2, 1 / 3, 2^-40, pi * 1e15, rnorm(20)), x = rnorm(24))
  expect_identical(specreg(fixed_spec("y", "x"), data)$result$observed, data$y)
})

test_that("both routes give the same result", {
  spec <- list(procedure = "prescreen", dependent = "x", time = "time",
               search = list(transform = "break", variable = "time"), bootstrap = c(draws = 99))
  expect_identical(specreg(spec, Nile)$result, through_child(specreg(spec, Nile))$result)
})

test_that("NA of every type drops its row, and factors keep their order", {
  set.seed(2)
  data <- data.frame(y = rnorm(30), count = sample(30), flag = c(TRUE, FALSE, FALSE),
                     size = factor(c("small", "large"), c("small", "unused", "large")),
                     text = rep(c("a", "b"), each = 15))
  for (column in 1:5) data[column + 2, column] <- NA
  fit <- specreg(fixed_spec("y", names(data)[-1]), data)
  expect_equal(unname(coef(fit)), unname(coef(lm(y ~ ., data))))
  expect_true("size[large]" %in% names(coef(fit)))
  expect_equal(fit$data$dropped, 3:7)
})

test_that("dates and times order the rows, and lags follow them", {
  set.seed(3)
  y <- rnorm(24)
  shuffled <- sample(24)
  times <- list(seq(as.Date("1969-06-01"), by = "month", length.out = 24),
                as.POSIXct("2020-03-20", "Europe/London") + 3600 * 1:24)
  for (when in times) {
    fit <- specreg(fixed_spec("y", "lag(y, 1)", time = "when"), data.frame(y, when)[shuffled, ])
    expect_equal(unname(coef(fit)), unname(coef(lm(y[-1] ~ y[-24]))))
  }
  spec <- fixed_spec("x", "lag(x, 1)", time = "time", sample = "time >= 1970Q2")
  expect_identical(nobs(specreg(spec, UKgas)), length(window(UKgas, c(1970, 2))))
})

test_that("names and levels are text, whatever they hold", {
  flag <- tempfile()
  awkward <- c("two words", "it's \"quoted\"", "back`tick", "a\\b", "\u4eba\u53e3",
               sprintf("x); file.create('%s'); (x", flag))
  set.seed(4)
  data <- as.data.frame(matrix(rnorm(40 * 7), 40))
  data$group <- c("caf\u00e9", iconv("na\u00efve", "UTF-8", "latin1"))
  expected <- unname(coef(lm(V1 ~ ., data)))
  names(data)[1:7] <- c("stop('y')", awkward)
  fit <- specreg(fixed_spec("stop('y')", c(awkward, "group")), data)
  expect_identical(names(coef(fit)), c("(Intercept)", awkward, "group[na\u00efve]"))
  expect_equal(unname(coef(fit)), expected)
  expect_equal(unname(coef(as_lm(fit))), expected)
  expect_false(file.exists(flag))
})

test_that("a YAML file, a data file and a list give one result", {
  folder <- tempfile("with space")
  dir.create(folder)
  write.csv(cars, file.path(folder, "cars.csv"), row.names = FALSE)
  writeLines(c("specreg: 1", "procedure: degree", "data: cars.csv", "dependent: dist",
               "variable: speed", "degree: {q: 4}"), path <- file.path(folder, "spec.yaml"))
  expected <- specreg(degree_spec(), cars)$result
  expect_identical(specreg(path)$result, expected)
  expect_identical(specreg(path, data = cars)$result, expected)
})

test_that("a matrix is its rows, and named clusters are a list of them", {
  walk <- rbind(c(2, 0.5), c(0.5, 1))
  spec <- list(procedure = "constancy", dependent = "mpg", regressors = "wt", G = walk)
  expect_equal(specreg(spec, mtcars)$result$G, walk)
  spec <- list(procedure = "subset", dependent = "mpg",
               regressors = list(one_of = c("wt", "disp"), one_of = c("hp", "qsec", "drat")))
  expect_equal(specreg_plan(spec, mtcars)$candidates, 2 * 3)
})

test_that("a bad spec is a condition that lists every problem", {
  spec <- degree_spec(dependent = "dost", levle = 0.05)
  error <- expect_error(specreg(spec, cars), "did you mean 'dist'", class = "specreg_invalid")
  expect_s3_class(error, "specreg_error")
  expect_setequal(error$problems$key, c("dependent", "levle"))
  expect_identical(specreg_validate(spec, cars), error$problems)
})

test_that("what cannot be a spec or data is refused with its place", {
  refused <- function(call, words) {
    expect_error(call, words, fixed = TRUE, class = "specreg_invalid")
  }
  refused(specreg(degree_spec(dependent = dist ~ speed), cars), "spec$dependent is of class")
  refused(specreg(degree_spec(level = NA), cars), "spec$level holds NA")
  refused(specreg(degree_spec(data = cars)), "pass it as `data =`")
  refused(specreg(c(degree_spec(), level = 0.1, level = 0.2), cars), "`level` twice")
  refused(specreg(cars), "`spec` must be")
  refused(specreg(degree_spec(), 1:3), "`data` must be")
  refused(specreg(degree_spec(), cars, jobs = 0), "`jobs` must be")
  refused(specreg(degree_spec(), cars, confidential = TRUE), "give `out` too")
})

test_that("a child process does not get R's library path, but keeps the user's", {
  skip_if_not(file.exists(file.path(R.home("etc"), "ldpaths")))
  before <- Sys.getenv("LD_LIBRARY_PATH")
  on.exit(Sys.setenv(LD_LIBRARY_PATH = before))
  Sys.setenv(LD_LIBRARY_PATH = paste0(R.home("lib"), ":/opt/mine"))
  code <- c("-c", "import os; print(os.environ['LD_LIBRARY_PATH'])")
  expect_identical(run_python(find_python(), code, stdout = TRUE), "/opt/mine")
})
