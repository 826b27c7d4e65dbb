# The searched terms of `prescreen`, and R's own search for gamma.

# Whether a parameter stands inside one of these operators.
is_under <- function(tree, parameter, kinds, inside = FALSE) {
  if (tree$kind == "name") return(inside && tree$value == parameter)
  any(vapply(tree$operands, is_under, NA, parameter, kinds, inside || tree$kind %in% kinds))
}

motion <- function(term, parameter) {
  if (term$transform != "expression") {
    return(switch(term$transform, `break` = , candidates = "stepping", ramp = "kinked", "smooth"))
  }
  if (is_under(term$tree, parameter, c("<", "<=", ">", ">=", "==", "!="))) return("jumping")
  if (is_under(term$tree, parameter, c("abs", "min", "max"))) "kinked" else "smooth"
}

new_search <- function(sample, roles) {
  columns <- function(terms) {
    if (identical(terms, roles$row)) matrix(sample$time) else design(sample, terms)
  }
  term_of <- rep(seq_along(roles$searched), lengths(lapply(roles$searched, `[[`, "parameters")))
  names <- field(roles$searched, "parameters")
  c(roles, list(
    source = columns, term_of = term_of, names = names, n = sample$n,
    motion = unlist(Map(motion, roles$searched[term_of], names)),
    x = design(sample, roles$regressors), y = variable(sample, roles$dependent),
    w = sample$weights %||% rep(1, sample$n)
  ))
}

# Beside a constant, Box-Cox of w over its geometric mean fits the same, and keeps the digits that
# w^gamma - 1 loses when w is far from 1. `rescale` asks for that.
term_z <- function(term, gamma, source, rescale = FALSE) {
  if (term$transform == "candidates") return(source(term$candidates[[gamma]]))
  if (term$transform == "expression") {
    values <- c(lapply(term$variables, function(name) source(name)[, 1]), as.list(gamma))
    return(matrix(calculate(term$tree, setNames(values, c(term$variables, term$parameters)))))
  }
  w <- source(term$variables)[, 1]
  if (rescale && term$transform == "box_cox") w <- w / exp(mean(log(w)))
  as.matrix(switch(term$transform,
    box_cox = if (gamma == 0) log(w) else expm1(gamma * log(w)) / gamma,
    decay = exp(-gamma * w),
    ramp = pmax(gamma - w, 0),
    `break` = (w <= gamma) * with_constant(source(term$slopes), term$intercept)
  ))
}

z_at <- function(search, gamma, source = search$source, rescale = FALSE) {
  do.call(cbind, Map(term_z, search$searched, split(gamma, search$term_of), list(source), rescale))
}

# Two knots or breaks on one variable keep `gap` rows between them, and knots two distinct values.
keeps_apart <- function(search, gamma) {
  for (pair in search$siblings) {
    term <- search$searched[[search$term_of[pair[1]]]]
    w <- search$source(term$variables)
    ramp <- term$transform == "ramp"
    ends <- range(gamma[pair])
    between <- w[(w > ends[1] | (ramp & w == ends[1])) & w <= ends[2]]
    if (length(between) < max(term$gap, 1) || (ramp && length(unique(between)) < 2)) return(FALSE)
  }
  TRUE
}

# The QR decomposition of the weighted columns at gamma, or NULL where gamma is not admissible.
decompose_at <- function(search, gamma) {
  z <- z_at(search, gamma, rescale = search$intercept)
  if (!all(is.finite(z)) || !keeps_apart(search, gamma)) return(NULL)
  x <- cbind(search$x, z)
  if (search$intercept) x <- cbind(1, x - rep(colMeans(x), each = nrow(x)))
  found <- qr(x * sqrt(search$w), tol = 1e-8)
  if (found$rank == ncol(x)) found
}

ssr_at <- function(gamma, search, y = search$y) {
  found <- if (all(is.finite(gamma))) decompose_at(search, gamma)
  if (is.null(found)) Inf else sum(qr.resid(found, y * sqrt(search$w))^2)
}

