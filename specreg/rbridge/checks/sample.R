# The rows and the model matrices, built from the raw columns.

# All that an expression can do. Names and text in a tree are looked up, and never evaluated.
operations <- list(
  `+` = `+`, `-` = `-`, `*` = `*`, `/` = `/`, `^` = `^`, neg = `-`,
  `<` = `<`, `<=` = `<=`, `>` = `>`, `>=` = `>=`, `==` = `==`, `!=` = `!=`,
  and = `&`, or = `|`, not = `!`,
  log = log, exp = exp, sqrt = sqrt, abs = abs, min = pmin, max = pmax
)

# A tree over named numbers, such as coefficients.
calculate <- function(tree, values) {
  switch(tree$kind,
    number = tree$value,
    name = values[[tree$value]],
    0 + do.call(operations[[tree$kind]], lapply(tree$operands, calculate, values))
  )
}

as_factor <- function(sent) factor(sent$codes, seq_along(sent$levels), as.character(sent$levels))

# A term's value is `x` times the indicators of each of its `factors`.
term_value <- function(x, factors = list()) list(x = as.double(x), factors = factors)

factor_value <- function(groups) term_value(ifelse(is.na(groups), NA, 1), list(groups))

# `scope` holds the columns, the derived names, and `earlier(k)`: the row k periods before each.
evaluate <- function(tree, scope) {
  operands <- lapply(tree$operands, evaluate, scope)
  switch(tree$kind,
    number = term_value(rep_len(tree$value, scope$n)),
    text = list(text = tree$value),
    labels = factor_value(as_factor(tree$value)),
    name = look_up(tree$value, scope),
    factor = if (length(operands[[1]]$factors)) operands[[1]] else numeric_factor(operands[[1]]$x),
    lag = lagged(operands[[1]], scope$earlier(tree$operands[[2]]$value)),
    diff = term_value(operands[[1]]$x - operands[[1]]$x[scope$earlier(tree$operands[[2]]$value)]),
    operate(tree$kind, operands)
  )
}

look_up <- function(name, scope) {
  if (name %in% names(scope$derived)) {
    if (is.null(scope$known[[name]])) scope$known[[name]] <- evaluate(scope$derived[[name]], scope)
    return(scope$known[[name]])
  }
  column <- scope$columns[[name]]
  if (is.list(column)) factor_value(as_factor(column)) else term_value(column)
}

numeric_factor <- function(x) {
  values <- sort(unique(x[is.finite(x)]))
  labels <- sprintf("%.17g", values + 0)
  for (digits in 16:15) {
    shorter <- sprintf("%.*g", digits, values + 0)
    labels <- ifelse(as.double(shorter) == values, shorter, labels)
  }
  factor_value(factor(match(x, values), seq_along(values), labels))
}

lagged <- function(value, rows) term_value(value$x[rows], lapply(value$factors, `[`, rows))

operate <- function(kind, operands) {
  if (any(vapply(operands, function(operand) !is.null(operand$text), NA))) {
    sides <- lapply(operands, function(side) side$text %||% as.character(side$factors[[1]]))
    return(term_value(do.call(operations[[kind]], sides)))
  }
  factors <- do.call(c, lapply(operands, `[[`, "factors"))
  term_value(do.call(operations[[kind]], lapply(operands, `[[`, "x")), unique(factors))
}

new_scope <- function(brief) {
  n <- length(brief$row_ids)
  scope <- list2env(list(n = n, columns = brief$columns, derived = brief$derived, known = list()))
  unit <- if (is.null(brief$unit)) factor(rep(1, n)) else as_factor(brief$unit)
  period <- brief$period %||% ave(seq_len(n), unit, FUN = seq_along)
  placed <- !is.na(unit) & !is.na(period)
  # A complex number is the one pair that match() compares exactly.
  place <- complex(real = as.integer(unit), imaginary = period)
  # One series picked from a panel file has its times repeated outside the sample.
  listed <- placed
  if (anyDuplicated(place[placed])) listed <- placed & evaluate(brief$picked, scope)$x %in% 1
  place[!listed] <- NA
  scope$earlier <- function(k) replace(match(place - k * 1i, place), !listed, NA)
  list2env(list(unit = unit, period = period, placed = placed), scope)
}

