# `subset`: the selection, and each reported model by lm() with the packages' tests.

advice <- unchecked("it is advice on changing the spec")

check_subset <- function(sample, spec, roles, ours, asked) {
  problem <- new_problem(sample, roles)
  if (length(roles$lag_columns) || length(roles$feedback)) {
    take("R took from specreg which terms are lags of the dependent variable.")
  }
  refit <- function(model, lambda = model$lambda) {
    candidate(problem, problem$terms %in% model$terms, match(lambda, problem$lambdas))
  }
  selection <- tryCatch(selection_claims(problem, ours), error = function(error) {
    failed <- unchecked(paste("R failed:", conditionMessage(error)))
    list(candidates = failed, passed = failed, funnel = failed)
  })
  chosen <- unchecked("R could not repeat this selection, and checks the models' own numbers")
  if (is.null(selection$models)) take("R took the selection from specreg: see what is unchecked.")
  models <- lapply(ours$models, function(model) {
    all_of(if (is.null(selection$models)) list(terms = chosen, lambda = chosen),
           if_fitted(refit(model), model_claims))
  })
  selection$models <- all_of(selection$models, models)
  best <- if (length(ours$models)) ours$models[[1]]
  result <- c(selection, list(
    dependent = setting(roles$dependent), ranked_by = setting(roles$rank$by),
    transformed = list(dependent = setting(roles$transforms_y),
                       terms = setting(colnames(problem$x)[unlist(roles$transformed)])),
    search = unchecked("it says how specreg searched"),
    standard_errors = lapply(roles$errors, setting),
    observed = near(problem$y, "the data", 1e-12, max(abs(problem$y))),
    nearest_misses = lapply(ours$nearest_misses, function(miss) {
      if_fitted(refit(miss), miss_claims)
    }),
    lambda_profile = lapply(ours$lambda_profile, function(row) {
      if_fitted(refit(best, row$lambda), profile_claims)
    }),
    stability = if (!is.null(ours$stability)) {
      attempt(stability_claims(problem, lapply(ours$models, refit), spec$stability, ours$stability))
    }
  ))
  fit <- if (!is.null(best)) refit(best)
  list(
    result = result,
    predict = if (!is.null(fit)) attempt(subset_predictions(fit, asked$predict)),
    simulate = if (!is.null(asked$simulation)) attempt(subset_rates(problem, fit, asked$simulation))
  )
}

# A reported model that R cannot fit at all is a mismatch.
if_fitted <- function(fit, claims) {
  if (is.character(fit)) list(r2 = same(paste("no fit:", fit), "lm")) else claims(fit)
}

# lm() on the model's own columns; or under constraints, on the free ones with an offset.
plain_fit <- function(fit) {
  problem <- fit$problem
  if (!fit$constrained) return(ols(fit$y, own_columns(fit), problem$w, problem$intercept))
  ols(fit$target / sqrt(problem$w), fit$z / sqrt(problem$w), problem$w, intercept = FALSE)
}

model_claims <- function(fit) {
  problem <- fit$problem
  plain <- plain_fit(fit)
  if (fit$exact) return(exact_claims(fit, plain))
  relative <- precision(plain)
  claims <- fit_claims(plain, relative, scores(fit)$shift)
  if (fit$constrained) {
    claims[c("r2", "adjusted_r2")] <- lapply(scores(fit)[c("r2", "adjusted_r2")], near,
                                             own("1 - SSR / TSS"), relative, 1)
  }
  fitted <- box_cox_inverse(fit$y - residuals(plain), power_of_y(problem, fit$lam))
  claims$fitted <- near(fitted, "fitted", relative, sd(problem$y))
  direct <- !fit$constrained && problem$errors$kind == "classical"
  covariance <- if (direct) vcov(plain) else fit$covariance
  by <- list(if (fit$constrained) "lm, MASS::Null" else "lm",
             if (problem$errors$kind == "classical") "summary.lm" else attr(fit$spread, "by"))
  c(
    list(coefficients = coefficient_claims(colnames(problem$x)[fit$columns],
                                           if (fit$constrained) fit$estimates else coef(plain),
                                           covariance, fit$inference_df, by, relative),
         covariance = covariance_claim(covariance, by[[2]], relative)),
    claims,
    list(inference_df = same(fit$inference_df, "df.residual"),
         tests = attempt(test_claims(readings(fit), relative)),
         total_level = attempt(near(total_level(readings(fit)), own("section 3.5"))),
         factors = attempt(factor_claims(fit, plain, relative)),
         dynamics = attempt(dynamics_claims(fit, relative)))
  )
}

# The errors and tests of an exact fit are rounding error on both sides.
exact_claims <- function(fit, plain) {
  x <- fit$problem$designs[[fit$lam]]$x[, fit$columns, drop = FALSE]
  estimates <- Map(function(estimate, scale) list(estimate = near(estimate, "lm", 1e-6, scale)),
                   fit$estimates, max(abs(fit$y)) / apply(abs(x), 2, max))
  all_of(unchecked("the fit is exact, so this is rounding error"),
         list(coefficients = setNames(estimates, colnames(x)), r2 = near(scores(fit)$r2, "lm"),
              df = same(df.residual(plain), "df.residual")))
}

