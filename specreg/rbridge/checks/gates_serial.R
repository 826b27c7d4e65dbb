# The gates of `subset` on serial correlation and on dynamics. Only rows that are truly a lag apart
# are paired, so lmtest serves where there are no gaps.

is_dynamic <- function(fit) holds(fit, c(fit$problem$lag_columns, fit$problem$feedback))

lagged_residuals <- function(fit, lags) {
  lagged <- vapply(lags, function(lag) fit$e[earlier_rows(fit$problem, lag)], fit$e)
  replace(lagged, is.na(lagged), 0)
}

gate_breusch_godfrey <- function(fit, gate) {
  if (fit$exact || fit$df <= gate$order) return(suspended("too_few_rows", fit))
  if (!has_gaps(fit$problem) && fit$k > 0) {
    statistic <- lmtest::bgtest(fit$lm, gate$order)$statistic
    return(chi_square_reading(statistic, gate$order, gate, "lmtest::bgtest"))
  }
  auxiliary <- ols(fit$e, cbind(fit$z, lagged_residuals(fit, 1:gate$order)), intercept = FALSE)
  chi_square_reading(fit$n * summary(auxiliary)$r.squared, gate$order, gate, "lm")
}

gate_durbin_watson <- function(fit, gate) {
  if (fit$exact || fit$df < 2) return(suspended("too_few_rows", fit))
  earlier <- earlier_rows(fit$problem, gate$lag)
  d <- sum((fit$e - fit$e[earlier])^2, na.rm = TRUE) / fit$ssr
  centre <- 2 * sum(!is.na(earlier)) / (fit$n - gate$lag)
  if (is_dynamic(fit)) return(durbin_h(fit, gate, 1 - d / centre))
  lower <- d <= centre
  exact <- gate$method == "exact"
  law <- if (exact) own_law(fit, earlier) else bound_law(fit, gate, lower, centre == 2)
  report$davies <- 0
  p <- law$tail(d, lower)
  plain <- gate$lag == 1 && !has_gaps(fit$problem) && fit$k > 0
  reading(d, function() law$quantile(gate$level, lower), own("equation 12"), p < gate$level,
          p_value = if (exact) p, level = gate$level, bound = davies_bound(),
          method = if (exact) law$method else gate$method,
          also = if (plain) function() lmtest_durbin_watson(fit, lower, exact))
}

lmtest_durbin_watson <- function(fit, lower, exact) {
  # Pan's algorithm loses its digits on longer series.
  small <- exact && fit$n <= 60 && fit$df > 2
  test <- lmtest::dwtest(fit$lm, alternative = if (lower) "greater" else "less", exact = small,
                         iterations = 100)
  list(statistic = near(test$statistic, "lmtest::dwtest", 1e-7),
       p_value = if (small) within_of(test$p.value, "lmtest::dwtest", 1e-4))
}

# The law of a ratio of quadratic forms. Past 500 rows, specreg uses the beta law that has its mean
# and variance (Durbin and Watson, 1971), and so does this.
eigen_law <- function(values) {
  if (length(values) > 500) return(beta_law(length(values), sum(values), sum(values^2)))
  side <- function(lower) if (lower) -1 else 1
  list(
    method = "exact",
    tail = function(d, lower) chi_square_tail(side(lower) * (values - d)),
    quantile = function(level, lower) side(lower) * ratio_quantile(side(lower) * values, 1, level)
  )
}

beta_law <- function(df, total, squares) {
  mean <- total / df
  size <- mean * (4 - mean) * df * (df + 2) / (2 * (squares - total * mean)) - 1
  shapes <- size * c(mean, 4 - mean) / 4
  list(method = "beta",
       tail = function(d, lower) pbeta(d / 4, shapes[1], shapes[2], lower.tail = lower),
       quantile = function(level, lower) 4 * qbeta(level, shapes[1], shapes[2], lower.tail = lower))
}

own_law <- function(fit, earlier) {
  later <- which(!is.na(earlier))
  differences <- function(x) x[later, , drop = FALSE] - x[earlier[later], , drop = FALSE]
  if (fit$n <= 500) {
    space <- if (fit$k) residual_space(fit$z) else diag(fit$n)
    return(eigen_law(eigen(crossprod(differences(space)), TRUE, only.values = TRUE)$values))
  }
  steps <- differences(qr.Q(qr(fit$z)))
  image <- rowsum(rbind(steps, -steps), c(later, earlier[later]))
  links <- tabulate(c(later, earlier[later]))
  beta_law(fit$df, sum(links) - sum(steps^2),
           sum(links^2 + links) - 2 * sum(image^2) + sum(crossprod(steps)^2))
}

