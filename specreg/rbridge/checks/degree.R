# `degree`: the tests from lm() and anova() on poly(), and Bauer and Hackl's rules applied to them.

check_degree <- function(sample, spec, roles, ours, asked) {
  ladder <- if (length(roles$variables) && !length(roles$terms)) {
    polynomial_ladder(sample, spec, roles)
  } else {
    plain_ladder(sample, roles)
  }
  count <- length(roles$tested)
  fit_with <- function(kept, y = variable(sample, roles$dependent)) {
    x <- ladder$x[, ladder$step %in% c(0, which(kept)), drop = FALSE]
    ols(y, x, sample$weights, spec$intercept)
  }
  first <- function(k) seq_len(count) <= k
  nested <- lapply(lapply(0:count, first), fit_with)
  tests <- term_tests(nested, ladder, spec)
  decision <- decide_degree(tests, spec, sample$n)
  m <- spec[["degree"]]$m
  choose <- function(y) {
    fits <- lapply(lapply(0:count, first), fit_with, y)
    list(rule = decide_degree(term_tests(fits, ladder, spec), spec, sample$n)$kept,
         aic = first(which.min(vapply(fits, AIC, 0)) - 1),
         bic = first(which.min(vapply(fits, BIC, 0)) - 1))
  }
  choice <- function(kept, by) {
    list(degree = same(if (is.null(m)) NA else m + sum(kept), by),
         selected = same(roles$tested[kept], by))
  }
  result <- c(
    choice(decision$kept, own("the rule")),
    list(
      family = setting(spec$family), method = setting(spec$method),
      df = same(tests$df, "df.residual"),
      terms = term_claims(tests, roles$tested, m),
      stages = stage_claims(decision$stages, m, tests$relative),
      limit = near(decision$limit, own("c n^gamma")),
      directions = if (spec$directions) direction_claims(tests, roles$tested, spec$level),
      criteria = criteria_claims(fit_with, nested, count, is.null(m), choice),
      fits = if (!is.null(m)) nested_claims(nested, m, tests$relative)
    ),
    if (is.null(ladder$powers)) {
      always <- rep(TRUE, length(roles$terms) - count)
      terms <- c(roles$controls, roles$terms[c(always, decision$kept)])
      list(model = regression_claims(fit_with(decision$kept), terms))
    } else {
      polynomial_claims(sample, spec, roles, ours, ladder, m + sum(decision$kept))
    }
  )
  truth <- if (is.null(spec$simulate$degree)) decision$kept else first(spec$simulate$degree - m)
  list(
    result = result,
    predict = lm_predictions(fit_with(decision$kept), asked$predict, tests$relative),
    simulate = if (!is.null(asked$simulation)) {
      degree_rates(truth, fit_with(truth), choose, spec, asked$simulation)
    }
  )
}

# `step` says which tested term each column belongs to, and is 0 for those that are always in.
plain_ladder <- function(sample, roles) {
  terms <- c(roles$controls, roles$terms)
  step <- pmax(seq_along(terms) - (length(terms) - length(roles$tested)), 0)
  widths <- vapply(sample$blocks[unlist(terms)], ncol, 0)
  list(x = design(sample, terms), step = rep(step, widths), by = "lm")
}

term_tests <- function(nested, ladder, spec) {
  full <- nested[[length(nested)]]
  if (anyNA(coef(full))) stop("to lm() the columns of the largest model are collinear")
  table <- do.call(anova, nested)[-1, ]
  steps <- seq_len(nrow(table))
  ssr <- table$RSS
  last <- vapply(nested[-1], function(fit) unname(coef(fit)[length(coef(fit))]), 0)
  tests <- list(f = table$F, sign = sign(last), by = paste0("anova, ", ladder$by))
  if (!identical(spec$basis, "orthogonal")) {
    to_units <- ladder$to_raw %||% diag(length(coef(full)))
    rows <- lapply(steps, function(k) {
      to_units[c(if (spec$intercept) 0, ladder$step) == k, , drop = FALSE]
    })
    tests <- list(f = vapply(rows, wald_f, 0, full), by = "car::linearHypothesis",
                  sign = vapply(rows, function(row) sign(sum(row[1, ] * coef(full))), 0))
  }
  own_df <- table$Res.Df
  c(tests, list(
    sizes = table$Df, df = df.residual(full), relative = max(precision(full), ladder$relative),
    log_p = pf(tests$f, table$Df, df.residual(full), lower.tail = FALSE, log.p = TRUE),
    own_log_p = pf(table$`Sum of Sq` / table$Df / (ssr / own_df), table$Df, own_df,
                   lower.tail = FALSE, log.p = TRUE)
  ))
}

