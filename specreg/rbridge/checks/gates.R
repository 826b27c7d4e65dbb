# The gates of `subset`. Each returns a reading, a suspension, or NULL if it does not concern the
# candidate. `critical` may be a function where it is costly, and `also` gives further opinions.

reading <- function(statistic, critical, by, failed = statistic > critical * (1 + 1e-11), ...) {
  statistic <- as.vector(statistic)
  list(status = if (failed) "failed" else "passed", statistic = statistic, critical = critical,
       by = by, ...)
}

suspended <- function(reason, fit = NULL) {
  list(status = "suspended", reason = if (isTRUE(fit$exact)) "exact_fit" else reason)
}

chi_square_reading <- function(statistic, df, gate, by) {
  reading(statistic, qchisq(gate$level, df, lower.tail = FALSE), by, df = df, level = gate$level,
          p_value = pchisq(statistic, df, lower.tail = FALSE))
}

f_reading <- function(statistic, df, gate, by) {
  reading(statistic, qf(gate$level, df[1], df[2], lower.tail = FALSE), by, df = df,
          level = gate$level, p_value = pf(statistic, df[1], df[2], lower.tail = FALSE))
}

t_reading <- function(t, tails, df, level, by, must_reject = TRUE, ...) {
  critical <- qt(level / tails, df, lower.tail = FALSE)
  reading(t, critical, by, (t > critical) != must_reject, df = df, level = level,
          p_value = tails * pt(t, df, lower.tail = FALSE), ...)
}

gate_sign <- function(fit, gate) {
  if (!any(fit$signs != 0)) return(NULL)
  wrong <- fit$signs != 0 & fit$signs * fit$estimates <= 0
  reading(sum(wrong), 0, "lm", terms = colnames(fit$problem$x)[fit$columns[wrong]])
}

concerns <- function(fit, gate) holds(fit, gate$columns) && fit$lam %in% gate$lambdas

conjuncts <- function(tree) {
  if (tree$kind == "and") do.call(c, lapply(tree$operands, conjuncts)) else list(tree)
}

has_names <- function(tree) tree$kind == "name" || any(vapply(tree$operands, has_names, NA))

# The statistic and the critical value are the sides of the tightest inequality.
gate_bound <- function(fit, gate) {
  if (!concerns(fit, gate)) return(NULL)
  values <- as.list(setNames(coefficients_of(fit, gate$columns), names(gate$columns)))
  links <- vapply(conjuncts(gate$tree), function(link) {
    met <- isTRUE(calculate(link, values) == 1)
    if (!link$kind %in% c("<", "<=", ">", ">=")) return(c(NA, NA, if (met) Inf else -Inf))
    sides <- vapply(link$operands, calculate, 0, values)
    if (!has_names(link$operands[[1]])) sides <- rev(sides)
    gap <- abs(diff(sides))
    # A constraint can put a sum on its bound, and rounding must not decide that.
    if (isTRUE(is.finite(gap) && gap <= 1e-11 * abs(sides[2]))) met <- endsWith(link$kind, "=")
    c(sides, if (is.na(gap)) -Inf else if (met) gap else -gap - 1e-300)
  }, numeric(3))
  tightest <- links[, which.min(links[3, ])]
  reading(tightest[1], tightest[2], "lm", tightest[3] < 0)
}

# The F for dropping a term. Constraints or few clusters can leave it fewer df than columns.
wald <- function(fit, term) {
  own <- fit$problem$term_of[fit$columns] == term
  errors <- sqrt(pmax(diag(fit$covariance), 0))
  own <- own & errors > 0
  if (!any(own)) return(NULL)
  correlation <- eigen(cov2cor(fit$covariance[own, own, drop = FALSE]), symmetric = TRUE)
  kept <- correlation$values > 1e-10
  along <- crossprod(correlation$vectors, fit$estimates[own] / errors[own])
  list(statistic = mean((along^2 / correlation$values)[kept]), df = c(sum(kept), fit$inference_df))
}

# The reading of the weakest term.
gate_t <- function(fit, gate) {
  terms <- fit$problem$term_of[fit$columns]
  wide <- unique(terms[duplicated(terms)])
  errors <- sqrt(pmax(diag(fit$covariance), 0))
  tested <- which(!terms %in% wide & (terms > 0 | gate$intercept) & errors > 0)
  t <- ifelse(fit$signs == 0, abs(fit$estimates), fit$signs * fit$estimates) / errors
  tails <- 1 + (fit$signs == 0)
  weakest <- tested[which.max((tails * pt(-t, fit$inference_df))[tested])]
  readings <- c(
    lapply(weakest, function(j) {
      t_reading(t[j], tails[j], fit$inference_df, gate$level, attr(fit$spread, "by"), method = "t",
                terms = colnames(fit$problem$x)[fit$columns[j]])
    }),
    lapply(wide, function(term) {
      if (is.null(test <- wald(fit, term))) return(NULL)
      found <- f_reading(test$statistic, test$df, gate, own("Wald F"))
      found$status <- if (found$status == "failed") "passed" else "failed"
      c(found, list(method = "f", terms = fit$problem$terms[term]))
    })
  )
  readings <- Filter(length, readings)
  if (length(readings)) readings[[which.max(field(readings, "p_value"))]]
}