# The law of dL or dU. A chain of m linked rows has the eigenvalues 2 - 2 cos(pi j / m).
bound_law <- function(fit, gate, lower, unbroken) {
  problem <- fit$problem
  chains <- unlist(lapply(split(problem$period, problem$period %% gate$lag), function(periods) {
    tabulate(cumsum(c(TRUE, diff(periods) != gate$lag)))
  }))
  values <- sort(2 - 2 * cos(pi * (sequence(chains) - 1) / rep(chains, chains)))
  constant <- problem$intercept && var(problem$w) == 0 && !any(problem$constraints$matrix[, 1] != 0)
  values <- values[(1 + constant):fit$n]
  # The paper takes 4 - d to the tables of the lower tail.
  mirrored <- !lower && constant && unbroken
  largest <- (gate$method == "upper") == (lower || mirrored)
  values <- (if (largest) rev(values) else values)[seq_len(fit$df)]
  eigen_law(if (mirrored) 4 - values else values)
}

# Durbin (1970): h, or where it is undefined the t of the lagged residual.
durbin_h <- function(fit, gate, correlation) {
  problem <- fit$problem
  first <- fit$columns %in% problem$lag_columns[problem$lag_orders == 1]
  room <- 1 - fit$n * sum(diag(fit$map %*% vcov(fit$lm) %*% t(fit$map))[first])
  finish <- function(statistic, df, by, method) {
    critical <- qt(gate$level, df, lower.tail = FALSE)
    reading(statistic, sign(statistic) * critical, by, abs(statistic) > critical, method = method,
            p_value = pt(-abs(statistic), df), level = gate$level, df = df[is.finite(df)])
  }
  if (any(first) && !holds(fit, problem$feedback) && gate$lag == 1 && room > 0) {
    return(finish(correlation * sqrt(fit$n / room), Inf, own("Durbin's h"), "h"))
  }
  x <- cbind(fit$z, lagged_residuals(fit, gate$lag))
  if (qr(x)$rank < ncol(x)) return(suspended("too_few_rows"))
  t <- summary(ols(fit$e, x, intercept = FALSE))$coefficients[ncol(x), "t value"]
  finish(t, fit$df - 1, "summary.lm", "alternative")
}

# The coefficients of the dependent variable's lags 1, 2, ...
lag_polynomial <- function(fit) {
  orders <- fit$problem$lag_orders
  phi <- coefficients_of(fit, fit$problem$lag_columns)
  vapply(seq_len(max(orders)), function(lag) sum(phi[orders == lag]), 0)
}

largest_root <- function(fit) max(0, 1 / Mod(polyroot(c(1, -lag_polynomial(fit)))))

# Feeds the model its own past values. It starts from observed ones, and again after a gap.
simulate_path <- function(problem, phi, observed, one_step) {
  path <- one_step
  for (row in seq_along(path)) {
    past <- match(problem$period[row] - seq_along(phi), problem$period[seq_len(row)])
    path[row] <- path[row] + sum(phi * (path[past] - observed[past]), na.rm = TRUE)
  }
  path
}

simulation_errors <- function(fit) {
  y <- fit$problem$y
  path <- simulate_path(fit$problem, lag_polynomial(fit), fit$y, fitted_response(fit))
  errors <- box_cox_inverse(path, power_of_y(fit$problem, fit$lam)) - y
  sizes <- c(rmse = sqrt(mean(errors^2)), mape = 100 * mean(abs(errors / y)))
  replace(sizes, is.na(sizes), Inf)
}

gate_stable_lags <- function(fit, gate) {
  if (!holds(fit, fit$problem$lag_columns)) return(NULL)
  if (holds(fit, fit$problem$feedback)) return(suspended("feedback"))
  root <- largest_root(fit)
  reading(root, gate$max_root, "polyroot", root >= gate$max_root * (1 - 1e-11))
}

gate_dynamic_simulation <- function(fit, gate) {
  if (holds(fit, fit$problem$feedback)) return(suspended("feedback"))
  error <- simulation_errors(fit)[[gate$measure]]
  reading(error, gate$max, own("simulation"), method = gate$measure)
}
