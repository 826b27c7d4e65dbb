# The estimate of drift for `constancy`: restricted likelihood and best linear unbiased paths.

drift_claims <- function(walk, fit, level, ours) {
  df <- sum(walk$df)
  squares <- function(rho) sum(walk$parts / (1 + rho * walk$values))
  likelihood <- function(log_rho) {
    rho <- exp(log_rho)
    -(sum(walk$df * log1p(rho * walk$values)) + df * log(squares(rho) / squares(0))) / 2
  }
  # Beyond the grid's end the errors vanish beside the drift, and specreg looks no further.
  most <- 1e6 / mean(rowSums((walk$a %*% walk$covariance) * walk$a))
  grid <- seq(log(1e-3 / walk$values[1]), log(most), length.out = 400)
  top <- peak(likelihood, grid)
  height <- max(top[2], 0)
  excess <- function(x) likelihood(x) - height + qchisq(level, 1, lower.tail = FALSE) / 2
  inside <- range(top[1], grid[vapply(grid, excess, 0) >= 0])
  by <- own("REML")
  relative <- max(1e-5, 100 * walk$relative)
  crossing <- function(x, sign) exp(root_from(function(x) sign * excess(x), x, 0.01))
  list(
    rho = near(if (height > 0) exp(top[1]) else 0, by, 100 * relative, 1e-2 / walk$values[1]),
    lower = near(if (excess(-Inf) >= 0) 0 else crossing(inside[1], 1), by, relative),
    upper = near(if (excess(max(grid)) >= 0) NA else crossing(inside[2], -1), by, relative),
    sigma = near(sqrt(squares(ours$rho) / df), by, relative),
    log_likelihood = near(height, by, relative, 1),
    autoregression = attempt(autoregression_claims(walk, ours$autoregression$phi)),
    paths = attempt(path_claims(walk, fit, ours$rho, sqrt(squares(ours$rho) / df), level))
  )
}

autoregression_claims <- function(walk, start) {
  if (abs(start) > 0.999) return(unchecked("phi is at the end of the range that specreg searches"))
  frame <- list(e = walk$e, x = qr.Q(qr(walk$x, tol = 0)), clock = walk$clock + 1)
  frame <- data.frame(lapply(frame, function(column) if (is.matrix(column)) I(column) else column))
  # With gaps corAR1() turns into corARMA(), which starts from 0 whatever it was given.
  structure <- if (max(diff(walk$clock)) > 1) {
    nlme::corARMA(start / 2, ~clock, p = 1)
  } else {
    nlme::corAR1(start / 2, ~clock)
  }
  correlated <- nlme::gls(e ~ 0 + x, frame, structure, control = list(apVar = FALSE))
  gain <- logLik(correlated) - logLik(nlme::gls(e ~ 0 + x, frame))
  list(phi = within_of(coef(correlated$modelStruct$corStruct, FALSE), "nlme::gls", 1e-3),
       log_likelihood = near(as.vector(gain), "nlme::gls", 1e-5, 1))
}

# Universal kriging of each coefficient, from y ~ N(X b, sigma^2 (I + rho V)).
path_claims <- function(walk, fit, rho, sigma, level) {
  n <- length(walk$e)
  root <- chol(diag(n) + rho * walk$v)
  whiten <- function(x) backsolve(root, x, transpose = TRUE)
  x <- whiten(walk$x)
  gls <- lm.fit(x, whiten(walk$e), tol = 0)
  triangle <- qr.R(gls$qr)
  reach <- qt(level / 2, sum(walk$df), lower.tail = FALSE)
  relative <- max(1e-6, 100 * walk$relative, 1e-13 * rho * max(walk$v) * n)
  paths <- lapply(seq_along(walk$varying), function(j) {
    column <- walk$varying[j]
    loading <- drop(walk$a %*% walk$covariance[, j])
    shared <- whiten(rho * outer(walk$clock, walk$clock, pmin) * loading)
    path <- coef(fit)[column] + gls$coefficients[column] + drop(crossprod(shared, gls$residuals))
    exposure <- (seq_len(ncol(x)) == column) - crossprod(x, shared)
    variance <- rho * walk$clock * walk$covariance[j, j] - colSums(shared^2) +
      colSums(backsolve(triangle, exposure, transpose = TRUE)^2)
    error <- sigma * sqrt(variance)
    close <- function(value, scale = max(error)) near(value, own("kriging"), relative, scale)
    list(step_sd = close(sigma * sqrt(rho * walk$covariance[j, j]), 0), first = close(path[1]),
         last = close(path[n]), estimate = close(path), std_error = close(error),
         lower = close(path - reach * error), upper = close(path + reach * error))
  })
  entries(setNames(paths, fit$labels[walk$varying]), "the spec")
}
