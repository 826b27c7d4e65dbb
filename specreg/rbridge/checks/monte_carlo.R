# Simulated values. R makes its own draws, so the two sides agree only within Monte Carlo error:
# five or six standard errors of their difference.

# The spread of a statistic over this many batches gives its error.
batches <- 40

simulated <- function(value, by_batch, draws, our_draws, floor = 0) {
  error <- apply(matrix(by_batch, ncol = batches), 1, sd) / sqrt(batches)
  within_of(value, own("new draws"), 6 * pmax(error, floor) * sqrt(1 + draws / our_draws) + 1e-12)
}

# Five errors of the difference between two binomial shares, and two draws for the rare ones.
share_claim <- function(hits, ours, draws) {
  pooled <- (sum(hits) + (ours %||% 0) * draws) / (length(hits) + draws)
  harmonic <- 1 / length(hits) + 1 / draws
  within_of(mean(hits), own("new draws"), 5 * sqrt(pooled * (1 - pooled) * harmonic) + 2 * harmonic)
}

# A quantile lies between R's quantiles five errors to either side. Past R's last draw, the band
# goes on for twice its inner width.
quantile_claim <- function(x, p, ours, draws) {
  reach <- 5 * sqrt(p * (1 - p) * (1 / length(x) + 1 / draws)) + 2 / draws
  at <- function(p) quantile(x, pmin(pmax(p, 0), 1), names = FALSE, type = 1)
  width <- at(p + reach) - at(p - reach)
  low <- at(p - reach) - 2 * width * (p < reach)
  high <- at(p + reach) + 2 * width * (p + reach > 1)
  slack <- ifelse((ours %||% 0) < at(p), at(p) - low, high - at(p))
  within_of(at(p), own("new draws"), slack + 1e-6 * max(abs(x)))
}

moment_claims <- function(x, draws) {
  kurtosis <- mean((x - mean(x))^4) / var(x)^2
  if (!isTRUE(kurtosis < 10) || length(unique(x)) < 5) {
    wild <- unchecked("the draws have tails too long for R's own to settle it")
    return(list(mean = wild, std_error = wild))
  }
  error <- sd(x) * sqrt(1 / length(x) + 1 / draws)
  list(mean = within_of(mean(x), own("new draws"), 6 * error),
       std_error = within_of(sd(x), own("new draws"), 4 * error * sqrt(max(kurtosis, 3) - 1)))
}
