# `prescreen`: R searches by itself, and then checks each number from lm() at our gamma.

check_prescreen <- function(sample, spec, roles, ours, asked) {
  take("R took from specreg the range of each searched parameter. It searches by itself, and then",
       "checks the other numbers at specreg's gamma.")
  search <- new_search(sample, roles)
  gamma <- field(ours$parameters, "estimate")
  fit <- ols(search$y, cbind(search$x, z_at(search, gamma)), search$w, search$intercept)
  state <- list(search = search, gamma = gamma, fit = fit, k = length(coef(fit)), ours = ours,
                relative = precision(fit), df = df.residual(fit) - sum(!roles$listed),
                beta = utils::tail(coef(fit), sum(search$widths)), grid = search_grid(search))
  inference <- if (roles$covariance %in% c("bootstrap", "wild")) {
    bootstrap_inference(state, asked$predict)
  } else {
    gauss_newton_claims(state, asked$predict)
  }
  result <- all_of(
    optimum_claims(state),
    measure_claims(state),
    inference$result,
    profile_curve_claims(state, inference$inflation %||% 1),
    list(
      terms = setting(roles$regressors), intercept = setting(roles$intercept),
      level = setting(roles$level), covariance_method = setting(roles$covariance),
      searched = unchecked("it restates the spec"),
      exact = unchecked("it says how specreg searched"),
      working = unchecked("it is a working form, which reaches the user through predict"),
      naive = naive_fit_claims(state),
      test = search_test_claims(state),
      bootstrap = if (!is.null(ours$bootstrap)) attempt(bootstrap_claims(state)),
      shapes = Map(shape_claims, names(ours$shapes), ours$shapes, list(state))
    )
  )
  by_row <- roles$row %in% field(roles$searched, "variables")
  list(result = result, predict = if (!by_row) inference$predict)
}

# Each number in gamma counts as one more coefficient.
measure_claims <- function(state) {
  fit <- state$fit
  n <- state$search$n
  claims <- fit_claims(fit, state$relative)
  likelihood <- structure(logLik(fit), df = n - state$df + 1)
  adjusted <- 1 - (1 - summary(fit)$r.squared) * (n - state$search$intercept) / state$df
  replace(claims, c("adjusted_r2", "sigma", "df", "aic", "bic"), list(
    near(adjusted, "summary.lm", state$relative, 1),
    near(sqrt(deviance(fit) / state$df), "deviance", state$relative),
    same(state$df, "df.residual"),
    near(AIC(likelihood), "AIC", state$relative, n), near(BIC(likelihood), "BIC", state$relative, n)
  ))
}

interval_claims <- function(limits, names, by, relative) {
  claims <- lapply(seq_along(names), function(j) {
    near(limits[j, ], by, relative, abs(diff(limits[j, ])))
  })
  setNames(claims, names)
}

naive_fit_claims <- function(state) {
  fit <- state$fit
  names <- state$search$coefficients
  list(
    coefficients = coefficient_claims(names, coef(fit), vcov(fit), df.residual(fit),
                                      list("lm", "summary.lm"), state$relative),
    intervals = interval_claims(confint(fit, level = 1 - state$search$level), names, "confint",
                                state$relative),
    sigma = near(sigma(fit), "summary.lm", state$relative),
    df = same(df.residual(fit), "df.residual")
  )
}

# The fitted mean along one variable, with every other term at its mean.
shape_claims <- function(name, ours, state) {
  search <- state$search
  count <- length(ours$values)
  source <- function(terms) {
    do.call(cbind, c(list(matrix(0, count, 0)), lapply(terms, function(term) {
      if (term == name) return(matrix(ours$values))
      matrix(colMeans(search$source(term)), count, ncol(search$source(term)), byrow = TRUE)
    })))
  }
  x <- cbind(source(search$regressors), z_at(search, state$gamma, source))
  x <- with_constant(x, search$intercept)
  list(values = unchecked("they only say where the curve is drawn"),
       mean = near(drop(x %*% coef(state$fit)), "lm", state$relative, sd(search$y)),
       observed = near(search$source(name), "the data", 1e-12, max(abs(ours$values))))
}
