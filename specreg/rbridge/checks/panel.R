# `panel`: each unit's regression by lm() and urca, and our own short version of Hu and Hwang's
# shrinkage, for which R has no package.

check_panel <- function(sample, spec, roles, ours, asked) {
  terms <- match(spec$deterministic, c("none", "mean", "trend")) - 1
  phi0 <- spec$hypothesis$phi0
  alternative <- spec$hypothesis$alternative
  pairs <- unit_pairs(sample, roles)
  fits <- lapply(pairs, fit_unit, terms)
  usable <- !vapply(fits, is.character, NA)
  units <- unit_table(fits[usable], pairs[usable], phi0)
  priors <- lapply(ours$prior, function(prior) c(prior, shift = prior$mu - phi0))
  take("The statistics sm and ss, and R's own bootstrap, use specreg's prior, which is checked",
       "by itself. The decisions are checked from specreg's p-values and critical values.")
  values <- unit_statistics(units$distance, units$variance, units$shrunk, priors)
  sides <- rejection_sides(alternative, priors)
  evidence <- Map(as_evidence, values, sides)
  null <- null_claims(units, pairs[usable], spec, terms, priors, sides, evidence)
  bias <- -terms * (1 + phi0) * mean(1 / (units$df + 1 + terms))
  list(result = list(
    phi0 = setting(phi0), alternative = setting(alternative), statistic = setting(spec$statistic),
    units = across(names(fits)[usable], c(
      unit_claims(units, values, priors, spec, pairs[usable]), list(p_value = null$p_value),
      decision_claims(field(ours$units[names(fits)[usable]], "p_value"), spec)
    )),
    left_out = if (roles$layout == "wide") {
      unchecked("R was given only the units that are tested")
    } else if (!all(usable)) {
      entries(lapply(fits[!usable], same, "lm"), "lm")
    },
    prior = lapply(list(sm = units$variance, ss = units$shrunk), function(variance) {
      prior_claims(estimate_prior(units$distance, variance, alternative, bias), phi0)
    }),
    variances = list(centre = near(units$centre, own("equation 25"), 1e-7, 1),
                     weight = near(mean(units$weight), own("equation 25"), 1e-7, 1)),
    critical = null$critical,
    side = lapply(sides, same, own("the rule")),
    rejected = rejected_claims(evidence, sides, spec, ours),
    diagnostics = c(null$diagnostics, correlation_claims(units$residuals, pairs[usable]))
  ))
}

# For each unit, its values beside their predecessors. No pair spans a gap.
unit_pairs <- function(sample, roles) {
  if (roles$layout == "wide") {
    take("For a wide file, R took each unit's values from specreg, already reshaped.")
    pairs <- as.data.frame(roles[c("period", "lagged", "current")])
    return(split(pairs, factor(roles$unit, unique(roles$unit))))
  }
  y <- variable(sample, roles$series)
  later <- 1 + which(diff(sample$period) == 1 & diff(as.integer(sample$unit)) == 0)
  pairs <- data.frame(period = sample$period[later], lagged = y[later - 1], current = y[later])
  split(pairs, sample$unit[later])[sample$units]
}

deterministic <- function(period, terms) {
  cbind(1, period - mean(period))[, seq_len(terms), drop = FALSE]
}

# The fit, or why the unit cannot be tested.
fit_unit <- function(pairs, terms) {
  if (nrow(pairs) < 3 + terms) return("too_short")
  noise <- 1e-12 * max(abs(c(pairs$lagged, pairs$current)))
  fixed <- deterministic(pairs$period, terms)
  if (sd(pairs$current) <= noise || max(abs(qr.resid(qr(fixed), pairs$lagged))) <= noise) {
    return("constant")
  }
  fit <- lm(current ~ 0 + x, list(current = pairs$current, x = cbind(fixed, pairs$lagged)), tol = 0)
  if (sd(residuals(fit)) <= noise) "exact_fit" else fit
}

unit_table <- function(fits, pairs, phi0) {
  summaries <- lapply(fits, summary)
  last <- vapply(summaries, function(s) s$coefficients[nrow(s$coefficients), 1:2], c(0, 0))
  df <- vapply(fits, df.residual, 0)
  log_s2 <- 2 * log(field(summaries, "sigma"))
  shrunk <- shrink_variances(log_s2, df)
  level <- vapply(pairs, function(unit) max(abs(unit$current)), 0)
  c(shrunk, list(
    distance = last[1, ] - phi0, variance = last[2, ]^2, df = df, own_log_s2 = log_s2,
    shrunk = last[2, ]^2 * exp(shrunk$log_s2 - log_s2), residuals = lapply(fits, residuals),
    relative = max(1e-8, 1e4 * .Machine$double.eps * level / exp(log_s2 / 2))
  ))
}

