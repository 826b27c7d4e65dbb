# `constancy`: Nyblom and Makelainen's tests from the dense matrices of their section 2, with
# strucchange and urca for the statistic and mgcv for the distributions.

check_constancy <- function(sample, spec, roles, ours, asked) {
  fit <- ols(variable(sample, roles$dependent), design(sample, roles$regressors), sample$weights,
             spec$intercept)
  walk <- new_walk(fit, match(roles$varying, fit$labels), sample$period, spec[["G"]])
  statistic <- walk_statistic(walk)
  periods <- max(walk$clock) + 1
  claims <- list(
    varying = setting(roles$varying), level = setting(spec$level),
    G = covariance_claim(walk$covariance, "chol2inv", walk$relative),
    periods = same(periods, "range"),
    lmpi = list(statistic = all_of(near(statistic, own("equation 2.6"), walk$relative),
                                   fluctuation_claim(walk))),
    limiting = limiting_claims(walk, statistic / periods, spec$level),
    model = regression_claims(fit, roles$regressors)
  )
  if (sample$n > dense_rows) {
    claims$lmpi[c("p_value", "critical", "reject")] <- claims$limiting["size"] <- list(too_long)
    claims[c("lamotte_mcwhorter", "point_optimal", "power", "pitman", "drift")] <- list(too_long)
    return(list(result = claims))
  }
  take("R took from specreg the values of rho at which powers and paths are given.")
  walk <- c(walk, walk_spectrum(walk))
  claims$lmpi <- c(claims$lmpi, ratio_test_claims(walk$values, walk$df, statistic, spec$level))
  claims$limiting$size <- by_davies(
    chi_square_tail(walk$values - ours$limiting$critical * periods, walk$df)
  )
  result <- c(claims, list(
    lamotte_mcwhorter = entries(lapply(spec[["g"]], f_test_claims, walk, spec$level), "the spec"),
    point_optimal = entries(lapply(spec$rho, point_optimal_claims, walk, spec$level), "the spec"),
    power = attempt(power_claims(walk, spec, field(ours$power, "rho"))),
    pitman = lapply(ours$pitman, function(row) attempt(pitman_claims(row, walk, spec$level))),
    drift = drift_claims(walk, fit, spec$level, ours$drift)
  ))
  list(result = result, simulate = if (!is.null(asked$simulation)) {
    attempt(constancy_rates(walk, spec, asked$simulation, ours))
  })
}

# `stated` is the spec's G: a number, a diagonal or a matrix.
new_walk <- function(fit, varying, period, stated) {
  x <- weighted(model.matrix(fit), weights(fit))
  a <- x[, varying, drop = FALSE]
  covariance <- if (is.null(stated)) {
    nrow(a) * chol2inv(qr.R(qr(a, tol = 0)))
  } else if (is.list(stated)) {
    as_matrix(stated)
  } else {
    diag(stated, ncol(a))
  }
  list(x = x, a = a, varying = varying, covariance = covariance, clock = period - period[1],
       e = weighted(residuals(fit), weights(fit)), fit = fit,
       relative = max(precision(fit), 100 * .Machine$double.eps * condition(a)^2))
}

walk_statistic <- function(walk) {
  later <- apply(walk$a * walk$e, 2, function(scores) rev(cumsum(rev(scores))))
  sum(diff(c(0, walk$clock)) * rowSums((later %*% walk$covariance) * later)) / sum(walk$e^2)
}

# Without gaps, L is the summed square of the scores' fluctuation process, scaled by G.
fluctuation_claim <- function(walk) {
  n <- length(walk$e)
  if (max(walk$clock) >= n || rcond(walk$covariance) < 1e-6) return(NULL)
  process <- strucchange::gefp(
    walk$fit, fit = NULL, scores = function(...) walk$a * walk$e, order.by = seq_len(n),
    vcov = function(...) solve(walk$covariance) * mean(walk$e^2), sandwich = FALSE
  )$process
  near(sum(process^2), "strucchange::gefp", walk$relative)
}

# Theorem 1. The terms of the series after the 2,000th enter by their mean.
limiting_claims <- function(walk, statistic, level) {
  n <- length(walk$e)
  triangle <- qr.R(qr(walk$a, tol = 0))
  scales <- eigen(triangle %*% walk$covariance %*% t(triangle) / n, symmetric = TRUE)$values
  scales <- scales[scales > 1e-12 * scales[1]]
  weights <- as.vector(outer(scales, (pi * 1:2000)^-2))
  tail <- function(q) chi_square_tail(weights, 1, q - (sum(scales) / 6 - sum(weights)))
  kpss <- ncol(walk$a) == 1 && all(walk$a == 1) && max(walk$clock) < n
  list(
    statistic = all_of(near(statistic, own("equation 2.6"), walk$relative), if (kpss) {
      near(scales * urca::ur.kpss(walk$e, "mu", "nil")@teststat, "urca::ur.kpss", walk$relative)
    }),
    p_value = by_davies(tail(statistic), max(1e-6, walk$relative)),
    critical = root_by_davies(exp(root_from(function(x) level - tail(exp(x)), log(sum(scales) / 2),
                                            0.5, 1e-8)), level, max(1e-5, walk$relative)),
    reject = attempt(same(tail(statistic) <= level, "mgcv::psum.chisq"))
  )
}

