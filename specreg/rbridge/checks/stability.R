# `stability`: the whole search again, on R's own resamples. The shares agree only within Monte
# Carlo error, so this finds a wrong scheme and not a wrong digit.

stability_draws <- 200

too_many_searches <- unchecked("repeating this search 200 times is too much for R")

stability_claims <- function(problem, models, settings, ours) {
  best <- models[[1]]
  source <- resampling_source(problem, models)
  naive <- naive_claims(best, ours$level)
  fixed <- list(draws = setting(settings$draws), level = setting(ours$level),
                resample = setting(ours$resample), source = same(source$name, "qr"),
                intervals = naive)
  if (best$exact) return(unchecked("the fit is exact, so there are no errors to resample"))
  winners <- repeat_search(problem, source, ours$resample)
  if (is.null(winners)) {
    costly <- too_many_searches
    fixed[c("none_passes", "winner", "winner_terms", "terms", "lambdas", "models")] <- list(costly)
    return(all_of(fixed, list(intervals = across(names(naive), list(
      std_error = costly, lower = costly, upper = costly
    )))))
  }
  all_of(fixed, share_claims(problem, best, winners, ours),
         list(intervals = spread_claims(problem, winners, ours)))
}

naive_claims <- function(best, level) {
  everything <- seq_len(ncol(best$problem$x))
  estimates <- coefficients_of(best, everything)
  errors <- sqrt(pmax(diag(best$covariance), 0))[match(everything, best$columns)]
  reach <- qt((1 + level) / 2, best$inference_df) * errors
  close <- function(value, j) {
    near(value[j], "qt", precision(plain_fit(best)), max(reach[j], 0, na.rm = TRUE))
  }
  setNames(nm = colnames(best$problem$x), object = lapply(everything, function(j) {
    list(estimate = close(estimates, j), naive_lower = close(estimates - reach, j),
         naive_upper = close(estimates + reach, j))
  }))
}

# The widest model that leaves ten residual degrees of freedom, at the best model's lambda.
resampling_source <- function(problem, models) {
  lam <- models[[1]]$lam
  design <- problem$designs[[lam]]
  options <- list(all_terms = seq_len(ncol(problem$x)), best_model = models[[1]]$columns,
                  top_models = sort(unique(unlist(lapply(models, `[[`, "columns")))))
  for (name in c("all_terms", "top_models", "best_model")) {
    columns <- options[[name]]
    fit <- lm(y ~ 0 + z, list(y = problem$responses[[lam]] * sqrt(problem$w),
                              z = design$z[, columns, drop = FALSE]))
    if (df.residual(fit) >= 10) break
  }
  slopes <- numeric(ncol(problem$x))
  slopes[columns] <- replace(coef(fit), is.na(coef(fit)), 0)
  room <- 1 - hatvalues(fit)
  list(name = name, lam = lam, fitted = fitted(fit) / sqrt(problem$w), informative = room > 1e-10,
       coefficients = drop(design$to_units %*% slopes),
       residuals = ifelse(room > 1e-10, residuals(fit) / sqrt(pmax(room, 1e-10)), sigma(fit)))
}

draw_errors <- function(problem, source, resample) {
  n <- problem$n
  if (resample == "normal") return(rnorm(n, 0, source$sigma / sqrt(problem$w)))
  if (resample == "residuals") {
    pool <- source$residuals[source$informative]
    return(sample(pool - mean(pool), n, replace = TRUE) / sqrt(problem$w))
  }
  span <- problem$errors$lags + 1
  blocks <- as.integer(factor(problem$cluster %||% ((1:n + sample.int(span, 1)) %/% span)))
  source$residuals * sample(c(-1, 1), max(blocks), replace = TRUE)[blocks] / sqrt(problem$w)
}

# An error that takes y out of the range of Box-Cox is drawn again.
draw_response <- function(problem, source, resample) {
  observed <- problem$responses[[source$lam]]
  phi <- vapply(seq_len(max(0, unlist(problem$lag_orders))), function(lag) {
    sum(source$coefficients[problem$lag_columns[problem$lag_orders == lag]])
  }, 0)
  positive <- problem$transforms_y || any(problem$lag_columns %in% problem$transformed)
  errors <- draw_errors(problem, source, resample)
  for (attempt in 1:50) {
    path <- source$fitted + errors
    if (length(phi)) path <- simulate_path(problem, phi, observed, path)
    y <- box_cox_inverse(path, power_of_y(problem, source$lam))
    outside <- !is.finite(y) | (positive & y <= 0)
    if (!any(outside)) break
    errors[outside] <- draw_errors(problem, source, resample)[outside]
  }
  unname(ifelse(outside, problem$y, y))
}

with_lags_of <- function(problem, y) {
  for (j in seq_along(problem$lag_columns)) {
    past <- y[earlier_rows(problem, problem$lag_orders[j])]
    problem$x[!is.na(past), problem$lag_columns[j]] <- past[!is.na(past)]
  }
  pose(replace(problem, "y", list(y)))
}

