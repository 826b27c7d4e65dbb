# The simulated test and the bootstrap of `prescreen`, on R's own random numbers.

# Errors with the variance SSR / df, as a matrix with a column for each draw.
draw_like <- function(residuals, df, kind, multipliers, draws) {
  n <- length(residuals)
  spread <- sqrt(sum(residuals^2) / df)
  if (kind == "normal") return(matrix(rnorm(n * draws, 0, spread), n))
  if (kind == "residual") {
    return(matrix(sample(spread * standardize(residuals), n * draws, TRUE), n))
  }
  golden <- (1 + sqrt(5)) / 2
  signs <- if (multipliers == "mammen") {
    sample(c(1 - golden, golden), n * draws, TRUE, c(golden, sqrt(5) - golden))
  } else {
    sample(c(-1, 1), n * draws, TRUE)
  }
  residuals * sqrt(n / df) * matrix(signs, n)
}

# For each column of weighted responses, the grid point whose z explains most, and how much.
best_on_grid <- function(state, y) {
  searched <- state$k - sum(state$search$widths) + seq_len(sum(state$search$widths))
  best <- list(gain = rep(-1, ncol(y)), point = rep(1, ncol(y)))
  for (point in seq_len(nrow(state$grid$points))) {
    basis <- qr.Q(decompose_at(state$search, state$grid$points[point, ]))[, searched, drop = FALSE]
    gain <- colSums(crossprod(basis, y)^2)
    best$point[gain > best$gain] <- point
    best$gain <- pmax(best$gain, gain)
  }
  best
}

# How many draws R can afford on this grid: a multiple of `batches`, or 0.
affordable <- function(state, most) {
  cells <- nrow(state$grid$points) * state$search$n * sum(state$search$widths)
  draws <- batches * floor(min(most, 3e9 / cells, 2e7 / state$search$n) / batches)
  if (state$grid$whole && draws >= 400) draws else 0
}

search_test_claims <- function(state) {
  search <- state$search
  ours <- state$ours$test
  null <- ols(search$y, search$x, search$w, search$intercept)
  table <- anova(null, state$fit)[2, ]
  claims <- list(
    statistic = near(table$F, "anova", state$relative, 1),
    df1 = same(table$Df, "anova"), df2 = same(table$Res.Df, "anova"),
    naive_p_value = near_p(table$`Pr(>F)`, "anova", 10 * state$relative),
    errors = setting(search$test_errors), draws = setting(search$test_draws)
  )
  if (search$test_draws == 0) return(claims)
  c(claims, simulated_test_claims(state, null, table), list(
    monte_carlo_error = near(sqrt(ours$p_value * (1 - ours$p_value) / ours$draws), own("binomial")),
    reject = same(ours$p_value <= search$level, own("p <= level")),
    grid_statistic = unchecked("it depends on specreg's own grid")
  ))
}

simulated_test_claims <- function(state, null, table) {
  search <- state$search
  ours <- state$ours$test
  if ((draws <- affordable(state, 2000)) == 0 || length(search$names) > 2) {
    costly <- unchecked("this search is too large for R to simulate")
    return(list(p_value = costly, critical = costly))
  }
  left <- weighted(residuals(null), search$w)
  errors <- draw_like(left, df.residual(null), search$test_errors, search$multipliers, draws)
  y <- qr.resid(qr(weighted(model.matrix(null), search$w), tol = 0), cbind(left, errors))
  shares <- best_on_grid(state, y)$gain / colSums(y^2)
  f <- shares / (1 - shares) * table$Res.Df / table$Df
  list(
    p_value = share_claim(f[-1] >= f[1], ours$p_value, ours$draws),
    # specreg skips the draws, and has no critical value, when none could come near.
    critical = if (!is.null(ours$critical)) {
      quantile_claim(f[-1], 1 - search$level, ours$critical, ours$draws)
    }
  )
}