# Every value at which a stepping parameter changes the fit; otherwise `size` values or so.
axis_of <- function(search, j, size) {
  term <- search$searched[[search$term_of[j]]]
  ends <- search$ranges[j, ]
  if (term$transform == "candidates") return(ends[1]:ends[2])
  even <- seq(ends[1], ends[2], length.out = size)
  if (!term$transform %in% c("break", "ramp")) {
    wide <- ends[1] >= 0 && ends[2] > 50 * ends[1]
    rates <- if (wide) exp(seq(log(max(ends[1], 1e-4 * ends[2])), log(ends[2]), length.out = size))
    return(sort(unique(c(even, pmin(pmax(rates, ends[1]), ends[2])))))
  }
  w <- sort(unique(search$source(term$variables)[, 1]))
  w <- w[w >= ends[1] & w <= ends[2]]
  if (term$transform == "break") w else sort(unique(c(w, even)))
}

# At most `most` points. `whole` says whether no axis had to be thinned.
search_grid <- function(search, most = min(20000, 2e7 / search$n)) {
  count <- length(search$names)
  axes <- lapply(seq_len(count), axis_of, search = search, size = if (count == 1) 200 else 25)
  whole <- prod(lengths(axes)) <= most
  thin <- function(axis, size) axis[unique(round(seq(1, length(axis), length.out = size)))]
  coarse <- if (whole) axes else lapply(axes, thin, max(2, floor(most^(1 / count))))
  points <- unname(as.matrix(expand.grid(coarse)))
  ssr <- apply(points, 1, ssr_at, search)
  list(points = points[is.finite(ssr), , drop = FALSE], ssr = ssr[is.finite(ssr)], whole = whole,
       axes = axes)
}

# Improve one parameter at a time within the `reach` nearest values of its axis, then all together.
refine <- function(gamma, search, axes, y = search$y, reach = 50) {
  moving <- which(search$motion %in% c("smooth", "kinked"))
  at <- function(values, which) min(ssr_at(replace(gamma, which, values), search, y), 1e300)
  for (round in seq_len(if (length(gamma) == 1) 1 else 3)) {
    for (j in seq_along(gamma)) {
      around <- findInterval(gamma[j], axes[[j]]) + -reach:(reach + 1)
      grid <- sort(unique(c(gamma[j], axes[[j]][intersect(around, seq_along(axes[[j]]))])))
      gamma[j] <- if (j %in% moving && length(grid) > 1) {
        peak(function(x) -at(x, j), grid, 1e-10 * diff(search$ranges[j, ]))[1]
      } else {
        grid[which.min(vapply(grid, at, 0, j))]
      }
    }
  }
  if (length(moving) > 1) {
    ends <- search$ranges[moving, ]
    size <- at(gamma[moving], moving)
    found <- nlminb(gamma[moving], function(x) at(x, moving) / size, lower = ends[, 1],
                    upper = ends[, 2], scale = 1 / (ends[, 2] - ends[, 1]))
    if (found$objective < 1) gamma[moving] <- found$par
  }
  gamma
}

# The best of the refinements of the grid's lowest points.
search_gamma <- function(search, grid) {
  starts <- order(grid$ssr)[seq_len(min(5, length(grid$ssr)))]
  found <- lapply(starts, function(start) refine(grid$points[start, ], search, grid$axes))
  found[[which.min(vapply(found, ssr_at, 0, search))]]
}

# Terms that differ in their parameters alone can swap places. Put them in the order of `like`.
in_order_of <- function(gamma, like, search) {
  for (family in split(seq_along(gamma), search$family[search$term_of])) {
    if (!anyDuplicated(search$term_of[family])) {
      gamma[family] <- sort(gamma[family])[rank(like[family], ties.method = "first")]
    }
  }
  gamma
}

# The derivative of z(gamma) beta in parameter j.
slope_of <- function(j, search, gamma, beta) {
  term <- search$searched[[search$term_of[j]]]
  own <- beta[rep(seq_along(search$searched), search$widths) == search$term_of[j]]
  if (term$transform == "ramp") return(own * (search$source(term$variables)[, 1] <= gamma[j]))
  at <- function(x) {
    moved <- replace(gamma, j, x)[search$term_of == search$term_of[j]]
    drop(term_z(term, moved, search$source) %*% own)
  }
  span <- diff(search$ranges[j, ])
  step <- 6e-6 * min(max(abs(gamma[j]), 1e-3 * span), span)
  ends <- gamma[j] + c(-step, step)
  if (term$transform == "expression") {
    ends <- pmin(pmax(ends, search$ranges[j, 1]), search$ranges[j, 2])
  }
  slope <- (at(ends[2]) - at(ends[1])) / diff(ends)
  replace(slope, !is.finite(slope), 0)
}
