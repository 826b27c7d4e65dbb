# Errors and intervals of `prescreen` that allow for the search: McFadden's Gauss-Newton regression,
# with nls() as a further opinion, and the profile of a knot.

# All that follows from the covariance of the coefficients and parameters, and from their limits.
inference_claims <- function(state, covariance, limits, by, relative, profiled = list()) {
  search <- state$search
  own <- seq_len(state$k)
  inner <- covariance[own, own, drop = FALSE]
  table <- coefficient_claims(search$coefficients, coef(state$fit), inner, state$df, list("lm", by),
                              relative)
  # A searched coefficient takes the p-value of the test that allows for the search.
  searched <- if (sum(search$widths) == 1) state$ours$test$p_value
  for (name in utils::tail(search$coefficients, sum(search$widths))) {
    table[[2]][[name]]$p_value <- setting(searched %||% NA)
  }
  intervals <- interval_claims(limits[-own, , drop = FALSE], search$names, by, relative)
  intervals[names(profiled)] <- profiled
  parameters <- Map(function(interval, error) {
    list(std_error = near(error, by, relative), interval = interval)
  }, intervals, sqrt(diag(covariance)[-own]))
  list(coefficients = table, parameters = parameters,
       covariance = covariance_claim(inner, by, relative),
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
  inflation <- (diag(covariance) / diag(vcov(fit)))[-seq_len(state$k)]
  knots <- which(field(state$ours$parameters, "interval_method") == "profile")
  profiled <- lapply(setNames(knots, search$names[knots]), function(j) {
    attempt(profile_interval(j, state, profile_cutoff(j, state, inflation[j])))
  })
  by <- if (robust) "sandwich::vcovHC" else "lm, Gauss-Newton"
  result <- all_of(
    inference_claims(state, covariance, limits, by, relative, profiled),
    list(kernels = lapply(kernels, lapply, near, own("kernel"), 10 * state$relative)),
    if (relative < 1e-4) from_peer(by_nls, state, sqrt(diag(covariance)))
  )
  gradient <- cbind(model.matrix(state$fit), slopes)
  noise <- deviance(state$fit) / state$df / search$w
  list(result = result, inflation = inflation,
       predict = delta_predictions(fitted(state$fit), gradient, covariance, noise, state$df, asked,
                                   relative))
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
  formula <- y ~ columns(gamma)
  environment(formula) <- list2env(list(columns = function(gamma) {
    with_constant(cbind(search$x, z_at(search, gamma)), search$intercept)
  }))
  fit <- nls(formula, search["y"], list(gamma = state$gamma + errors[-own] / 10),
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

# The least sum of squares with parameter j held at `value`, for one parameter or two.
profile_at <- function(value, j, state) {
  search <- state$search
  gamma <- replace(state$gamma, j, value)
  if (length(gamma) == 1) return(ssr_at(gamma, search))
  # Twins with one range keep their order, or each would have the other's optimum as its own.
  twins <- length(search$siblings) > 0 && all(search$ranges[1, ] == search$ranges[2, ])
  height <- function(other) {
    swapped <- twins && (other > value) != (state$gamma[-j] > state$gamma[j])
    if (swapped) -1e300 else -min(ssr_at(replace(gamma, -j, other), search), 1e300)
  }
  axis <- state$grid$axes[-j][[1]]
  stepping <- search$motion[-j] == "stepping"
  -if (stepping) max(vapply(axis, height, 0)) else peak(height, axis, 1e-6 * diff(range(axis)))[2]
}

can_profile <- function(state) {
  length(state$gamma) == 1 || (length(state$gamma) == 2 && state$grid$whole)
}

profile_cutoff <- function(j, state, inflation = 1) {
  search <- state$search
  critical <- if (search$motion[j] %in% c("stepping", "jumping") && !search$listed[j]) {
    -2 * log(1 - sqrt(1 - search$level)) # Hansen (2000)
  } else {
    qf(search$level, 1, state$df, lower.tail = FALSE)
  }
  deviance(state$fit) * (1 + critical * inflation / state$df)
}

# A knot's interval ends at the outermost crossings of the cutoff. specreg interpolates them between
# the points of its curve, which sets the tolerance.
profile_interval <- function(j, state, cutoff) {
  if (!can_profile(state)) return(unchecked("this search is too large for R to profile"))
  drawn <- state$ours$profile[[j]]$values
  ours <- state$ours$parameters[[j]]$interval
  beside <- pmin(pmax(findInterval(ours, drawn), 1), length(drawn) - 1)
  even <- seq(min(drawn), max(drawn), length.out = if (length(state$gamma) == 1) 400 else 20)
  grid <- sort(unique(c(even, state$gamma[j], drawn[c(beside, beside + 1)])))
  excess <- function(value) min(profile_at(value, j, state), 2 * cutoff) - cutoff
  inside <- range(which(vapply(grid, excess, 0) <= 0))
  ends <- mapply(function(inner, outer) {
    if (!outer %in% seq_along(grid)) return(grid[inner])
    uniroot(excess, sort(grid[c(inner, outer)]), tol = 1e-4 * diff(range(grid)))$root
  }, inside, inside + c(-1, 1))
  within_of(ends, "uniroot", pmax(diff(drawn)[beside], 0.01 * diff(ends)))
}

# `inflation` is each parameter's robust variance over its plain one.
profile_curve_claims <- function(state, inflation = 1) {
  profiled <- field(state$ours$parameters, "interval_method") == "profile"
  inflation <- ifelse(profiled, inflation, 1)
  claims <- lapply(seq_along(state$gamma), function(j) {
    list(values = unchecked("they only say where the curve is drawn"),
         ssr = curve_claim(state, state$ours$profile[[j]]$values),
         cutoff = near(profile_cutoff(j, state, inflation[j]), "qf", max(1e-6, state$relative)))
  })
  list(profile = setNames(claims, state$search$names))
}

curve_claim <- function(state, values) {
  if (length(state$gamma) > 1) return(unchecked("R draws the whole profile only of one parameter"))
  ssr <- vapply(values, ssr_at, 0, state$search)
  if (!all(is.finite(ssr))) return(unchecked("at some of these values R's columns lose their rank"))
  near(ssr, "qr.resid", max(1e-6, state$relative))
}
