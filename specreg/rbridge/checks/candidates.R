# A subset problem, and one candidate's fit. What is costly is computed when a gate first asks.

# Onishi's equation 2: a power of 1 changes nothing.
box_cox <- function(x, lambda) if (lambda == 1) x else car::bcPower(x, lambda)

box_cox_inverse <- function(x, lambda) {
  if (lambda == 1) x else if (lambda == 0) exp(x) else pmax(1 + lambda * x, 0)^(1 / lambda)
}

new_problem <- function(sample, roles) {
  widths <- vapply(sample$blocks[roles$terms], ncol, 0)
  mark <- function(term, otherwise) if (is.null(term)) otherwise else variable(sample, term)
  rows <- seq_len(sample$n)
  pose(c(roles, list(
    x = with_constant(design(sample, roles$terms), roles$intercept),
    y = variable(sample, roles$dependent), w = sample$weights %||% rep(1, sample$n),
    period = sample$period, term_of = c(if (roles$intercept) 0, rep(seq_along(widths), widths)),
    first = mark(roles$chow_first, rows <= sample$n %/% 2) == 1,
    sort_key = mark(roles$order_by, rows),
    cluster = if (length(sample$groups)) sample$groups[[1]]
  )))
}

# Adds each lambda's columns: as they are, and centred, scaled and weighted to judge rank by.
pose <- function(problem) {
  problem$n <- length(problem$y)
  problem$designs <- lapply(problem$lambdas, function(lambda) {
    x <- problem$x
    for (column in problem$transformed) x[, column] <- box_cox(x[, column], lambda)
    centre <- colSums(x * problem$w) / sum(problem$w) * problem$intercept * (problem$term_of > 0)
    z <- sweep(x, 2, centre)
    scale <- apply(abs(z), 2, max)
    flat <- scale <= 1e-13 * apply(abs(x), 2, max)
    z[, flat] <- 0
    scale[flat] <- 1
    to_units <- diag(1 / scale, ncol(x))
    to_units[1, ] <- to_units[1, ] - centre / scale
    list(x = x, z = sweep(z, 2, scale, "/") * sqrt(problem$w), to_units = to_units)
  })
  with_response(problem, problem$y)
}

power_of_y <- function(problem, lam) if (problem$transforms_y) problem$lambdas[lam] else 1

with_response <- function(problem, y) {
  problem$y <- y
  problem$responses <- lapply(seq_along(problem$lambdas), function(lam) {
    box_cox(y, power_of_y(problem, lam))
  })
  problem
}

# The design of the free coefficients g, where the reported ones are start + map %*% g. NULL if the
# constraints contradict each other.
free_design <- function(problem, columns, lam) {
  design <- problem$designs[[lam]]
  z <- design$z[, columns, drop = FALSE]
  map <- design$to_units[columns, columns, drop = FALSE]
  rows <- problem$constraints$matrix[, columns, drop = FALSE]
  binds <- if (length(rows)) rowSums(rows != 0) > 0
  if (!any(binds)) return(list(z = z, map = map, start = 0, offset = 0, constrained = FALSE))
  rows <- rows[binds, , drop = FALSE] %*% map
  lengths <- sqrt(rowSums(rows^2))
  values <- problem$constraints$values[binds] / lengths
  rows <- rows / lengths
  start <- MASS::ginv(rows, 1e-12) %*% values
  if (max(abs(rows %*% start - values)) > 1e-8 * max(abs(values))) return(NULL)
  null <- MASS::Null(t(rows))
  list(z = z %*% null, map = unless_cancelled(map %*% null, abs(map) %*% (1 + 0 * null)),
       start = drop(map %*% start), offset = drop(z %*% start), constrained = TRUE)
}

unless_cancelled <- function(values, size) replace(values, abs(values) <= 1e-12 * size, 0)

# Why the candidate has no fit, or NULL.
unfitted <- function(free, decomposition, n) {
  if (is.null(free)) return("constraints")
  if (ncol(free$z) >= n) return("too_few_rows")
  if (decomposition$rank < ncol(free$z)) "singular"
}

