# Specs and data as bare vectors and lists, which is all that the engine reads.

utf8 <- function(text) {
  text <- as.character(text)
  # In the C locale, enc2utf8() would turn unmarked UTF-8 into escapes.
  unmarked <- Encoding(text) == "unknown" & validUTF8(text)
  if (!isTRUE(l10n_info()[["Latin-1"]]) && any(unmarked)) Encoding(text)[unmarked] <- "UTF-8"
  enc2utf8(text)
}

is_text <- function(value) is.character(value) && length(value) == 1 && !is.na(value)

pack_path <- function(path, name) {
  if (!is.null(path) && !is_text(path)) fail(sprintf("`%s` must be one string", name))
  if (!is.null(path)) utf8(path.expand(path))
}

is_number <- function(value) is.numeric(value) && length(value) == 1 && is.finite(value)

pack_count <- function(value, name, least = 1) {
  if (!is.null(value) && !(is_number(value) && value %% 1 == 0 && value >= least)) {
    fail(sprintf("`%s` must be a whole number, %d or more", name, least))
  }
  as.vector(value)
}

pack_level <- function(level) {
  if (!is_number(level) || level <= 0 || level >= 1) fail("`level` must lie between 0 and 1")
  as.vector(level)
}

pack_spec <- function(spec) {
  if (is_text(spec)) return(pack_path(spec, "spec"))
  if (!is.list(spec) || is.data.frame(spec) || is.null(names(spec))) {
    fail("`spec` must be the path of a YAML file, or a named list")
  }
  if (!"specreg" %in% names(spec)) spec <- c(list(specreg = 1L), spec)
  # list(always = ..., any_of = ...) can only mean one cluster of each kind.
  kinds <- names(spec[["regressors"]])
  if (length(kinds) && all(kinds %in% c("always", "one_of", "any_of", "choose", "in_order"))) {
    spec$regressors <- lapply(seq_along(kinds), function(i) as.list(spec$regressors[i]))
  }
  pack_value(spec, "spec")
}

pack_value <- function(value, where) {
  if (is.data.frame(value)) fail(paste(where, "is a data frame; pass it as `data =` instead"))
  if (is.matrix(value)) value <- lapply(seq_len(nrow(value)), function(i) unname(value[i, ]))
  keys <- names(value)
  if (!is.null(keys)) check_keys(keys, where)
  if (is.list(value)) {
    places <- if (is.null(keys)) sprintf("[[%d]]", seq_along(value)) else paste0("$", keys)
    given <- !vapply(value, is.null, NA)
    packed <- unname(Map(pack_value, value[given], paste0(where, places)[given]))
    keys <- keys[given]
  } else {
    packed <- pack_atomic(value, where)
  }
  if (length(keys)) names(packed) <- utf8(keys)
  packed
}

pack_atomic <- function(value, where) {
  if (is.character(value) || inherits(value, c("factor", "Date"))) {
    value <- utf8(value)
  } else if (!is.numeric(value) && !is.logical(value)) {
    fail(sprintf("%s is of class %s; write terms as text, such as \"log(x)\"",
                 where, class(value)[1]))
  }
  if (anyNA(value)) fail(paste(where, "holds NA; give a value, or leave it out"))
  as.vector(unname(value))
}

check_keys <- function(keys, where) {
  if (anyNA(keys) || !all(nzchar(keys))) {
    fail(paste(where, "names only some of its elements; name all of them, or none"))
  }
  if (anyDuplicated(keys)) {
    fail(sprintf("%s has `%s` twice; keep one", where, keys[anyDuplicated(keys)]))
  }
}

pack_data <- function(data, name = "data") {
  if (is.null(data) || is_text(data)) return(pack_path(data, name))
  frame <- as_data_frame(data, name)
  columns <- flatten_columns(frame)
  rows <- attr(frame, "row.names")
  list(
    names = utf8(names(columns)),
    columns = unname(lapply(columns, pack_column)),
    rows = if (is.character(rows)) utf8(rows) else as.vector(rows)
  )
}

as_data_frame <- function(data, name) {
  if (is.data.frame(data)) return(data)
  if (stats::is.ts(data)) {
    columns <- if (is.matrix(data)) as.data.frame(data) else data.frame(x = as.vector(data))
    if (!"time" %in% names(columns)) columns$time <- time_labels(data)
    return(columns)
  }
  if (is.matrix(data) && !is.null(colnames(data))) return(as.data.frame(data))
  if (is.list(data) && !is.null(names(data)) && length(unique(lengths(data))) == 1) {
    return(as_frame(unclass(data)))
  }
  fail(sprintf("`%s` must be a data frame, a time series or the path of a file", name))
}

time_labels <- function(series) {
  period_labels(as.vector(stats::time(series)), stats::frequency(series))
}

period_labels <- function(years, frequency) {
  if (!frequency %in% c(4, 12)) return(years)
  count <- round(years * frequency)
  form <- if (frequency == 4) "%.0fQ%.0f" else "%.0fM%02.0f"
  ifelse(is.na(count), NA, sprintf(form, count %/% frequency, count %% frequency + 1))
}

# A matrix column, as scale() and poly() make, becomes `m` or `m.1`, `m.2`.
flatten_columns <- function(frame) {
  parts <- Map(function(column, name) {
    if (inherits(column, "POSIXlt")) column <- as.POSIXct(column)
    if (!is.atomic(column) || is.complex(column) || is.raw(column) || length(dim(column)) > 2) {
      warning(sprintf("column `%s` is left out: it holds neither numbers, text nor dates", name),
              call. = FALSE)
      return(list())
    }
    if (NCOL(column) == 1) return(stats::setNames(list(column), name))
    places <- seq_len(ncol(column))
    names(places) <- paste(name, colnames(column) %||% places, sep = ".")
    lapply(places, function(place) column[, place])
  }, unname(as.list(frame)), names(frame))
  do.call(c, parts)
}

pack_column <- function(column) {
  if (is.factor(column)) {
    levels <- levels(column)[!is.na(levels(column))]
    codes <- match(levels(column), levels)[as.integer(column)]
    return(list(values = codes, levels = utf8(levels), ordered = is.ordered(column)))
  }
  if (inherits(column, "Date")) return(list(values = floor(as.double(column)) * 86400, zone = ""))
  if (inherits(column, "POSIXct")) {
    return(list(values = as.double(column), zone = time_zone(column)))
  }
  list(values = bare_values(column))
}

bare_values <- function(column) {
  if (inherits(column, c("yearqtr", "yearmon"))) {
    frequency <- if (inherits(column, "yearqtr")) 4 else 12
    return(utf8(period_labels(as.vector(unclass(column)), frequency)))
  }
  if (inherits(column, "integer64")) return(as.double(column))
  values <- as.vector(unclass(column))
  values[is.na(column)] <- NA # a class may have its own missing codes, as SPSS's labelled does
  if (is.character(values)) utf8(values) else values
}

time_zone <- function(moments) {
  zones <- c(attr(moments, "tzone")[1], Sys.getenv("TZ"))
  zones <- zones[nzchar(zones)]
  zone <- if (length(zones)) zones[1] else suppressWarnings(Sys.timezone())
  if (zone %in% OlsonNames()) zone else "UTC"
}
