# `simulate`, for a spec that has that key: R's own draws from the same truth.

not_simulated <- unchecked("R has no simulation of this truth")

rate_claims <- function(hits, simulation) {
  hits <- hits[names(hits) %in% names(simulation$rates)]
  claims <- Map(function(hits, rate) share_claim(hits, rate$estimate, simulation$draws), hits,
                simulation$rates[names(hits)])
  all_of(unchecked("R's simulation does not have this rate"), claims)
}

# With independent errors each rate has an exact value.
constancy_rates <- function(walk, spec, simulation, ours) {
  if (!is.null(spec$simulate$phi) && spec$simulate$phi != 0) return(not_simulated)
  rho <- spec$simulate$rho %||% ours$drift$rho
  regions <- c(list(ratio_region(walk, walk$values, spec$level)),
               lapply(spec[["g"]], f_region, walk, spec$level),
               lapply(spec$rho, function(rho) ratio_region(walk, explained(walk, rho), spec$level)))
  exact <- unlist(lapply(unique(c(0, rho)), function(rho) vapply(regions, power_at, 0, walk, rho)))
  reach <- 5 * sqrt(exact * (1 - exact) / simulation$draws) + 3 / simulation$draws
  setNames(Map(within_of, exact, "mgcv::psum.chisq", reach), names(simulation$rates))
}

# `choose(y)` gives the flags of the terms that the rule takes, and `truth` those of the true ones.
degree_rates <- function(truth, fit, choose, spec, simulation) {
  stated <- !is.null(spec$simulate$coefficients)
  if (stated || spec$family == "autoregressive" || nobs(fit) * length(truth)^3 > 1e6) {
    return(not_simulated)
  }
  spread <- (spec$simulate$sigma %||% sigma(fit)) / sqrt(weights(fit) %||% 1)
  draws <- replicate(400, choose(fitted(fit) + rnorm(nobs(fit), 0, spread)), simplify = FALSE)
  hits <- lapply(names(draws[[1]]), function(by) {
    chosen <- do.call(cbind, lapply(draws, `[[`, by))
    found <- list(recovery = colSums(chosen != truth) == 0,
                  overshoot = colSums(chosen & !truth) > 0,
                  undershoot = colSums(!chosen & truth) > 0)
    setNames(found, paste0(if (by != "rule") paste0(by, "_"), names(found)))
  })
  rate_claims(do.call(c, hits), simulation)
}

subset_rates <- function(problem, best, simulation) {
  stated <- problem$truth
  lam <- if (is.null(stated$coefficients)) best$lam else match(stated$power, problem$lambdas)
  slopes <- if (is.null(stated$coefficients)) {
    coefficients_of(best, seq_len(ncol(problem$x)))
  } else {
    vapply(colnames(problem$x), function(name) stated$coefficients[[name]] %||% 0, 0)
  }
  source <- list(lam = lam, coefficients = slopes,
                 sigma = stated$sigma %||% sqrt(best$ssr / best$df),
                 fitted = drop(problem$designs[[lam]]$x %*% slopes))
  if (is.null(winners <- repeat_search(problem, source, "normal"))) return(too_many_searches)
  truth <- seq_along(problem$terms) %in% problem$term_of[slopes != 0]
  held <- matrix(unlist(lapply(winners, function(w) w$held %||% (truth & FALSE))), length(truth))
  same_terms <- colSums(held != truth) == 0
  same_lambda <- field(winners, "lam") %in% lam
  each <- asplit(held, 1)
  names(each) <- sprintf("%s[%s]", ifelse(truth, "power", "size"), problem$terms)
  rate_claims(c(each, list(
    recovery = same_terms & same_lambda, recovery_of_terms = same_terms,
    recovery_of_lambda = same_lambda, none_passes = lengths(winners) == 0,
    size = colSums(held & !truth) > 0
  )), simulation)
}
