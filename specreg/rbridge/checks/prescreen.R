# `prescreen`: R's own search, then lm() at our gamma and McFadden's Gauss-Newton regression, with
# nls(), segmented and strucchange where they fit the model.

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
    list(
      terms = setting(roles$regressors), intercept = setting(roles$intercept),
      level = setting(roles$level), covariance_method = setting(roles$covariance),
      searched = unchecked("it restates the spec"),
      exact = unchecked("it says how specreg searched"),
      working = unchecked("it is a working form, which reaches the user through predict"),
      naive = naive_fit_claims(state),
      test = search_test_claims(state),
      bootstrap = if (!is.null(ours$bootstrap)) attempt(bootstrap_claims(state)),
      profile = profile_curve_claims(state),
      shapes = Map(shape_claims, names(ours$shapes), ours$shapes, list(state))
    )
  )
  by_row <- roles$row %in% field(roles$searched, "variables")
  list(result = result, predict = if (!by_row) inference$predict)
}

# A lower sum of squares than ours is a mismatch. A higher one only shows that R's search fell short.
optimum_claims <- function(state) {
  search <- state$search
  ours <- deviance(state$fit)
  found <- in_order_of(search_gamma(search, state$grid), state$gamma, search)
  if (ssr_at(found, search) > ours * (1 + state$relative)) {
    take("R's own search ended higher than specreg's, so it was continued from specreg's gamma.")
    found <- refine(state$gamma, search, state$grid$axes)
  }
  least <- ssr_at(found, search)
  reach <- sqrt(state$relative) * (search$ranges[, 2] - search$ranges[, 1]) * (search$motion != "stepping")
  tied <- abs(least - ours) <= state$relative * ours & abs(found - state$gamma) > reach
  by <- if (state$grid$whole && all(search$motion == "stepping")) "lm at every value" else "optimize"
  parameters <- lapply(seq_along(found), function(j) {
    words <- unchecked("it is the same in words")
    list(
      estimate = if (tied[j]) unchecked("R finds the same fit at another value") else within_of(found[j], by, reach[j]),
      label = words, interval_labels = words, range = unchecked("R took it from specreg"),
      on_edge = same(!search$listed[j] && state$gamma[j] %in% edges(state, j), own("the range"))
    )
  })
  all_of(list(ssr = near(min(least, ours), by, state$relative),
              parameters = entries(setNames(parameters, search$names), "the spec")),
         from_peer(by_strucchange, state, found), from_peer(by_segmented, state, found))
}

edges <- function(state, j) {
  lone_break <- identical(state$search$motion, "stepping") && state$grid$whole
  if (lone_break) range(state$grid$points) else state$search$ranges[j, ]
}

from_peer <- function(peer, ...) {
  tryCatch(peer(...), error = function(error) {
    take("A package that was asked for a further opinion failed:", conditionMessage(error))
    NULL
  })
}

estimates_by <- function(search, values, by, reach = 0) {
  claims <- Map(function(value, reach) list(estimate = within_of(value, by, reach)), values, reach)
  list(parameters = setNames(claims, search$names))
}

# strucchange dates breaks in all the coefficients, between rows with distinct values.
by_strucchange <- function(state, found) {
  search <- state$search
  term <- search$searched[[1]]
  if (term$transform != "break" || any(search$family != 1) || search$n > 2000) return(NULL)
  w <- search$source(term$variables)[, 1]
  if (anyDuplicated(w) || term$intercept != search$intercept ||
        !setequal(term$slopes, search$regressors)) {
    return(NULL)
  }
  rows <- order(w)
  data <- list(y = weighted(search$y, search$w)[rows],
               x = weighted(with_constant(search$x, search$intercept), search$w)[rows, , drop = FALSE])
  if (length(found) == 1) {
    ends <- match(range(state$grid$points), w[rows])
    place <- strucchange::Fstats(y ~ 0 + x, ends[1], ends[2], data)$breakpoint
    return(estimates_by(search, w[rows][place], "strucchange::Fstats"))
  }
  every <- strucchange::breakpoints(y ~ 0 + x, h = term$gap, breaks = length(found), data = data)
  dates <- w[rows][strucchange::breakpoints(every, breaks = length(found))$breakpoints]
  dates <- in_order_of(dates, state$gamma, search)
  # It knows no ranges, and keeps a whole segment clear of each end.
  comparable <- all(dates >= search$ranges[, 1] & dates <= search$ranges[, 2]) &&
    ssr_at(dates, search) <= deviance(state$fit) * (1 + state$relative)
  if (comparable) estimates_by(search, dates, "strucchange::breakpoints")
}