# Equation 25, as A / (A + V) so that each unit can have its own V.
shrink_variances <- function(log_s2, df) {
  x <- log_s2 - digamma(df / 2) + log(df / 2)
  noise <- trigamma(df / 2)
  there <- !is.na(x)
  centre <- mean(x[there])
  between <- max(0, sum((x[there] - centre)^2) / (sum(there) - 3) - mean(noise[there]))
  weight <- between / (between + noise)
  list(log_s2 = centre + weight * (x - centre), centre = centre, weight = weight)
}

shrunk_distance <- function(distance, variance, prior) {
  kept <- if (prior$form == "flat") 1 else prior$tau2 / (prior$tau2 + variance)
  kept * distance + (1 - kept) * prior$shift
}

# Equations 35 and 39, or for a point prior the exponent of equation 32.
mean_statistic <- function(distance, variance, prior) {
  if (prior$form == "point") {
    return(sign(prior$shift) * (distance^2 - (distance - prior$shift)^2) / (2 * variance))
  }
  kept <- if (prior$form == "flat") 1 else prior$tau2 / (prior$tau2 + variance)
  shrunk_distance(distance, variance, prior) / sqrt(variance * kept)
}

unit_statistics <- function(distance, variance, shrunk, priors) {
  list(t = distance / sqrt(variance), sv = distance / sqrt(shrunk),
       sm = mean_statistic(distance, variance, priors$sm),
       ss = mean_statistic(distance, shrunk, priors$ss))
}

rejection_sides <- function(alternative, priors) {
  side <- switch(alternative, less = "below", greater = "above", two_sided = "both")
  c(list(t = side, sv = side), lapply(priors[c("sm", "ss")], function(prior) {
    if (prior$form != "point") side else if (prior$shift > 0) "above" else "below"
  }))
}

as_evidence <- function(values, side) switch(side, both = abs(values), below = -values, values)

unit_claims <- function(units, values, priors, spec, pairs) {
  phi0 <- spec$hypothesis$phi0
  close <- function(value, by, scale = 0) near(unname(value), by, units$relative, scale)
  shrunk <- if (spec$statistic == "sm") {
    shrunk_distance(units$distance, units$variance, priors$sm)
  } else {
    shrunk_distance(units$distance, units$shrunk, priors$ss)
  }
  list(
    phi = close(phi0 + units$distance, "lm", 1),
    std_error = close(sqrt(units$variance), "summary.lm"),
    sigma = close(exp(units$own_log_s2 / 2), "summary.lm"),
    df = same(units$df, "df.residual"),
    t = all_of(close(values$t, "summary.lm", 1), if (phi0 == 1) dickey_fuller(pairs, spec, close)),
    shrunk_sigma = close(exp(units$log_s2 / 2), own("equation 25")),
    shrunk_phi = close(phi0 + shrunk, own("equation 34"), 1),
    sv = close(values$sv, own("equation 25"), 1),
    sm = close(values$sm, own("equation 35"), max(1, abs(values$sm))),
    ss = close(values$ss, own("equation 39"), max(1, abs(values$ss)))
  )
}

dickey_fuller <- function(pairs, spec, close) {
  whole <- vapply(pairs, function(unit) {
    all(diff(unit$period) == 1) && sd(unit$lagged) > 1e-5 * max(abs(unit$lagged))
  }, NA)
  if (!all(whole) || length(pairs) > 2000) return(NULL)
  type <- switch(spec$deterministic, mean = "drift", spec$deterministic)
  t <- vapply(pairs, function(unit) {
    urca::ur.df(c(unit$lagged[1], unit$current), type, lags = 0)@teststat[1]
  }, 0)
  close(t, "urca::ur.df", 1)
}

decision_claims <- function(p, spec) {
  q <- p.adjust(p, if (spec$control == "fdr_dependent") "BY" else "BH")
  deciding <- if (spec$control == "average") p else q
  list(q_value = near(q, "p.adjust"),
       reject = same(deciding <= spec$level * (1 + 1e-12), "p.adjust"))
}

rejected_claims <- function(evidence, sides, spec, ours) {
  lapply(setNames(nm = names(sides)), function(name) {
    if (name == spec$statistic) return(same(sum(field(ours$units, "reject")), "sum"))
    if (spec$control != "average") return(unchecked("it needs p-values that the result omits"))
    critical <- as_evidence(ours$critical[[name]] %||% NA, sides[[name]])
    same(sum(evidence[[name]] > critical, na.rm = TRUE), "sum")
  })
}

standardize <- function(x) (x - mean(x)) / sqrt(mean((x - mean(x))^2))

correlation_claims <- function(residuals, pairs) {
  z <- lapply(residuals, standardize)
  dates <- split(unlist(z), field(pairs, "period"))
  couples <- sum(lengths(dates) * (lengths(dates) - 1))
  adjacent <- function(z, unit) (z[-1] * z[-length(z)])[diff(unit$period) == 1]
  products <- unlist(Map(adjacent, z, pairs))
  cross <- sum(vapply(dates, function(z) sum(z)^2 - sum(z^2), 0)) / couples
  list(cross_correlation = near(cross, own("mean product"), 1e-6, 1),
       serial_correlation = near(mean(products), own("mean product"), 1e-6, 1))
}
