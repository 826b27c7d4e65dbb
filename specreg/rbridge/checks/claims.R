# A check returns a tree shaped like the result, whose leaves say what R finds there and how close
# ours must be. The comparison happens in Python, which also lists what no leaf reaches.
#
# `by` names the function that gave the value; own() marks it as our R code instead.

own <- function(what) structure(what, own = TRUE)

leaf <- function(value, by, tolerance, keys = FALSE) {
  # A result holds a matrix row by row.
  flat <- function(x) as.vector(if (is.matrix(x)) t(x) else unlist(x, use.names = FALSE))
  structure(
    list(value = flat(value) %||% logical(), tolerance = as.double(flat(tolerance)),
         by = as.vector(by), independent = is.null(attr(by, "own")), keys = keys),
    class = "leaf"
  )
}

same <- function(value, by) leaf(value, by, 0)

setting <- function(value) same(value, "the spec")

# Within `relative` times the larger of the value's size and `scale`.
near <- function(value, by, relative = 1e-8, scale = 0) {
  if (any(relative > 0.01, na.rm = TRUE)) return(unchecked("R's own value keeps too few digits"))
  leaf(value, by, relative * pmax(abs(value), scale))
}

within_of <- function(value, by, tolerance) leaf(value, by, tolerance)

# An error in a statistic grows in its p-value as the log of the p-value does.
near_p <- function(p, by, relative = 1e-8) {
  grown <- relative * (1 - 2 * log(pmax(p, 1e-300)))
  near(p, by, pmin(grown, pmax(relative, 0.01)), 1e-280)
}

unchecked <- function(reason) structure(list(reason = reason), class = "leaf")

# Another package's failure on these data leaves its part unchecked, and costs no other part.
attempt <- function(expression) {
  tryCatch(expression, error = function(e) unchecked(paste("R failed:", conditionMessage(e))))
}

# Several opinions on one part of the result.
all_of <- function(...) structure(list(...), class = "all_of")

# The same fields under each of several names, or in each of `keys` places of a list. A leaf in
# `fields` holds the values of all of them.
across <- function(keys, fields) structure(list(keys = keys, fields = fields), class = "across")

# A mapping or a list that must have exactly these entries.
entries <- function(items, by) {
  all_of(leaf(names(items) %||% length(items), by, 0, keys = TRUE), items)
}

claims <- function(node, path = list()) {
  under <- function(items, keys) {
    do.call(c, unname(Map(function(item, key) claims(item, c(path, list(key))), items, keys)))
  }
  if (inherits(node, "leaf")) return(list(c(list(path = path), unclass(node))))
  if (inherits(node, "all_of")) return(do.call(c, lapply(node, claims, path)))
  if (inherits(node, "across")) {
    keys <- if (is.character(node$keys)) node$keys else seq_len(node$keys) - 1L
    return(c(claims(leaf(node$keys, own("count"), 0, keys = TRUE), path),
             if (length(keys)) under(list(node$fields), list(list(keys)))))
  }
  under(node, names(node) %||% (seq_along(node) - 1L))
}

`%||%` <- function(value, otherwise) if (is.null(value)) otherwise else value

# One field of each item of a list in our result, with NA for null.
field <- function(items, name) unlist(lapply(unname(items), function(item) item[[name]] %||% NA))

as_matrix <- function(rows) do.call(rbind, lapply(rows, as.double))

report <- new.env()

take <- function(...) report$taken <- union(report$taken, paste(...))