# segmented fits knots in a variable that is also a regressor. It is a local search.
by_segmented <- function(state, found) {
  search <- state$search
  term <- search$searched[[1]]
  if (term$transform != "ramp" || any(search$family != 1) || !search$intercept ||
        !term$variables %in% search$regressors) {
    return(NULL)
  }
  frame <- state$fit$model[seq_len(1 + ncol(search$x))]
  frame$precision <- search$w
  along <- names(frame)[1 + match(term$variables, colnames(search$x))]
  start <- do.call("lm", list(reformulate(names(frame)[1 + seq_len(ncol(search$x))], "y"), frame,
                              weights = quote(precision)))
  span <- search$ranges[, 2] - search$ranges[, 1]
  utils::capture.output(fit <- segmented::segmented(
    start, reformulate(along), psi = sort(found) + 1e-3 * span,
    control = segmented::seg.control(n.boot = 0, tol = 1e-12, it.max = 100, alpha = 0)
  ))
  knots <- in_order_of(unname(fit$psi[, "Est."]), state$gamma, search)
  if (length(knots) == length(found) && all(knots >= search$ranges[, 1] & knots <= search$ranges[, 2]) &&
        ssr_at(knots, search) <= deviance(state$fit) * (1 + 1e-7)) {
    return(estimates_by(search, knots, "segmented", 1e-3 * span))
  }
  take("segmented, a local search, stopped at a worse fit or outside the range, and is left out.")
  NULL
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

# All that follows from the covariance of the coefficients and parameters, and from their limits.
inference_claims <- function(state, covariance, limits, by, relative) {
  search <- state$search
  own <- seq_len(state$k)
  table <- coefficient_claims(search$coefficients, coef(state$fit), covariance[own, own, drop = FALSE],
                              state$df, list("lm", by), relative)
  # A searched coefficient takes the p-value of the test that allows for the search.
  searched <- if (sum(search$widths) == 1) state$ours$test$p_value
  for (name in utils::tail(search$coefficients, sum(search$widths))) {
    table[[2]][[name]]$p_value <- same(searched %||% NA, own("test.p_value"))
  }
  parameters <- Map(function(error, interval) list(std_error = near(error, by, relative), interval = interval),
                    sqrt(diag(covariance)[-own]),
                    interval_claims(limits[-own, , drop = FALSE], search$names, by, relative))
  list(coefficients = table, parameters = setNames(parameters, search$names),
       covariance = covariance_claim(covariance[own, own, drop = FALSE], by, relative),
       joint_covariance = covariance_claim(covariance, by, relative),
       intervals = interval_claims(limits, search$coefficients, by, relative))
}

# Equation 8. A break is first smoothed by a normal kernel.
gauss_newton_claims <- function(state, asked) {
  search <- state$search
  z <- z_at(search, state$gamma)
  kernels <- list()
  slopes <- vapply(seq_along(state$gamma), function(j) {
    term <- search$searched[[search$term_of[j]]]
    if (term$transform != "break") return(slope_of(j, search, state$gamma, state$beta))
    own <- rep(seq_along(search$searched), search$widths) == search$term_of[j]
    shifting <- term_z(term, Inf, search$source)
    jump <- drop(shifting %*% state$beta[own])
    w <- search$source(term$variables)[, 1]
    kernel <- kernels[[search$names[j]]] <<- break_kernel(state, w, state$gamma[j], jump)
    z[, own] <<- pnorm(kernel$middle, w, kernel$bandwidth) * shifting
    dnorm(kernel$middle, w, kernel$bandwidth) * jump
  }, search$y)
  fit <- ols(search$y, cbind(search$x, z, slopes), search$w, search$intercept)
  if (anyNA(coef(fit))) return(NULL)
  fit$residuals <- residuals(state$fit)
  robust <- search$covariance == "robust"
  covariance <- if (robust) sandwich::vcovHC(fit, "HC1") else vcov(fit)
  reach <- qt(1 - search$level / 2, state$df) * sqrt(diag(covariance))
  limits <- c(coef(state$fit), state$gamma) + outer(reach, c(-1, 1))
  # The slopes are difference quotients, good to about 1e-9.
  relative <- max(1e-6, state$relative, 1e-9 * condition(weighted(model.matrix(fit), search$w)))
  result <- all_of(
    inference_claims(state, covariance, limits, if (robust) "sandwich::vcovHC" else "lm, Gauss-Newton", relative),
    list(kernels = lapply(kernels, lapply, near, own("kernel"), 10 * state$relative)),
    if (relative < 1e-4) from_peer(by_nls, state, sqrt(diag(covariance)))
  )
  gradient <- cbind(model.matrix(state$fit), slopes)
  noise <- deviance(state$fit) / state$df / search$w
  list(result = result, predict = delta_predictions(fitted(state$fit), gradient, covariance, noise,
                                                    state$df, asked, relative))
}

# The stretch of w that holds 15 (sigma / jump)^2 rows.
break_kernel <- function(state, w, gamma, jump) {
  n <- length(w)
  half <- (min(w[w > gamma]) - gamma) / 2
  at <- sum(w <= gamma)
  variance <- deviance(state$fit) / state$df
  squares <- (jump^2 * state$search$w)[order(w)][max(at - 14, 1):min(at + 15, n)]
  rows <- min(max(15 * variance / max(mean(squares), variance / n), 1), n / 4)
  places <- pmin(pmax(at + 0.5 + c(-rows, rows), 1), n)
  width <- diff(approx(sort(w), xout = places)$y) * rows / diff(places)
  list(middle = gamma + half, bandwidth = state$search$bandwidth %||% max(width, half))
}

# nls() starts a tenth of a standard error away, and has only the mean function.
by_nls <- function(state, errors) {
  search <- state$search
  if (any(search$motion != "smooth") || any(state$gamma == search$ranges)) return(NULL)
  own <- seq_len(state$k)
  columns <- function(gamma) with_constant(cbind(search$x, z_at(search, gamma)), search$intercept)
  y <- search$y
  fit <- nls(y ~ columns(gamma), start = list(gamma = state$gamma + errors[-own] / 10),
             weights = search$w, algorithm = "plinear",
             control = list(tol = 1e-6, maxiter = 200, warnOnly = TRUE))
  if (fit$convInfo$finTol > 1e-4) stop("nls() did not converge")
  order <- c(length(state$gamma) + own, seq_along(state$gamma))
  claims <- Map(function(estimate, error, ours) {
    list(estimate = within_of(estimate, "nls", 1e-3 * ours),
         std_error = if (search$covariance != "robust") near(error, "nls", 1e-3))
  }, coef(fit)[order], sqrt(diag(vcov(fit)))[order], errors)
  list(coefficients = setNames(claims[own], search$coefficients),
       parameters = setNames(claims[-own], search$names))
}

profile_curve_claims <- function(state) {
  search <- state$search
  Map(function(name, motion, listed) {
    critical <- if (motion %in% c("stepping", "jumping") && !listed) {
      -2 * log(1 - sqrt(1 - search$level)) # Hansen (2000)
    } else {
      qf(search$level, 1, state$df, lower.tail = FALSE)
    }
    list(
      values = unchecked("they only say where the curve is drawn"),
      ssr = if (length(search$names) == 1) {
        curve_claim(state, state$ours$profile[[name]]$values)
      } else {
        unchecked("R profiles only a search with one parameter")
      },
      cutoff = near(deviance(state$fit) * (1 + critical / state$df), "qf", state$relative)
    )
  }, search$names, search$motion, search$listed)
}

curve_claim <- function(state, values) {
  ssr <- vapply(values, ssr_at, 0, state$search)
  if (!all(is.finite(ssr))) return(unchecked("at some of these values R's columns lose their rank"))
  near(ssr, "qr.resid", max(1e-6, state$relative))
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
  x <- with_constant(cbind(source(search$regressors), z_at(search, state$gamma, source)), search$intercept)
  list(values = unchecked("they only say where the curve is drawn"),
       mean = near(drop(x %*% coef(state$fit)), "lm", state$relative, sd(search$y)),
       observed = near(search$source(name), "the data", 1e-12, max(abs(ours$values))))
}
