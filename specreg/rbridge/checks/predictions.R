# `predict` on some of the fit's own rows. `asked` holds those rows and the level.

prediction_claims <- function(centre, confidence, new, by, relative, scale, mean = centre) {
  close <- function(value, source = by) near(unname(value), source, relative, scale)
  list(median = close(centre), mean = close(mean),
       confidence_lower = close(confidence[, 1]), confidence_upper = close(confidence[, 2]),
       lower = close(new[, 1]), upper = close(new[, 2]))
}

# `back` leads to the dependent variable's own scale.
lm_predictions <- function(fit, asked, relative = precision(fit), back = identity) {
  rows <- fit$model[asked$rows, , drop = FALSE]
  limits <- function(interval) {
    back(predict(fit, rows, interval = interval, level = asked$level,
                 weights = weights(fit)[asked$rows] %||% 1))
  }
  confidence <- limits("confidence")
  prediction_claims(confidence[, 1], confidence[, -1, drop = FALSE],
                    limits("prediction")[, -1, drop = FALSE], "predict.lm", relative,
                    sd(back(model.response(fit$model))))
}

# The same from any covariance. `x` is the gradient of the mean, and `noise` a new error's variance.
delta_predictions <- function(centre, x, covariance, noise, df, asked, relative, back = identity) {
  rows <- asked$rows
  variance <- pmax(rowSums((x %*% covariance) * x), 0)[rows]
  limits <- function(variance) {
    back(centre[rows] + outer(sqrt(variance), qt(c(1 - asked$level, 1 + asked$level) / 2, df)))
  }
  prediction_claims(back(centre[rows]), limits(variance), limits(variance + noise[rows]),
                    own("delta method"), relative, max(abs(back(centre))))
}

subset_predictions <- function(fit, asked) {
  problem <- fit$problem
  power <- power_of_y(problem, fit$lam)
  back <- function(x) box_cox_inverse(x, power)
  plain <- plain_fit(fit)
  relative <- 10 * precision(plain)
  noise <- fit$ssr / fit$df / problem$w
  claims <- if (!fit$constrained && problem$errors$kind == "classical") {
    lm_predictions(plain, asked, relative, back)
  } else {
    delta_predictions(fitted_response(fit), fit$z / sqrt(problem$w), fit$spread, noise,
                      fit$inference_df, asked, relative, back)
  }
  if (power != 1) {
    means <- mapply(normal_mean, fitted_response(fit)[asked$rows], sqrt(noise)[asked$rows], power)
    claims$mean <- near(means, "integrate", max(1e-6, relative))
  }
  claims
}

# The mean on the original scale of what is normal on the transformed one. It is infinite if the
# power is negative.
normal_mean <- function(centre, sd, power) {
  if (power <= 0) return(if (power == 0) exp(centre + sd^2 / 2) else NA)
  from <- max(-(centre + 1 / power) / sd, -12)
  density <- function(z) dnorm(z) * box_cox_inverse(centre + sd * z, power)
  integrate(density, from, max(from, 0) + 30, rel.tol = 1e-9, abs.tol = 0)$value
}
