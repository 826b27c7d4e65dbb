# Weighted sums of chi-squares, by Davies's method in mgcv.

# P(sum(weights * chi-squares) > q). The method's error is absolute, and it cannot always reach the
# first bound; `report$davies` keeps the widest that it needed.
chi_square_tail <- function(weights, df = 1, q = 0, bounds = 10^-(9:4)) {
  df <- rep_len(df, length(weights))[weights != 0]
  weights <- weights[weights != 0]
  if (all(weights < 0) || (q <= 0 && all(weights > 0))) return(as.double(any(weights > 0)))
  if (length(weights) == 1) return(pchisq(q / weights, df, lower.tail = FALSE))
  size <- max(abs(weights))
  for (bound in bounds) {
    p <- mgcv::psum.chisq(q / size, weights / size, df, tol = bound, nlim = 2e5, trace = TRUE)
    if (attr(p, "ifault") == 0) {
      report$davies <- max(report$davies, bound)
      return(min(max(as.vector(p), 0), 1))
    }
  }
  stop("mgcv::psum.chisq does not converge")
}

davies_bound <- function() max(1e-7, 10 * report$davies)

# A probability built on chi_square_tail(), within ten times the error bound that it ran at.
by_davies <- function(expression, least = 1e-8) {
  report$davies <- 0
  attempt({
    value <- expression
    within_of(value, "mgcv::psum.chisq", max(least, 10 * report$davies))
  })
}

# The same for a quantile or another root, whose relative error is about that of the level.
root_by_davies <- function(expression, level, least = 1e-6) {
  report$davies <- 0
  attempt({
    value <- expression
    near(value, "mgcv::psum.chisq", max(least, 10 * report$davies / level))
  })
}

# The upper `level` point of a ratio of quadratic forms with these eigenvalues.
ratio_quantile <- function(values, df, level) {
  uniroot(function(x) chi_square_tail(values - x, df) - level, range(values),
          tol = 1e-11 * max(abs(values)))$root
}

# The distinct values of a decreasing sequence, with their multiplicities.
distinct <- function(values) {
  values[values < 1e-13 * sum(abs(values))] <- 0
  group <- cumsum(c(TRUE, -diff(values) > 1e-9 * values[-1] + 1e-14 * values[1]))
  list(values = as.vector(tapply(values, group, mean)), df = tabulate(group), group = group)
}

# An orthonormal basis of the space of residuals.
residual_space <- function(x) qr.Q(qr(x, tol = 0), TRUE)[, -seq_len(ncol(x)), drop = FALSE]

# R forms n by n matrices up to this many rows.
dense_rows <- 1500

too_long <- unchecked("R's version needs an n by n matrix, and stops at 1,500 rows")
