# The selection of `subset`, made again: by enumeration, or for many terms with leaps.

most_gated <- 25000
most_ranked <- 3e5

cluster_sizes <- function(cluster) cluster$least:cluster$most

count_subsets <- function(problem) {
  counts <- vapply(problem$clusters, function(cluster) {
    sizes <- cluster_sizes(cluster)
    if (cluster$ordered) length(sizes) else sum(choose(length(cluster$units), sizes))
  }, 0)
  prod(counts) - all(field(problem$clusters, "least") == 0)
}

# A row for each subset, with a flag for each term.
all_subsets <- function(problem) {
  terms <- seq_along(problem$terms)
  choices <- lapply(problem$clusters, function(cluster) {
    taken <- do.call(c, lapply(cluster_sizes(cluster), function(size) {
      if (cluster$ordered) list(seq_len(size)) else combn_list(length(cluster$units), size)
    }))
    do.call(rbind, lapply(taken, function(units) terms %in% unlist(cluster$units[units])))
  })
  subsets <- Reduce(function(a, b) {
    a[rep(seq_len(nrow(a)), nrow(b)), , drop = FALSE] |
      b[rep(seq_len(nrow(b)), each = nrow(a)), , drop = FALSE]
  }, choices)
  subsets[rowSums(subsets) > 0, , drop = FALSE]
}

combn_list <- function(count, size) utils::combn(count, size, simplify = FALSE)

in_space <- function(problem, held) {
  any(held) && all(vapply(problem$clusters, function(cluster) {
    own <- unique(unlist(cluster$units))
    own <- own[held[own]]
    if (cluster$most <= 1 && length(own)) {
      units <- if (cluster$ordered) cluster$units[1] else cluster$units
      return(cluster$most == 1 && any(vapply(units, setequal, NA, own)))
    }
    taken <- vapply(cluster$units, function(unit) all(held[unit]), NA)
    setequal(unlist(cluster$units[taken]), own) && sum(taken) %in% cluster_sizes(cluster) &&
      (!cluster$ordered || !is.unsorted(!taken))
  }, NA))
}

# A subset that no lambda changes is one model, and counts at the lambda nearest to 1.
is_duplicate <- function(problem, held, lam) {
  !problem$transforms_y && !any(held[problem$term_of[unlist(problem$transformed)]]) &&
    lam != which.min(abs(problem$lambdas - 1))
}

# What is made small, on a scale where 1e-10 n is a tie.
as_loss <- function(problem, found) {
  score <- found[[problem$rank$by]]
  if (problem$rank$by == "adjusted_r2") problem$n * log1p(-score) else score
}

# Losses by subset, lambda and column of y; infinite without a fit.
losses <- function(problem, subsets, y = problem$y) {
  y <- as.matrix(y)
  found <- array(Inf, c(nrow(subsets), length(problem$lambdas), ncol(y)))
  for (lam in seq_along(problem$lambdas)) {
    response <- apply(y, 2, box_cox, power_of_y(problem, lam))
    target <- response * sqrt(problem$w)
    size <- colSums(target^2)
    # The loss at the sum of squares `size`, for each number of coefficients.
    base <- lapply(0:min(ncol(problem$x), problem$n - 1), function(k) {
      as_loss(problem, criteria(problem, lam, size, k, y, response))
    })
    for (row in seq_len(nrow(subsets))) {
      if (is_duplicate(problem, subsets[row, ], lam)) next
      free <- free_design(problem, which(c(TRUE, subsets[row, ])[problem$term_of + 1]), lam)
      fit <- if (!is.null(free)) .lm.fit(free$z, target - free$offset)
      if (!is.null(unfitted(free, fit, problem$n))) next
      share <- pmax(colSums(fit$residuals^2) / size, 1e-24)
      found[row, lam, ] <- problem$n * log(share) + base[[ncol(free$z) + 1]]
    }
  }
  found
}

# Candidates in the order of rank, as rows of subset and lambda. Ties go to fewer terms, then to the
# order of declaration.
in_rank_order <- function(problem, subsets, loss) {
  places <- which(is.finite(loss), arr.ind = TRUE)
  places <- places[order(loss[places]), , drop = FALSE]
  group <- cumsum(c(TRUE, diff(loss[places]) > 1e-10 * problem$n))[seq_len(nrow(places))]
  if (!anyDuplicated(group)) return(places)
  held <- subsets[places[, 1], , drop = FALSE]
  places[do.call(order, c(list(group, rowSums(held)), asplit(!held, 2), list(places[, 2]))), ,
         drop = FALSE]
}

# The best `top` that pass, as a list of `held` and `lam`; NULL if R's budget ran out first.
leaders <- function(problem, subsets, loss, top, stage = NULL, budget = most_gated) {
  places <- in_rank_order(problem, subsets, matrix(loss, nrow(subsets)))
  found <- list()
  for (i in seq_len(nrow(places))) {
    if (i > budget) return(NULL)
    held <- subsets[places[i, 1], ]
    outcome <- stage[places[i, , drop = FALSE]] %||%
      first_failure(candidate(problem, held, places[i, 2]))
    if (outcome == "passed") found <- c(found, list(list(held = held, lam = places[i, 2])))
    if (length(found) == top) break
  }
  structure(found, gated = i %||% 0)
}

