# The pooled bootstrap of Hu and Hwang's section 6.2, on R's own random numbers.

# The most values, and the most series, that R draws.
null_values <- 2e7
null_series <- 4e5

null_claims <- function(units, pairs, spec, terms, priors, sides, evidence) {
  count <- length(pairs)
  periods <- sum(vapply(pairs, function(unit) diff(range(unit$period)) + 1, 0))
  draws <- batches * floor(min(null_values / periods, null_series / count, 4000) / batches)
  if (draws == 0) {
    large <- unchecked("the panel is too large for R to bootstrap")
    return(list(p_value = large, critical = large,
                diagnostics = list(null_phi = large, null_series = large)))
  }
  fits <- draw_null_fits(units, pairs, spec, terms, draws)
  shrunk <- fits$variance *
    exp(apply(fits$log_s2, 2, function(x) shrink_variances(x, units$df)$log_s2) - fits$log_s2)
  null <- Map(as_evidence, unit_statistics(fits$distance, fits$variance, shrunk, priors), sides)
  batch <- (col(shrunk) - 1) %% batches
  pooled <- function(values, summary, floor = function(value) 0) {
    value <- summary(values[!is.na(values)])
    parts <- lapply(split(values, batch), function(part) summary(part[!is.na(part)]))
    simulated(value, unlist(parts), draws, spec$bootstrap$draws, floor(value))
  }
  series <- count * min(draws, spec$bootstrap$draws)
  beyond <- function(x) 1 - findInterval(evidence[[spec$statistic]], sort(x)) / length(x)
  list(
    p_value = pooled(null[[spec$statistic]], beyond,
                     function(p) sqrt(p * (1 - p) / (count * draws)) + 1 / series),
    critical = Map(function(values, side) {
      pooled(values, function(x) (if (side == "below") -1 else 1) * quantile(x, 1 - spec$level))
    }, null, sides),
    diagnostics = list(
      null_phi = pooled(spec$hypothesis$phi0 + fits$distance, mean),
      null_series = pooled(count * spec$bootstrap$draws * !is.na(shrunk), mean, function(n) 1)
    )
  )
}

# Each part of the fit as a matrix, with a row for each unit and a column for each draw.
draw_null_fits <- function(units, pairs, spec, terms, draws) {
  method <- spec$bootstrap$method
  phi <- spec$hypothesis$phi0
  dates <- sort(unique(field(pairs, "period")))
  common <- if (spec$bootstrap$dates == "common") {
    matrix(sample(dates, length(dates) * draws, replace = TRUE), length(dates))
  }
  sigma <- exp(units$log_s2 / 2)
  fits <- lapply(seq_along(pairs), function(i) {
    unit <- pairs[[i]]
    pool <- switch(method, paper = units$residuals[[i]],
                   residual = sigma[i] * standardize(units$residuals[[i]]))
    error <- function(count) {
      if (is.null(pool)) rnorm(count, 0, sigma[i]) else sample(pool, count, replace = TRUE)
    }
    errors <- matrix(error(nrow(unit) * draws), nrow(unit))
    if (!is.null(common)) {
      shared <- pool[match(common[match(unit$period, dates), ], unit$period)]
      errors[!is.na(shared)] <- shared[!is.na(shared)]
    }
    start <- if (method == "paper") error(draws) else first_deviation(unit, phi, terms)
    refit_series(run_forward(start, errors, unit$period, phi, error), errors, unit$period, terms)
  })
  lapply(setNames(nm = names(fits[[1]])), function(part) do.call(rbind, lapply(fits, `[[`, part)))
}

# The first value less its mean or trend, by Prais and Winsten's regression.
first_deviation <- function(unit, phi, terms) {
  if (terms == 0) return(unit$lagged[1])
  if (phi == 1) return(0)
  time <- unit$period - unit$period[1] + 1
  first <- sqrt(abs(1 - phi^2))
  x <- rbind(c(first, 0), cbind(1 - phi, time - phi * (time - 1)))[, seq_len(terms), drop = FALSE]
  y <- c(first * unit$lagged[1], unit$current - phi * unit$lagged)
  unit$lagged[1] - lm.fit(x, y)$coefficients[[1]]
}

# The lagged values of series with these errors. One error stands for all those in a gap.
run_forward <- function(level, errors, period, phi, error) {
  gaps <- c(0, diff(period) - 1)
  lagged <- errors
  for (t in seq_along(period)) {
    if (gaps[t] > 0) {
      level <- phi^gaps[t] * level + sqrt(sum(phi^(2 * (1:gaps[t] - 1)))) * error(ncol(errors))
    }
    lagged[t, ] <- level
    level <- phi * level + errors[t, ]
  }
  lagged
}

refit_series <- function(lagged, errors, period, terms) {
  fixed <- qr(deterministic(period, terms))
  x <- qr.resid(fixed, lagged)
  y <- qr.resid(fixed, errors)
  squares <- colSums(x^2)
  distance <- colSums(x * y) / squares
  ssr <- colSums(y^2) - distance^2 * squares
  lost <- !(squares > 1e-11 * colSums(lagged^2) & ssr > 1e-11 * colSums(errors^2))
  s2 <- replace(ssr, lost, NA) / (length(period) - 1 - terms)
  list(distance = replace(distance, lost, NA), variance = s2 / squares, log_s2 = log(s2))
}