# `held` has a flag for each term. Returns the stage at which it fell if it has no fit.
candidate <- function(problem, held, lam) {
  columns <- which(c(TRUE, held)[problem$term_of + 1])
  free <- free_design(problem, columns, lam)
  y <- problem$responses[[lam]]
  target <- y * sqrt(problem$w) - free$offset
  quick <- if (!is.null(free)) .lm.fit(free$z, target)
  if (!is.null(why <- unfitted(free, quick, problem$n))) return(why)
  e <- quick$residuals
  size <- sum(y^2 * problem$w)
  exact <- sum(e^2) <= 1e-24 * size
  ssr <- max(sum(e^2), 1e-24 * size)
  # Exact fits and balanced designs give true zeros, whose sign rounding must not decide.
  slopes <- replace(quick$coefficients, quick$coefficients^2 < 1e-27 * 1e9^exact * size, 0)
  fit <- list2env(c(free, list(
    problem = problem, held = held, lam = lam, columns = columns, y = y, target = target, e = e,
    ssr = ssr, n = problem$n, k = ncol(free$z), df = problem$n - ncol(free$z),
    estimates = drop(free$start + free$map %*% slopes),
    signs = c(0, problem$signs)[problem$term_of[columns] + 1],
    exact = exact
  )))
  fit$inference_df <- if (is.null(problem$cluster)) fit$df else nlevels(factor(problem$cluster)) - 1
  delayedAssign("lm", ols(target, free$z, intercept = FALSE), assign.env = fit)
  delayedAssign("spread", robust_covariance(fit), assign.env = fit)
  delayedAssign("covariance", fit$map %*% fit$spread %*% t(fit$map), assign.env = fit)
  fit
}

# Whether the candidate holds any of these columns, and their coefficients, 0 where absent.
holds <- function(fit, columns) any(unlist(columns) %in% fit$columns)

coefficients_of <- function(fit, columns) {
  c(0, fit$estimates)[match(unlist(columns), fit$columns, 0) + 1]
}

# For each row, the row `lag` periods before it, or NA.
earlier_rows <- function(problem, lag) match(problem$period - lag, problem$period)

has_gaps <- function(problem) any(diff(problem$period) != 1)

# The covariance of the free coefficients. Its attribute `by` names the source.
robust_covariance <- function(fit) {
  kind <- fit$problem$errors$kind
  lags <- fit$problem$errors$lags
  if (fit$k == 0) return(structure(matrix(0, 0, 0), by = "vcov"))
  bread <- chol2inv(qr.R(qr(fit$z)))
  if (kind == "classical") return(structure(bread * fit$ssr / fit$df, by = "lm"))
  if (kind == "cluster") {
    groups <- factor(fit$problem$cluster)
    return(structure(sandwich::vcovCL(fit$lm, groups, type = "HC1"), by = "sandwich::vcovCL"))
  }
  if (kind == "hac" && !has_gaps(fit$problem)) {
    found <- sandwich::NeweyWest(fit$lm, lag = lags, prewhite = FALSE)
    return(structure(found, by = "sandwich::NeweyWest"))
  }
  if (kind == "hac") return(structure(bread %*% gapped_meat(fit) %*% bread, by = own("Newey-West")))
  # vcovHC() divides by zero in a row of leverage 1, which adds nothing.
  room <- 1 - hatvalues(fit$lm)
  omega <- if (kind %in% c("hc2", "hc3") && any(room < 1e-10)) {
    ifelse(room < 1e-10, 0, fit$e^2 / room^(1 + (kind == "hc3")))
  }
  structure(sandwich::vcovHC(fit$lm, toupper(kind), omega), by = "sandwich::vcovHC")
}

gapped_meat <- function(fit) {
  scores <- fit$z * fit$e
  lags <- fit$problem$errors$lags
  Reduce(`+`, init = crossprod(scores), lapply(seq_len(lags), function(lag) {
    before <- scores[earlier_rows(fit$problem, lag), , drop = FALSE]
    cross <- crossprod(scores, replace(before, is.na(before), 0))
    (1 - lag / (lags + 1)) * (cross + t(cross))
  }))
}

# The standard error of a weighted sum of the coefficients: 0 if the constraints fix it.
error_of <- function(fit, weights) {
  along <- unless_cancelled(weights %*% fit$map, abs(weights) %*% abs(fit$map))
  sqrt(max(drop(along %*% fit$spread %*% t(along)), 0))
}

# The three criteria, as R defines them, with the Jacobian of Box-Cox. `y` has a column per draw.
criteria <- function(problem, lam, ssr, k, y = problem$y, response = problem$responses[[lam]]) {
  n <- problem$n
  w <- problem$w
  response <- as.matrix(response)
  centred <- response - rep(colSums(w * response) / sum(w) * problem$intercept, each = n)
  power <- power_of_y(problem, lam)
  jacobian <- if (power == 1) 0 else (power - 1) * colSums(log(as.matrix(y)))
  deviance <- n * (log(2 * pi * ssr / n) + 1) - sum(log(w)) - 2 * jacobian
  r2 <- 1 - ssr / colSums(w * centred^2)
  list(r2 = r2, adjusted_r2 = 1 - (1 - r2) * (n - problem$intercept) / (n - k),
       aic = deviance + 2 * (k + 1), bic = deviance + log(n) * (k + 1), shift = -2 * jacobian)
}

scores <- function(fit) criteria(fit$problem, fit$lam, fit$ssr, fit$k)