build_sample <- function(brief, within) {
  if (!is.null(brief$period)) take("R took from specreg which period each time stands for.")
  scope <- new_scope(brief)
  values <- lapply(brief$terms, function(term) evaluate(term$tree, scope))
  groups <- lapply(brief$groups, function(tree) evaluate(tree, scope)$factors[[1]])
  optional <- function(tree) if (is.null(tree)) rep(1, scope$n) else evaluate(tree, scope)$x
  picked <- optional(brief$picked)
  weights <- optional(brief$weights)
  needed <- if (!identical(brief$roles$layout, "wide")) lapply(values, `[[`, "x")
  complete <- do.call(complete.cases, unname(c(needed, groups, list(picked))))
  wanted <- !picked %in% 0 & seq_len(scope$n) %in% (within %||% seq_len(scope$n))
  kept <- wanted & complete & scope$placed & !weights %in% 0
  rows <- Filter(function(row) kept[row], order(scope$unit, scope$period))
  list(
    rows = rows, dropped = which(wanted & !kept), n = length(rows), values = values,
    blocks = Map(term_columns, values, brief$terms, list(rows)),
    groups = lapply(groups, function(group) droplevels(group[rows])),
    weights = if (!is.null(brief$weights)) weights[rows],
    time = (brief$time %||% seq_len(scope$n))[rows],
    period = scope$period[rows], unit = scope$unit[rows],
    units = levels(droplevels(scope$unit[wanted & scope$placed]))
  )
}

term_columns <- function(value, term, rows) {
  x <- value$x[rows]
  if (!length(value$factors)) return(matrix(x, dimnames = list(NULL, term$columns)))
  if (length(value$factors) > 1 || any(x != 1)) {
    take("For a product with a factor, R took from specreg which levels have a coefficient.")
  }
  columns <- vapply(term$cells, function(cell) {
    x * Reduce(`&`, Map(function(group, level) group[rows] == level, value$factors, cell))
  }, x)
  matrix(columns, length(rows), dimnames = list(NULL, term$columns))
}

# The columns of these terms, without the constant.
design <- function(sample, terms) {
  do.call(cbind, c(list(matrix(0, sample$n, 0)), unname(sample$blocks[as.character(terms)])))
}

variable <- function(sample, term) sample$blocks[[term]][, 1]

sample_claims <- function(sample, brief) {
  ids <- brief$row_ids
  list(
    rows_read = same(length(ids), "length"),
    rows = same(ids[sample$rows], "complete.cases"),
    dropped = same(ids[sample$dropped], "complete.cases"),
    time = same(sample$time, "order"),
    terms = across(names(brief$terms), coding_claims(sample, brief))
  )
}

coding_claims <- function(sample, brief) {
  x <- lapply(sample$values, function(value) value$x[sample$rows])
  groups <- lapply(sample$values, function(value) {
    lapply(value$factors, function(group) droplevels(group[sample$rows]))
  })
  # A factor by itself has R's treatment contrasts; the others were taken from specreg.
  cells <- Map(function(x, groups, term) {
    lone <- length(groups) == 1 && all(x == 1) && !isFALSE(brief$spec$intercept)
    if (lone) colnames(contrasts(groups[[1]])) else term$cells
  }, x, groups, brief$terms)
  ends <- vapply(x, range, c(0, 0))
  size <- apply(abs(ends), 2, max)
  list(
    low = near(ends[1, ], "range", 1e-12, size), high = near(ends[2, ], "range", 1e-12, size),
    levels = same(lapply(groups, lapply, levels), "levels"),
    cells = same(cells, "contrasts")
  )
}