# Rows, or whole clusters, with replacement and in their order.
draw_rows <- function(problem) {
  codes <- as.integer(factor(problem$cluster %||% seq_len(problem$n)))
  copies <- tabulate(sample.int(max(codes), replace = TRUE), max(codes))[codes]
  rows <- rep(seq_along(codes), copies)
  each <- c("y", "w", "first", "sort_key")
  problem[each] <- lapply(problem[each], `[`, rows)
  problem$x <- problem$x[rows, , drop = FALSE]
  problem$period <- seq_along(rows)
  if (!is.null(problem$cluster)) problem$cluster <- paste(codes[rows], sequence(copies))
  pose(problem)
}

# A function that gives each draw's problem and losses. One design serves all draws of y, unless its
# rows or its lags of y change with them.
resampler <- function(problem, subsets, source, resample) {
  y <- if (resample != "rows") replicate(stability_draws, draw_response(problem, source, resample))
  if (!is.null(y) && !length(problem$lag_columns)) {
    loss <- losses(problem, subsets, y)
    return(function(draw) list(problem = with_response(problem, y[, draw]), loss = loss[, , draw]))
  }
  function(draw) {
    drawn <- if (is.null(y)) draw_rows(problem) else with_lags_of(problem, y[, draw])
    list(problem = drawn, loss = losses(drawn, subsets))
  }
}

# Each draw's winner with its estimates, or NULL where none passed. NULL if it is too much work.
repeat_search <- function(problem, source, resample) {
  passes <- if (resample == "rows" || length(problem$lag_columns)) stability_draws else 20
  count <- count_subsets(problem) * length(problem$lambdas)
  if (count * effort(problem, FALSE) * passes > most_ranked) return(NULL)
  subsets <- all_subsets(problem)
  draw <- resampler(problem, subsets, source, resample)
  # The budget grows with each draw, so that a pace that cannot last ends the attempt early.
  allowance <- 8 * most_gated / effort(problem, TRUE) / stability_draws
  budget <- 10 * allowance
  winners <- vector("list", stability_draws)
  for (number in seq_len(stability_draws)) {
    drawn <- draw(number)
    best <- leaders(drawn$problem, subsets, drawn$loss, 1, budget = budget)
    if (is.null(best)) return(NULL)
    budget <- budget + allowance - attr(best, "gated")
    if (length(best)) winners[[number]] <- with_estimates(best[[1]], drawn$problem, source$lam)
  }
  winners
}

# Coefficients under different powers do not compare, so the winner is refitted at one.
with_estimates <- function(winner, problem, lam) {
  fit <- candidate(problem, winner$held, lam)
  if (!is.character(fit)) winner$estimates <- coefficients_of(fit, seq_len(ncol(problem$x)))
  winner
}

share_claims <- function(problem, best, winners, ours) {
  share <- function(test, value) {
    share_claim(vapply(winners, function(w) !is.null(w) && test(w), NA), value, ours$draws)
  }
  listed <- unchecked("they only say which models are listed")
  list(
    none_passes = share_claim(lengths(winners) == 0, ours$none_passes, ours$draws),
    winner = share(function(w) all(w$held == best$held) && w$lam == best$lam, ours[["winner"]]),
    winner_terms = share(function(w) all(w$held == best$held), ours$winner_terms),
    terms = Map(function(name, term) share(function(w) w$held[term], ours$terms[[name]]),
                problem$terms, seq_along(problem$terms)),
    lambdas = Map(function(lambda, row) {
      list(lambda = setting(lambda),
           share = share(function(w) problem$lambdas[w$lam] == lambda, row$share))
    }, problem$lambdas, ours$lambdas),
    models = across(length(ours$models), list(terms = listed, lambda = listed)),
    models = lapply(ours$models, function(model) {
      list(share = share(function(w) {
        setequal(problem$terms[w$held], model$terms) && problem$lambdas[w$lam] == model$lambda
      }, model$share))
    })
  )
}

spread_claims <- function(problem, winners, ours) {
  drawn <- do.call(rbind, lapply(winners, `[[`, "estimates"))
  rare <- unchecked("the term is chosen too rarely for R's 200 draws to place it")
  draws <- ours$draws * (1 - ours$none_passes)
  Map(function(limits, j) {
    x <- drawn[, j]
    if (sum(x != 0) < 40) return(list(std_error = rare, lower = rare, upper = rare))
    # An absence that R's draws happen to miss would move the error and a limit a long way.
    chosen <- c(1, unlist(ours$terms))[problem$term_of[j] + 1]
    if (chosen < 1 - ours$none_passes - 1e-9 && all(x != 0)) x <- c(x, 0)
    list(std_error = moment_claims(x, draws)$std_error,
         lower = quantile_claim(x, (1 - ours$level) / 2, limits$lower, draws),
         upper = quantile_claim(x, (1 + ours$level) / 2, limits$upper, draws))
  }, ours$intervals, seq_along(ours$intervals))
}