# Equation 2.2. `parts` are the sums of squares of y in the eigenspaces of Z'VZ.
walk_spectrum <- function(walk) {
  v <- outer(walk$clock, walk$clock, pmin) * (walk$a %*% walk$covariance %*% t(walk$a))
  decomposition <- qr(walk$x, tol = 0)
  inside <- -seq_len(ncol(walk$x))
  found <- eigen(qr.qty(decomposition, t(qr.qty(decomposition, v)))[inside, inside], TRUE)
  spectrum <- distinct(found$values)
  squares <- crossprod(found$vectors, qr.qty(decomposition, walk$e)[inside])^2
  c(spectrum, list(v = v, parts = as.vector(rowsum(squares, spectrum$group))))
}

ratio_test_claims <- function(values, df, statistic, level, to_statistic = identity) {
  list(
    p_value = by_davies(chi_square_tail(values - statistic, df)),
    critical = root_by_davies(to_statistic(ratio_quantile(values, df, level)), level),
    reject = attempt(same(chi_square_tail(values - statistic, df) <= level, "mgcv::psum.chisq"))
  )
}

# Equation 2.4.
f_test_claims <- function(g, walk, level) {
  top <- seq_along(walk$df) <= g
  df <- c(sum(walk$df[top]), sum(walk$df[!top]))
  statistic <- (sum(walk$parts[top]) / df[1]) / (sum(walk$parts[!top]) / df[2])
  p <- pf(statistic, df[1], df[2], lower.tail = FALSE)
  list(
    statistic = near(statistic, own("equation 2.4"), 10 * walk$relative, 1),
    p_value = near_p(p, "pf", 10 * walk$relative),
    critical = near(qf(level, df[1], df[2], lower.tail = FALSE), "qf"),
    reject = same(p <= level, "pf"),
    g = setting(g), df1 = same(df[1], "eigen"), df2 = same(df[2], "eigen")
  )
}

explained <- function(walk, rho) rho * walk$values / (1 + rho * walk$values)

# Equation 2.5.
point_optimal_claims <- function(rho, walk, level) {
  share <- weighted.mean(explained(walk, rho), walk$parts)
  c(
    list(statistic = near(1 / (1 - share), own("equation 2.5"), walk$relative)),
    ratio_test_claims(explained(walk, rho), walk$df, share, level, function(x) 1 / (1 - x)),
    list(rho = setting(rho))
  )
}

# Each test rejects where a weighted sum of the parts is positive: equation 2.3.
ratio_region <- function(walk, values, level) values - ratio_quantile(values, walk$df, level)

f_region <- function(g, walk, level) {
  top <- seq_along(walk$df) <= g
  top - qbeta(level, sum(walk$df[top]) / 2, sum(walk$df[!top]) / 2, lower.tail = FALSE)
}

power_at <- function(region, walk, rho) chi_square_tail(region * (1 + rho * walk$values), walk$df)

power_claims <- function(walk, spec, rhos) {
  best_region <- function(rho) ratio_region(walk, explained(walk, rho), spec$level)
  power <- function(region, rho) power_at(region, walk, rho)
  table <- function(regions) {
    by_davies(vapply(regions, function(r) vapply(rhos, power, 0, region = r), rhos), 1e-6)
  }
  across(length(rhos), list(
    rho = unchecked("they are round numbers, and any would do"),
    lmpi = table(list(ratio_region(walk, walk$values, spec$level))),
    lamotte_mcwhorter = table(lapply(spec[["g"]], f_region, walk, spec$level)),
    point_optimal = table(lapply(spec$rho, best_region)),
    envelope = by_davies(vapply(rhos, function(rho) power(best_region(rho), rho), 0), 1e-6)
  ))
}

# Equations 4.4 and 4.5: the rho at which each test has this power, with the variance known.
pitman_claims <- function(ours, walk, level) {
  values <- walk$values / walk$values[1]
  tail <- function(weights, q) chi_square_tail(weights, walk$df, q, 10^-(7:4))
  needed <- function(weights, critical) {
    excess <- function(x) tail(weights * (1 + exp(x) * values), critical) - ours$power
    exp(root_from(excess, 2.5, 1, 1e-7)) / walk$values[1]
  }
  groups <- field(ours$lamotte_mcwhorter, "g")
  report$davies <- 0
  rhos <- vapply(groups, function(g) {
    needed(seq_along(values) <= g, qchisq(level, sum(walk$df[1:g]), lower.tail = FALSE))
  }, 0)
  lmpi <- needed(values, exp(root_from(function(x) level - tail(values, exp(x)), 1.5, 1, 1e-8)))
  close <- function(value) near(value, "mgcv::psum.chisq", max(1e-5, 5 * report$davies / level))
  list(
    power = unchecked("it is fixed at 0.6 and 0.8, as in the paper's Table 3"),
    best_g = same(groups[which.min(rhos)], "mgcv::psum.chisq"),
    lmpi = list(rho = close(lmpi), efficiency = close(sqrt(min(rhos) / lmpi))),
    lamotte_mcwhorter = across(length(groups), list(
      g = unchecked("they only say which tests are compared"),
      rho = close(rhos), efficiency = close(sqrt(min(rhos) / rhos))
    ))
  )
}