gate_hypothesis <- function(fit, gate) {
  if (!concerns(fit, gate)) return(NULL)
  weights <- c(0, gate$weights)[match(fit$columns, unlist(gate$columns), 0) + 1]
  if ((error <- error_of(fit, weights)) == 0) return(suspended("fixed_by_constraints"))
  t <- (sum(weights * fit$estimates) - gate$value) / error
  t <- switch(gate$relation, `>` = t, `<` = -t, abs(t))
  t_reading(t, 2 - gate$relation %in% c("<", ">"), fit$inference_df, gate$level,
            attr(fit$spread, "by"), gate$relation != "==")
}

gate_jarque_bera <- function(fit, gate) {
  if (fit$exact) return(suspended("exact_fit"))
  statistic <- tseries::jarque.bera.test(fit$e / max(abs(fit$e)))$statistic
  chi_square_reading(statistic, 2, gate, "tseries::jarque.bera.test")
}

# Footnote 8: the rows of both groups, or NULL if the model cannot be fitted in one of them.
two_groups <- function(fit, first, second) {
  fits <- function(rows) qr(fit$z[rows, , drop = FALSE])$rank == fit$k
  if (min(length(first), length(second)) == 0 || !all(!fit$exact, fits(first), fits(second))) {
    return(NULL)
  }
  list(y = fit$target[c(first, second)], x = fit$z[c(first, second), , drop = FALSE])
}

gate_chow <- function(fit, gate) {
  first <- which(fit$problem$first)
  df <- c(fit$k, fit$df - fit$k)
  data <- if (min(df) > 0) two_groups(fit, first, which(!fit$problem$first))
  if (is.null(data)) return(suspended("rank_deficient_group", fit))
  if (min(length(first), fit$n - length(first)) <= fit$k) {
    data$apart <- data$x * (seq_len(fit$n) <= length(first))
    f <- anova(lm(y ~ 0 + x, data), lm(y ~ 0 + x + apart, data))$F[2]
    return(f_reading(f, df, gate, "anova"))
  }
  test <- strucchange::sctest(y ~ 0 + x, type = "Chow", point = length(first), data = data)
  f_reading(test$statistic, df, gate, "strucchange::sctest")
}

gate_goldfeld_quandt <- function(fit, gate) {
  rows <- order(fit$problem$sort_key)
  # gqtest() puts its second group over its first.
  data <- if (gate$size > fit$k) two_groups(fit, rev(rows)[1:gate$size], rows[1:gate$size])
  if (is.null(data)) return(suspended("rank_deficient_group", fit))
  test <- lmtest::gqtest(y ~ 0 + x, point = gate$size, data = data)
  f_reading(test$statistic, rep(gate$size - fit$k, 2), gate, "lmtest::gqtest")
}

# A row with leverage 1 has no such residual.
scaled_residuals <- function(fit, scale) {
  influence <- if (fit$k > 0) {
    lm.influence(fit$lm, do.coef = FALSE)
  } else {
    list(hat = 0 * fit$e, wt.res = fit$e, sigma = sqrt((fit$ssr - fit$e^2) / (fit$n - 1)))
  }
  ifelse(influence$hat > 1 - 1e-10, 0, abs(scale(fit$lm, influence)))
}

gate_outlier <- function(fit, gate) {
  if (fit$exact || fit$df < 2) return(suspended("too_few_rows", fit))
  found <- t_reading(max(scaled_residuals(fit, rstudent)), 2 * fit$n, fit$df - 1, gate$level,
                     "rstudent", must_reject = FALSE)
  replace(found, "p_value", min(found$p_value, 1))
}

gate_standardized_residuals <- function(fit, gate) {
  if (fit$exact) return(suspended("exact_fit"))
  sizes <- sort(scaled_residuals(fit, rstandard), decreasing = TRUE)
  reading(sizes[gate$allow + 1], gate$limit, "rstandard", count = sum(sizes > gate$limit))
}

fitted_response <- function(fit) fit$y - fit$e / sqrt(fit$problem$w)

# Inequalities 20 to 23.
gate_turning_points <- function(fit, gate) {
  steps <- diff(fit$y) * (diff(fit$problem$period) == 1)
  followed <- diff(fitted_response(fit)) * sign(steps) > 1e-10 * abs(steps)
  at <- seq_len(fit$n - 2)
  turns <- steps[at] * steps[at + 1] < 0 &
    pmin(abs(steps[at]), abs(steps[at + 1])) >= gate$threshold * abs(fit$y[at + 1])
  reading(sum(turns & !(followed[at] & followed[at + 1])), gate$allow, own("inequalities 20-23"),
          count = sum(turns))
}

own_columns <- function(fit) {
  terms <- fit$problem$term_of[fit$columns]
  fit$problem$designs[[fit$lam]]$x[, fit$columns[terms > 0], drop = FALSE]
}