wald_f <- function(rows, fit) {
  # An orthonormal basis states the same hypothesis, without the scales of raw powers.
  car::linearHypothesis(fit, t(qr.Q(qr(t(rows), tol = 0))))$F[2]
}

decide_degree <- function(tests, spec, n) {
  count <- length(tests$f)
  weights <- spec$importance %||% rep(1, count)
  if (spec$method == "consistent") {
    limit <- spec$limit$c * n^spec$limit$gamma
    kept <- sqrt(tests$f) > limit
    if (spec$family != "unordered") kept <- seq_len(count) <= max(0, which(kept))
    return(list(kept = kept, limit = limit))
  }
  stages <- if (spec$method == "stagewise") {
    stagewise(tests$log_p, weights, spec$level)
  } else {
    step_down(tests$own_log_p, weights, spec$level)
  }
  list(kept = seq_len(count) <= max(0, stages$term[stages$reject]), stages = stages, limit = NA)
}

# Equations 14, 15 and 18: the smallest weighted p-value among the open terms, until one stands.
stagewise <- function(log_p, weights, level, lowest = 1) {
  open <- lowest:length(log_p)
  term <- open[which.min(log_p[open] - log(weights[open]))]
  threshold <- level * weights[term] / sum(weights[open])
  reject <- log_p[term] <= log(threshold)
  rbind(data.frame(lowest, term, log_p = log_p[term], threshold, reject),
        if (reject && term < length(log_p)) stagewise(log_p, weights, level, term + 1))
}

step_down <- function(log_p, weights, level) {
  term <- rev(seq_along(log_p))
  share <- level * weights[term] / sum(weights)
  threshold <- share / (1 - cumsum(share) + share)
  reject <- log_p[term] <= log(threshold)
  stages <- data.frame(lowest = term, term, log_p = log_p[term], threshold, reject)
  stages[seq_len(match(TRUE, reject, length(term))), ]
}

p_claims <- function(log_p, relative) {
  list(p_value = near_p(exp(log_p), "pf", 100 * relative),
       log_p_value = near(log_p, "pf", 100 * relative, 1))
}

term_claims <- function(tests, names, m) {
  across(length(names), c(
    list(
      degree = setting(if (is.null(m)) rep(NA, length(names)) else m + seq_along(names)),
      name = setting(names),
      # anova() finds F as a difference of sums of squares, so a t near 0 keeps half the digits.
      t = near(ifelse(tests$sizes == 1, tests$sign * sqrt(abs(tests$f)), NA), tests$by,
               100 * tests$relative, 1),
      f = near(tests$f, tests$by, tests$relative, 1),
      df = same(tests$sizes, "anova")
    ),
    p_claims(tests$log_p, tests$relative)
  ))
}

stage_claims <- function(stages, m, relative) {
  if (is.null(stages)) return(NULL)
  rule <- own("the rule")
  across(nrow(stages), c(
    list(lowest = same(m + stages$lowest, rule), degree = same(m + stages$term, rule)),
    p_claims(stages$log_p, relative),
    list(threshold = near(stages$threshold, rule), reject = same(stages$reject, rule))
  ))
}

# Holm's procedure on both one-sided hypotheses of each term.
direction_claims <- function(tests, names, level) {
  smaller <- exp(tests$log_p) / 2
  rejected <- p.adjust(c(smaller, 1 - smaller), "holm")[seq_along(names)] <= level
  place <- rank(tests$log_p, ties.method = "first")
  across(length(names), list(
    name = setting(names),
    sign = same(tests$sign * rejected, "p.adjust"),
    threshold = near(2 * level / (2 * length(names) + 1 - place), own("Holm's steps"))
  ))
}

criteria_claims <- function(fit_with, nested, count, unordered, choice) {
  sets <- lapply(0:count, function(k) seq_len(count) <= k)
  if (unordered) {
    if (count > 12) return(unchecked("R searches all subsets of at most 12 terms"))
    sets <- asplit(as.matrix(expand.grid(rep(list(c(FALSE, TRUE)), count))), 1)
    nested <- lapply(sets, fit_with)
  }
  list(aic = choice(sets[[which.min(vapply(nested, AIC, 0))]], "AIC"),
       bic = choice(sets[[which.min(vapply(nested, BIC, 0))]], "BIC"))
}

nested_claims <- function(nested, m, relative) {
  summaries <- lapply(nested, summary)
  n <- nobs(nested[[1]])
  across(length(nested), list(
    degree = setting(m + seq_along(nested) - 1),
    sigma = near(field(summaries, "sigma"), "summary.lm", relative),
    adjusted_r2 = near(field(summaries, "adj.r.squared"), "summary.lm", relative, 1),
    aic = near(vapply(nested, AIC, 0), "AIC", relative, n),
    bic = near(vapply(nested, BIC, 0), "BIC", relative, n)
  ))
}