# A row of coefficients and parameters for each draw, from a whole new search.
own_replicates <- function(state) {
  search <- state$search
  stepping <- all(search$motion == "stepping")
  simple <- stepping || length(search$names) == 1 || all(search$motion == "smooth")
  draws <- affordable(state, if (stepping) 2000 else 400)
  if (!simple || draws == 0 || length(search$names) > 2 + stepping) return(NULL)
  errors <- draw_like(weighted(residuals(state$fit), search$w), state$df, search$resampling,
                      search$multipliers, draws)
  y <- fitted(state$fit) + errors / sqrt(search$w)
  points <- best_on_grid(state, weighted(y, search$w))$point
  t(vapply(seq_len(draws), function(draw) {
    gamma <- state$grid$points[points[draw], ]
    if (!stepping) gamma <- refine(gamma, search, state$grid$axes, y[, draw], reach = 1)
    gamma <- in_order_of(gamma, state$gamma, search)
    x <- with_constant(cbind(search$x, z_at(search, gamma)), search$intercept)
    c(lm.wfit(x, y[, draw], search$w, tol = 1e-13)$coefficients, gamma)
  }, numeric(state$k + length(state$gamma))))
}

bootstrap_claims <- function(state) {
  search <- state$search
  ours <- state$ours$bootstrap
  settings <- list(draws = setting(search$draws), errors = setting(search$resampling))
  if (is.null(drawn <- own_replicates(state))) {
    costly <- unchecked("this search is too large for R to bootstrap")
    return(c(settings, list(coefficients = costly, parameters = costly, shares = costly)))
  }
  estimates <- c(coef(state$fit), state$gamma)
  tails <- c(search$level / 2, 1 - search$level / 2)
  summary <- function(j, ours) {
    c(moment_claims(drawn[, j], search$draws), list(
      bias_corrected = near(2 * estimates[j] - ours$mean, own("2 b - mean"), state$relative,
                            ours$std_error),
      interval = quantile_claim(drawn[, j], tails, ours$interval, search$draws)
    ))
  }
  c(settings, list(
    coefficients = setNames(Map(summary, seq_len(state$k), ours$coefficients), search$coefficients),
    parameters = setNames(Map(summary, state$k + which(!search$listed), ours$parameters),
                          search$names[!search$listed]),
    shares = Map(function(shares, j) {
      Map(function(share, place) share_claim(drawn[, state$k + j] == place, share, search$draws),
          shares, seq_along(shares))
    }, ours$shares, which(search$listed))
  ))
}

bootstrap_inference <- function(state, asked) {
  centre <- near(unname(fitted(state$fit))[asked$rows], "fitted", state$relative,
                 sd(state$search$y))
  limits <- unchecked("R has no version of these bootstrap limits")
  estimates <- Map(function(b, error) list(estimate = near(b, "lm", state$relative, error)),
                   coef(state$fit), sqrt(diag(vcov(state$fit))))
  names(estimates) <- state$search$coefficients
  whole <- length(state$ours$working$replicates) == state$search$draws
  list(
    result = if (whole) replicate_claims(state) else list(coefficients = estimates),
    predict = list(median = centre, mean = centre, lower = limits, upper = limits,
                   confidence_lower = limits, confidence_upper = limits)
  )
}

# The reported errors and intervals are summaries of specreg's own draws, which the result keeps.
replicate_claims <- function(state) {
  search <- state$search
  working <- state$ours$working
  drawn <- as_matrix(working$replicates)
  take("The bootstrap errors and intervals are recomputed from specreg's own draws. Under",
       "`bootstrap`, R holds those against draws of its own.")
  fixed <- seq_len(state$k - sum(search$widths))
  shift <- drawn[, fixed, drop = FALSE] %*% as.double(working$centring$means)
  for (t in which(working$centring$centres != 0)) {
    beta <- length(fixed) + sum(search$widths[seq_len(t)])
    gamma <- drawn[, state$k + match(t, search$term_of)]
    centre <- working$centring$centres[t]
    drawn[, beta] <- drawn[, beta] * exp(-centre * gamma)
    shift <- shift + drawn[, beta] * ifelse(gamma == 0, centre, expm1(centre * gamma) / gamma)
  }
  drawn[, fixed] <- drawn[, fixed] - outer(drop(shift), as.double(working$centring$constant))
  drawn[, state$k + which(search$listed)] <- NA
  rank <- max(floor((nrow(drawn) + 1) * search$level / 2 + 1e-9), 1)
  limits <- t(apply(drawn, 2, function(x) sort(x, na.last = TRUE)[c(rank, length(x) + 1 - rank)]))
  covariance <- cov(drawn) * (1 - 1 / nrow(drawn))
  inference_claims(state, covariance, limits, "cov, sort", 10 * state$relative)
}