gate_vif <- function(fit, gate) {
  problem <- fit$problem
  terms <- problem$term_of[fit$columns]
  held <- unique(terms[terms > 0])
  design <- problem$designs[[fit$lam]]
  map <- fit$map / diag(design$to_units)[fit$columns]
  unscaled <- if (fit$k) map %*% chol2inv(qr.R(qr(fit$z))) %*% t(map) else 0 * diag(length(terms))
  inflation <- vapply(held, function(term) {
    own <- terms == term
    gram <- crossprod(design$z[, fit$columns[own], drop = FALSE])
    abs(det(unscaled[own, own, drop = FALSE] %*% gram))^(1 / sum(own))
  }, 0)
  plain <- problem$intercept && !fit$constrained && length(held) > 1
  # With two terms both have the same VIF, so that rounding picks the one that is named.
  tied <- sum(c(0, inflation) >= max(inflation) * (1 - 1e-8)) > 1
  reading(max(inflation), gate$max, own("GVIF"), also = if (plain) function() car_vif(fit, held),
          terms = if (tied) NA else problem$terms[held[which.max(inflation)]])
}

car_vif <- function(fit, held) {
  x <- fit$problem$designs[[fit$lam]]$x
  data <- lapply(held, function(term) unname(scale(x[, fit$problem$term_of == term, drop = FALSE])))
  names(data) <- paste0("term", held)
  found <- car::vif(lm(reformulate(names(data), "fit$y"), data, weights = fit$problem$w))
  largest <- if (is.matrix(found)) max(found[, "GVIF"]^(1 / found[, "Df"])) else max(found)
  list(statistic = near(largest, "car::vif", 1e-6))
}

gate_breusch_pagan <- function(fit, gate) {
  terms <- scale(own_columns(fit))
  terms <- terms[, is.finite(colSums(terms)), drop = FALSE]
  if (fit$exact || !ncol(terms)) return(suspended("nothing_to_test", fit))
  # The column of zeros lets bptest() take a model whose coefficients are all fixed.
  data <- list(y = fit$target, x = cbind(fit$z, 0), terms = terms)
  test <- lmtest::bptest(y ~ 0 + x, ~terms, data = data)
  chi_square_reading(test$statistic, unname(test$parameter), gate, "lmtest::bptest")
}

gate_reset <- function(fit, gate) {
  df <- c(gate$power - 1, fit$df - gate$power + 1)
  fitted <- fitted_response(fit)
  plain <- fit$problem$intercept && !fit$constrained
  # With a constant, centring spans the same space and keeps the powers apart.
  fitted <- fitted - mean(fitted) * plain
  powers <- outer(fitted / max(abs(fitted), 1e-300), 2:gate$power, `^`) * sqrt(fit$problem$w)
  if (fit$exact || df[2] < 1 || qr(cbind(fit$z, powers))$rank < fit$k + df[1]) {
    return(suspended("nothing_to_test", fit))
  }
  if (plain && all(fit$problem$w == 1)) {
    data <- list(y = drop(scale(fit$y)), x = fit$z)
    test <- lmtest::resettest(y ~ 0 + x, 2:gate$power, data = data)
    return(f_reading(test$statistic, df, gate, "lmtest::resettest"))
  }
  wider <- ols(fit$target, cbind(fit$z, powers), intercept = FALSE)
  f_reading(anova(fit$lm, wider)$F[2], df, gate, "anova")
}

gate_constancy <- function(fit, gate) {
  if (fit$exact || fit$df < 2 || fit$k == 0) return(suspended("too_few_rows", fit))
  if (fit$n > dense_rows) stop(too_long$reason)
  walk <- new_walk(fit$lm, seq_len(fit$k), fit$problem$period, NULL)
  spectrum <- walk_spectrum(walk)
  statistic <- walk_statistic(walk)
  report$davies <- 0
  p <- if (length(spectrum$df) > 1) chi_square_tail(spectrum$values - statistic, spectrum$df) else 1
  reading(statistic, function() ratio_quantile(spectrum$values, spectrum$df, gate$level),
          own("equation 2.6"), p <= gate$level, p_value = p, level = gate$level,
          bound = davies_bound(),
          also = function() list(statistic = fluctuation_claim(walk)))
}

gate_threshold <- function(fit, gate) {
  score <- scores(fit)[[gate$by]]
  reading(score, gate$limit, own(gate$by),
          if (gate$by == "adjusted_r2") score < gate$limit else score > gate$limit)
}

read_gate <- function(gate, fit) {
  read <- get0(paste0("gate_", gate$key), mode = "function") %||% stop("no check of ", gate$key)
  read(fit, gate)
}

# Every gate's reading, under its name among a model's tests.
readings <- function(fit) {
  found <- lapply(fit$problem$gates, read_gate, fit)
  names <- as.character(field(fit$problem$gates, "name"))
  names(found) <- replace(names, names == "durbin_watson" & is_dynamic(fit), "durbin_h")
  Filter(length, found)
}

first_failure <- function(fit) {
  if (is.character(fit)) return(fit)
  for (gate in fit$problem$gates) {
    if (identical(read_gate(gate, fit)$status, "failed")) return(gate$name)
  }
  "passed"
}
