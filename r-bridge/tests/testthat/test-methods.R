needs_engine()

spec <- list(
  procedure = "subset", dependent = "log(mpg)", weights = "carb",
  regressors = list(list(always = "-wt"), list(any_of = c("hp", "qsec", "factor(cyl)"))),
  tests = list(breusch_pagan = 1e-6), rank = list(by = "aic", top = 8)
)
fit <- specreg(spec, data = mtcars)
formulas <- lapply(fit$result$models, function(model) reformulate(model$terms, "log(mpg)"))
reference <- lm(formulas[[1]], mtcars, weights = carb)

test_that("the route is the one that was asked for", {
  about <- suppressMessages(specreg_setup(install = FALSE))
  expect_identical(about$route, if (nzchar(route)) route else about$route)
  expect_identical(about$version, format(packageVersion("specreg")))
})

test_that("the accessors give what lm gives", {
  expect_equal(coef(fit), coef(reference))
  expect_equal(vcov(fit), vcov(reference))
  expect_equal(fitted(fit), fitted(reference))
  expect_equal(residuals(fit), residuals(reference))
  expect_equal(confint(fit, c("wt", "(Intercept)"), 0.9), confint(reference, 2:1, 0.9))
  expect_equal(c(AIC(fit), BIC(fit)), c(AIC(reference), BIC(reference)))
  expect_equal(c(nobs(fit), df.residual(fit), sigma(fit)),
               c(nobs(reference), df.residual(reference), sigma(reference)))
  expect_equal(coef(summary(fit)), coef(summary(reference)))
})

test_that("every ranked model can be had as an lm", {
  for (model in seq_along(formulas)) {
    theirs <- lm(formulas[[model]], mtcars, weights = carb)
    expect_equal(unname(coef(fit, model = model)), unname(coef(theirs)))
    expect_equal(rstudent(as_lm(fit, model)), rstudent(theirs))
  }
  expect_error(coef(fit, model = 9), "holds 8", class = "specreg_error")
  expect_equal(coef(update(as_lm(fit), . ~ wt)), coef(update(reference, . ~ wt)))
})

test_that("a constrained model is an lm with an offset", {
  spec <- fixed_spec("mpg", c("wt", "qsec"), constraints = "wt + qsec == -4")
  constrained <- specreg(spec, mtcars)
  theirs <- lm(mpg ~ I(wt - qsec), mtcars, offset = -4 * qsec)
  expect_equal(coef(constrained)[["wt"]], coef(theirs)[[2]])
  expect_equal(fitted(as_lm(constrained)), fitted(theirs))
  expect_equal(AIC(constrained), AIC(theirs))
})

test_that("tidy and glance use broom's names", {
  rows <- tidy(fit, conf.int = TRUE)
  expect_named(rows, c("term", "estimate", "std.error", "statistic", "p.value", "conf.low",
                       "conf.high"))
  expect_equal(as.matrix(rows[-1]), cbind(coef(summary(reference)), confint(reference)),
               ignore_attr = TRUE)
  expect_equal(glance(fit)[c("adj.r.squared", "AIC", "nobs")],
               data.frame(adj.r.squared = summary(reference)$adj.r.squared, AIC = AIC(reference),
                          nobs = 32))
})

test_that("tests are htest objects", {
  skip_if_not_installed("lmtest")
  plain <- specreg(fixed_spec("mpg", c("wt", "hp"), tests = c(breusch_godfrey = 1e-6)), mtcars)
  ours <- as_htest(plain, "breusch_godfrey")
  theirs <- lmtest::bgtest(mpg ~ wt + hp, data = mtcars)
  expect_s3_class(ours, "htest")
  expect_identical(ours, plain$tests$breusch_godfrey)
  expect_equal(unname(c(ours$statistic, ours$parameter, ours$p.value)),
               unname(c(theirs$statistic, theirs$parameter, theirs$p.value)))
  expect_output(print(ours), "Breusch-Godfrey")
  expect_error(as_htest(plain, "chow"), "breusch_godfrey", class = "specreg_error")
})

test_that("predict gives predict.lm's values and shape", {
  new <- mtcars[c(3, 5, 9), ]
  new$wt[2] <- NA
  expect_equal(suppressMessages(predict(fit, new, interval = "prediction", level = 0.8)),
               predict(reference, new, interval = "prediction", level = 0.8, weights = new$carb))
  expect_equal(predict(fit, interval = "confidence"), predict(reference, interval = "confidence"))
  expect_warning(predict(fit, transform(new[1, ], wt = 20)), class = "specreg_extrapolation")
  expect_error(predict(fit, data = new), "no argument `data`", class = "specreg_error")
})

test_that("under Box-Cox predict tells the median from the mean", {
  logged <- specreg(fixed_spec("dist", "speed", box_cox = list(lambda = 0)), cars)
  theirs <- lm(log(dist) ~ speed, cars)
  expect_equal(fitted(logged), exp(fitted(theirs)))
  expect_equal(predict(logged, type = "mean"), exp(fitted(theirs) + sigma(theirs)^2 / 2))
})

test_that("print and summary show the conclusion and the evidence", {
  expect_output(print(fit), "(Intercept)", fixed = TRUE)
  expect_output(print(summary(fit)), "Breusch-Pagan")
})

test_that("plot draws a page for each plot, and leaves par() as it was", {
  folder <- tempfile()
  dir.create(folder)
  pdf(file.path(folder, "%d.pdf"), onefile = FALSE)
  margins <- par("mar")
  drawn <- plot(fit, which = 1:2)
  expect_identical(par("mar"), margins)
  dev.off()
  expect_length(drawn, 2)
  expect_true(all(file.size(file.path(folder, c("1.pdf", "2.pdf"))) > 10000))
  expect_error(plot(fit, which = "pie"), drawn[1], class = "specreg_error")
})

test_that("a saved result needs no Python for its numbers", {
  file <- tempfile()
  saveRDS(fit, file)
  before <- options(specreg.engine = NULL, specreg.python = "no-such-python")
  on.exit(options(before))
  expect_equal(coef(as_lm(readRDS(file))), coef(reference))
  expect_error(confint(readRDS(file)), "specreg_setup", class = "specreg_no_engine")
})
