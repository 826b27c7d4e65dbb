# The prior of Hu and Hwang's section 6.1, measured from phi0.

estimate_prior <- function(distance, variance, alternative, bias) {
  if (alternative == "greater") {
    prior <- estimate_prior(-distance, variance, "less", 0)
    prior$shift <- -prior$shift
    return(prior)
  }
  start <- normal_prior(distance, variance)
  if (alternative == "less") return(truncated_prior(distance, variance, start))
  reach <- 1.645 * sqrt(sum(variance)) / length(variance)
  unsure <- mean(distance) > min(bias, 0) - reach && mean(distance) < max(bias, 0) + reach
  if (start$form == "point" && unsure) start$form <- "flat"
  start
}

new_prior <- function(shift, tau2, theta1, form, iterations = 0) {
  if (tau2 <= 1e-12 && form != "flat") form <- "point"
  list(shift = shift, tau2 = if (tau2 > 1e-12) tau2 else 0, theta1 = theta1, form = form,
       iterations = iterations, settled = TRUE)
}

log_ratio <- function(distance, variance, prior) {
  dnorm(distance, prior$shift, sqrt(prior$tau2 + variance), log = TRUE) -
    dnorm(distance, 0, sqrt(variance), log = TRUE)
}

mixture <- function(theta1, log_ratio) {
  top <- pmax(log_ratio, if (theta1 < 1) 0 else -Inf)
  sum(top + log(theta1 * exp(log_ratio - top) + if (theta1 < 1) (1 - theta1) * exp(-top) else 0))
}

# Equation 50, with mu and tau^2 from equation 53.
normal_prior <- function(distance, variance) {
  matched <- function(theta1) {
    shift <- mean(distance) / theta1
    new_prior(shift, mean(distance^2 - variance) / theta1 - shift^2, theta1, "normal")
  }
  likelihood <- function(theta1) mixture(theta1, log_ratio(distance, variance, matched(theta1)))
  top <- peak(likelihood, seq(1 / length(distance), 1, length.out = 500))
  # The peak is often the kink at which tau^2 reaches 0, which optimize() only comes near.
  kink <- mean(distance)^2 / mean(distance^2 - variance)
  matched(if (abs(kink - top[1]) < 1e-6) kink else top[1])
}

# Equations 54 and 56 in turn. An iteration that collapses, runs off or cycles yields to its start.
truncated_prior <- function(distance, variance, start) {
  if (mean(distance) >= 0) return(new_prior(0, 0, 0, "flat"))
  least <- 1 / length(distance)
  prior <- start
  for (iteration in 1:500) {
    ratio <- log_ratio(distance, variance, prior)
    mills <- 0
    narrowing <- 1
    if (prior$tau2 > 0) {
      alpha <- -prior$shift / sqrt(prior$tau2)
      ratio <- ratio + pnorm(-mean_statistic(distance, variance, prior), log.p = TRUE) -
        pnorm(alpha, log.p = TRUE)
      mills <- exp(dnorm(alpha, log = TRUE) - pnorm(alpha, log.p = TRUE))
      narrowing <- 1 - mills * (alpha + mills)
    }
    theta1 <- best_share(exp(pmin(pmax(ratio, -200), 200)), least)
    if (theta1 <= least) break
    centre <- mean(distance) / theta1
    before <- unlist(prior[1:3])
    prior <- new_prior(centre + mills * sqrt(prior$tau2),
                       (mean(distance^2 - variance) / theta1 - centre^2) / narrowing, theta1,
                       "truncated", iteration)
    if (sqrt(sum((unlist(prior[1:3]) - before)^2)) < 1e-9) return(prior)
    if (prior$shift > 6 * sqrt(prior$tau2)) break
  }
  replace(start, c("iterations", "settled"), list(iteration, FALSE))
}

best_share <- function(ratio, least) {
  score <- function(share) sum((ratio - 1) / (share * ratio + (1 - share)))
  if (score(1) >= 0) return(1)
  if (score(least) <= 0) least else uniroot(score, c(least, 1), tol = 1e-14)$root
}

prior_claims <- function(prior, phi0) {
  by <- own("section 6.1")
  list(
    mu = near(phi0 + prior$shift, by, 1e-4, abs(prior$shift)),
    tau2 = near(prior$tau2, by, 1e-4, prior$shift^2),
    theta1 = near(prior$theta1, by, 1e-4),
    form = same(prior$form, by), settled = same(prior$settled, by),
    iterations = unchecked("the count depends on rounding")
  )
}
