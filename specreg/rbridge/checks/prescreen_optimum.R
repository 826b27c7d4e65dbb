# Is gamma the best one? R's own search, and strucchange and segmented where they fit the model.

# A lower sum of squares than ours is a mismatch. A higher one means that R's search fell short.
optimum_claims <- function(state) {
  search <- state$search
  ours <- deviance(state$fit)
  found <- in_order_of(search_gamma(search, state$grid), state$gamma, search)
  if (ssr_at(found, search) > ours * (1 + state$relative)) {
    take("R's own search ended higher than specreg's, so it was continued from specreg's gamma.")
    found <- refine(state$gamma, search, state$grid$axes)
  }
  least <- ssr_at(found, search)
  stepping <- search$motion == "stepping"
  reach <- sqrt(state$relative) * spans(search) * !stepping
  tied <- abs(least - ours) <= state$relative * ours & abs(found - state$gamma) > reach
  by <- if (state$grid$whole && all(stepping)) "lm at every value" else "optimize"
  words <- unchecked("it is the same in words")
  flat <- unchecked("R finds the same fit at another value")
  parameters <- lapply(seq_along(found), function(j) {
    list(estimate = if (tied[j]) flat else within_of(found[j], by, reach[j]),
         label = words, interval_labels = words, range = unchecked("R took it from specreg"),
         interval_method = unchecked("R took it from specreg"),
         on_edge = same(!search$listed[j] && state$gamma[j] %in% edges(state, j), own("the range")))
  })
  all_of(list(ssr = near(min(least, ours), by, state$relative),
              parameters = entries(setNames(parameters, search$names), "the spec")),
         from_peer(by_strucchange, state), from_peer(by_segmented, state, found))
}

spans <- function(search) search$ranges[, 2] - search$ranges[, 1]

edges <- function(state, j) {
  lone_break <- identical(state$search$motion, "stepping") && state$grid$whole
  if (lone_break) range(state$grid$points) else state$search$ranges[j, ]
}

from_peer <- function(peer, ...) {
  tryCatch(peer(...), error = function(error) {
    take("A package that was asked for a further opinion failed:", conditionMessage(error))
    NULL
  })
}

# A peer knows nothing of the ranges, and may stop at a local optimum. Its gamma counts where it is
# in range and fits at least as well as ours.
estimates_by <- function(state, values, by, reach = 0) {
  search <- state$search
  values <- in_order_of(values, state$gamma, search)
  if (any(values < search$ranges[, 1] | values > search$ranges[, 2]) ||
        ssr_at(values, search) > deviance(state$fit) * (1 + 1e-7)) {
    take(by, "ended outside the range or at a worse fit than specreg's, and is left out.")
    return(NULL)
  }
  claims <- Map(function(value, reach) list(estimate = within_of(value, by, reach)), values, reach)
  list(parameters = setNames(claims, search$names))
}

# The one term that the search holds, once or several times, if it has this transform.
only_term <- function(search, transform) {
  term <- search$searched[[1]]
  if (term$transform == transform && all(search$family == 1)) term
}

# strucchange dates breaks in all the coefficients, between rows with distinct values.
by_strucchange <- function(state) {
  search <- state$search
  if (is.null(term <- only_term(search, "break"))) return(NULL)
  w <- search$source(term$variables)[, 1]
  if (!all(search$n <= 2000, !anyDuplicated(w), term$intercept == search$intercept,
           setequal(term$slopes, search$regressors))) {
    return(NULL)
  }
  x <- weighted(with_constant(search$x, search$intercept), search$w)
  data <- list(y = weighted(search$y, search$w)[order(w)], x = x[order(w), , drop = FALSE])
  count <- length(state$gamma)
  if (count == 1) {
    ends <- match(range(state$grid$points), sort(w))
    place <- strucchange::Fstats(y ~ 0 + x, ends[1], ends[2], data)$breakpoint
    return(estimates_by(state, sort(w)[place], "strucchange::Fstats"))
  }
  every <- strucchange::breakpoints(y ~ 0 + x, h = term$gap, breaks = count, data = data)
  places <- strucchange::breakpoints(every, breaks = count)$breakpoints
  estimates_by(state, sort(w)[places], "strucchange::breakpoints")
}

# segmented fits knots in a variable that is also a regressor, by a local search.
by_segmented <- function(state, found) {
  search <- state$search
  place <- match(only_term(search, "ramp")$variables, colnames(search$x))
  if (!length(place) || is.na(place) || !search$intercept) return(NULL)
  frame <- state$fit$model[seq_len(1 + ncol(search$x))]
  formula <- reformulate(names(frame)[-1], "y")
  frame$precision <- search$w
  utils::capture.output(fit <- segmented::segmented(
    do.call("lm", list(formula, frame, weights = quote(precision))),
    reformulate(names(frame)[1 + place]), psi = sort(found) + 1e-3 * spans(search),
    control = segmented::seg.control(n.boot = 0, tol = 1e-12, it.max = 100, alpha = 0)
  ))
  if (NROW(fit$psi) != length(found)) stop("segmented did not keep every knot")
  estimates_by(state, unname(fit$psi[, "Est."]), "segmented", 1e-3 * spans(search))
}