test_claims <- function(found, relative) {
  if (length(found)) entries(lapply(found, reading_claims, 10 * relative), "the spec")
}

reading_claims <- function(found, relative) {
  if (found$status == "suspended") return(lapply(found, same, "qr"))
  by <- found$by
  p <- found$p_value %||% NA_real_
  davies <- !is.null(found$bound)
  all_of(
    list(
      status = same(found$status, by),
      statistic = near(found$statistic, by, relative, 1e-3),
      critical = if (davies) {
        root_by_davies(found$critical(), found$level)
      } else if (is.null(found$level)) {
        near(found$critical, "the spec", relative)
      } else {
        near(found$critical, "qt, qf, qchisq")
      },
      p_value = if (davies) by_davies(p, found$bound) else near_p(p, by, relative),
      level = if (!is.null(found$level)) setting(found$level),
      df = if (length(found[["df"]])) same(found[["df"]], by),
      method = if (!is.null(found$method)) same(found$method, by),
      terms = if (anyNA(found$terms)) unchecked("several terms tie") else same(found$terms, by),
      count = if (!is.null(found$count)) same(found$count, by),
      admit = advice
    ),
    if (!is.null(found$also)) tryCatch(found$also(), error = function(error) NULL)
  )
}

# The t tests and the hypotheses share a level, which counts once.
total_level <- function(found) {
  levels <- unlist(lapply(found, `[[`, "level"))
  family <- sub("^hypothesis.*", "t", names(levels))
  1 - prod(1 - levels[!duplicated(paste(family, levels))])
}

factor_claims <- function(fit, plain, relative) {
  problem <- fit$problem
  terms <- problem$term_of[fit$columns]
  factors <- which(fit$held & !problem$terms %in% colnames(problem$x))
  claims <- lapply(setNames(factors, problem$terms[factors]), function(term) {
    if (is.null(test <- wald(fit, term))) return(NULL)
    by <- own("Wald F")
    if (!fit$constrained && test$df[1] == sum(terms == term)) {
      by <- "car::linearHypothesis"
      rows <- diag(length(terms))[terms == term, , drop = FALSE]
      test$statistic <- car::linearHypothesis(plain, rows, vcov. = fit$covariance)$F[2]
    }
    p <- pf(test$statistic, test$df[1], test$df[2], lower.tail = FALSE)
    list(statistic = near(test$statistic, by, 10 * relative), df = same(test$df, by),
         p_value = near_p(p, "pf", 10 * relative))
  })
  if (length(claims <- Filter(length, claims))) entries(claims, "model.matrix")
}

dynamics_claims <- function(fit, relative) {
  problem <- fit$problem
  if (!holds(fit, problem$lag_columns) || holds(fit, problem$feedback)) return(NULL)
  root <- largest_root(fit)
  stable <- root < 1 - 1e-11
  errors <- simulation_errors(fit)
  if (min(problem$y) <= 0) errors[["mape"]] <- NA
  list(
    largest_root = near(root, "polyroot", 100 * relative), stable = same(stable, "polyroot"),
    long_run = if (stable) long_run_claims(fit, 100 * relative),
    simulation_rmse = near(errors[["rmse"]], own("simulation"), 100 * relative),
    simulation_mape = near(errors[["mape"]], own("simulation"), 100 * relative)
  )
}

long_run_claims <- function(fit, relative) {
  names <- paste0("b", seq_along(fit$columns))
  # Only our own names b1, b2, ... enter the formula that car reads.
  total <- function(columns) paste(names[fit$columns %in% columns], collapse = " + ")
  held <- Filter(function(columns) holds(fit, columns), fit$problem$variables)
  effects <- lapply(held, function(columns) {
    formula <- sprintf("(%s) / (1 - (%s))", total(columns), total(fit$problem$lag_columns))
    car::deltaMethod(setNames(fit$estimates, names), formula, fit$covariance)
  })
  # Where constraints fix an effect, what is left of its error is rounding.
  errors <- field(effects, "SE")
  estimates <- field(effects, "Estimate")
  errors[fit$constrained & (is.na(errors) | errors < 1e-7 * abs(estimates))] <- 0
  coefficient_claims(names(effects), estimates, diag(errors^2, length(errors)), fit$inference_df,
                     rep(list("car::deltaMethod"), 2), relative)
}

failures <- function(fit) Filter(function(found) found$status == "failed", readings(fit))

miss_claims <- function(fit) {
  near_miss <- unchecked("which candidates come nearest is a matter of specreg's own ordering")
  relative <- precision(plain_fit(fit))
  list(terms = near_miss, lambda = near_miss, admit = advice,
       score = near(scores(fit)[[fit$problem$rank$by]], own(fit$problem$rank$by), relative, 1),
       failed = attempt(test_claims(failures(fit), relative)))
}

profile_claims <- function(fit) {
  plain <- plain_fit(fit)
  claims <- fit_claims(plain, shift = scores(fit)$shift)[c("adjusted_r2", "aic", "bic")]
  if (fit$constrained) {
    claims$adjusted_r2 <- near(scores(fit)$adjusted_r2, own("1 - SSR / TSS"), precision(plain), 1)
  }
  c(list(lambda = setting(fit$problem$lambdas[fit$lam])), claims,
    list(failed = attempt(same(names(failures(fit)), "the gates"))))
}