# Where each candidate falls.
all_stages <- function(problem, subsets) {
  vapply(seq_along(problem$lambdas), function(lam) {
    apply(subsets, 1, function(held) {
      if (is_duplicate(problem, held, lam)) return("duplicate")
      first_failure(candidate(problem, held, lam))
    })
  }, character(nrow(subsets)))
}

# Roughly how many fits of 100 rows one candidate costs, with its gates or without.
effort <- function(problem, gated) {
  keys <- field(problem$gates, "key")
  dense <- "constancy" %in% keys || ("durbin_watson" %in% keys && problem$n <= 500)
  1 + problem$n * ncol(problem$x)^2 / 1e5 + gated * (problem$n / 1000 + dense * (problem$n / 80)^3)
}

selection_claims <- function(problem, ours) {
  count <- count_subsets(problem) * length(problem$lambdas)
  whole <- !any(field(ours$funnel, "stage") %in% c("unexplored", "ruled_out_by_bound"))
  skipped <- unchecked(if (whole) {
    "there are too many candidates for R to put each one to the gates"
  } else {
    "the counts depend on the order in which branch and bound met the candidates"
  })
  claims <- list(candidates = near(count, "choose", 1e-13), passed = skipped, funnel = skipped)
  if ("unexplored" %in% field(ours$funnel, "stage")) return(claims)
  budget <- most_gated / effort(problem, TRUE)
  if (count * effort(problem, FALSE) > most_ranked) {
    claims$models <- leader_claims(problem, by_leaps(problem, budget), "leaps::regsubsets")
    return(claims)
  }
  subsets <- all_subsets(problem)
  stage <- if (whole && count <= budget) matrix(all_stages(problem, subsets), nrow(subsets))
  best <- leaders(problem, subsets, losses(problem, subsets), problem$rank$top, stage,
                  if (is.null(stage)) budget else Inf)
  claims$models <- leader_claims(problem, best, "lm on all candidates")
  if (!is.null(stage)) claims[c("passed", "funnel")] <- funnel_claims(problem, stage)
  if (!is.null(stage)) claims$collinear <- if (any(stage == "singular")) {
    unchecked("R counts the singular candidates in the funnel, but does not say which columns")
  }
  claims
}

funnel_claims <- function(problem, stage) {
  by <- "lm on all candidates"
  unfitted <- intersect(c("duplicate", "constraints", "too_few_rows", "singular"), stage)
  names <- c(unfitted, field(problem$gates, "name"))
  dropped <- vapply(names, function(name) sum(stage == name), 0)
  rows <- Map(function(name, dropped, remaining) {
    list(stage = setting(name), dropped = same(dropped, by), remaining = same(remaining, by))
  }, names, dropped, length(stage) - cumsum(dropped))
  list(same(sum(stage == "passed"), by), entries(unname(rows), by))
}

leader_claims <- function(problem, best, by) {
  if (is.null(best)) return(NULL)
  entries(lapply(best, function(model) {
    list(terms = same(problem$terms[model$held], by), lambda = same(problem$lambdas[model$lam], by))
  }), by)
}

# leaps lists the best few subsets of each size. The leaders among those that are candidates and
# pass are the true ones if they beat everything that the lists left out. NULL if they do not.
by_leaps <- function(problem, budget) {
  columns <- which(problem$term_of > 0)
  if (length(columns) > 40 || length(columns) < 2 || !is.null(problem$constraints)) return(NULL)
  for (few in c(2 * problem$rank$top + 5, 500)) {
    lists <- lapply(seq_along(problem$lambdas), leaps_list, problem, columns, few)
    if (any(lengths(lists) == 0)) return(NULL)
    flags <- unique(do.call(rbind, lapply(lists, `[[`, "flags")))
    subsets <- t(rowsum(t(flags) + 0, problem$term_of[columns]) > 0)
    whole <- rowSums(subsets[, problem$term_of[columns], drop = FALSE] != flags) == 0
    subsets <- subsets[whole & apply(subsets, 1, in_space, problem = problem), , drop = FALSE]
    loss <- losses(problem, subsets)
    loss[loss > min(field(lists, "horizon")) - 1e-6 * problem$n] <- Inf
    best <- leaders(problem, subsets, loss, problem$rank$top, budget = budget)
    if (length(best) == problem$rank$top) return(best)
    if (length(columns) > 30) break
  }
  NULL
}

# `horizon` is the least loss that a subset outside the list can have.
leaps_list <- function(lam, problem, columns, few) {
  z <- problem$designs[[lam]]$z
  if (qr(z)$rank < ncol(z) || ncol(z) >= problem$n) return(NULL)
  x <- unname(z[, columns] / sqrt(problem$w))
  found <- summary(leaps::regsubsets(x, problem$responses[[lam]], problem$w, nbest = few,
                                     nvmax = ncol(x), intercept = problem$intercept,
                                     really.big = TRUE))
  flags <- found$which[, seq_along(columns) + problem$intercept, drop = FALSE]
  sizes <- rowSums(flags)
  cut <- which(tabulate(sizes) == few)
  worst <- tapply(found$rss, sizes, max)[as.character(cut)]
  horizon <- as_loss(problem, criteria(problem, lam, worst, cut + problem$intercept))
  list(flags = unname(flags), horizon = min(horizon, Inf))
}
