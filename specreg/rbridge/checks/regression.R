# lm() on columns under names of our own making, and the claims on a fitted regression.

ols <- function(y, x, weights = NULL, intercept = TRUE) {
  frame <- data.frame(y = y, unname(x))
  names(frame) <- c("y", sprintf("x%d", seq_len(ncol(x))))
  formula <- reformulate(c(if (intercept) "1" else "0", names(frame)[-1]), "y")
  # specreg judges rank after centring, so lm() must not drop a column for its large mean.
  fit <- lm(formula, frame, weights = weights, tol = 1e-13)
  fit$labels <- c(if (intercept) "intercept", colnames(x))
  fit
}

with_constant <- function(x, intercept) if (intercept) cbind(intercept = 1, x) else x

weighted <- function(x, weights) x * sqrt(weights %||% 1)

condition <- function(x) {
  if (!ncol(x)) return(1)
  x <- sweep(x, 2, apply(abs(x), 2, max), "/")
  values <- svd(sweep(x, 2, sqrt(colSums(x^2)), "/"), 0, 0)$d
  values[1] / values[length(values)]
}

# The relative error to allow: 1e-8, or more where rounding in R's own fit explains more.
precision <- function(fit) {
  y <- weighted(model.response(fit$model), weights(fit))
  loss <- condition(weighted(model.matrix(fit), weights(fit))) + sqrt(sum(y^2) / deviance(fit))
  max(1e-8, 1000 * .Machine$double.eps * loss)
}

# `inherited` is the size of the terms that each estimate is a sum of, where they may cancel.
coefficient_claims <- function(names, estimates, covariance, df, by, relative, inherited = 0) {
  errors <- sqrt(pmax(diag(covariance), 0))
  t <- ifelse(errors > 0, estimates / errors, NA)
  scale <- rep_len(pmax(errors, inherited), length(names))
  rows <- lapply(seq_along(names), function(j) {
    list(
      estimate = near(estimates[j], by[[1]], relative, scale[j]),
      std_error = near(errors[j], by[[2]], relative),
      t = near(t[j], by[[2]], 2 * relative, 1),
      p_value = near_p(2 * pt(-abs(t[j]), df), by[[2]], 2 * relative)
    )
  })
  if (length(names)) entries(setNames(rows, names), "model.matrix")
}

covariance_claim <- function(covariance, by, relative) {
  near(covariance, by, 2 * relative, tcrossprod(sqrt(pmax(diag(covariance), 0))))
}

# `shift` is added to the criteria, as Box-Cox's Jacobian is.
fit_claims <- function(fit, relative = precision(fit), shift = 0) {
  summary <- summary(fit)
  y <- model.response(fit$model)
  spread <- max(abs(residuals(fit)))
  list(
    r2 = near(summary$r.squared, "summary.lm", relative, 1),
    adjusted_r2 = near(summary$adj.r.squared, "summary.lm", relative, 1),
    sigma = near(summary$sigma, "summary.lm", relative),
    df = same(df.residual(fit), "df.residual"),
    aic = near(AIC(fit) + shift, "AIC", relative, length(y)),
    bic = near(BIC(fit) + shift, "BIC", relative, length(y)),
    fitted = near(fitted(fit), "fitted", relative, spread),
    residuals = near(residuals(fit), "residuals", relative, spread)
  )
}

regression_claims <- function(fit, terms) {
  relative <- precision(fit)
  c(
    list(
      terms = setting(terms),
      coefficients = coefficient_claims(fit$labels, coef(fit), vcov(fit), df.residual(fit),
                                        list("lm", "summary.lm"), relative),
      covariance = covariance_claim(vcov(fit), "vcov", relative)
    ),
    fit_claims(fit, relative)
  )
}

# The root of an increasing function, searched outward from `start`.
root_from <- function(f, start, width, tolerance = 1e-10) {
  uniroot(f, start + c(-width, width), extendInt = "upX", tol = tolerance)$root
}

# The maximum of `f` next to the highest point of a grid.
peak <- function(f, grid, tolerance = 1e-10) {
  heights <- vapply(grid, f, 0)
  best <- which.max(heights)
  found <- optimize(f, grid[pmin(pmax(best + c(-1, 1), 1), length(grid))], maximum = TRUE,
                    tol = tolerance)
  if (found$objective > heights[best]) unname(unlist(found)) else c(grid[best], heights[best])
}
