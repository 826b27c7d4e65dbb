# Runs code.R and writes its last value to value.json, with 17 digits where jsonlite gives 15.
as_json <- function(x) {
  quoted <- function(text) {
    vapply(text, function(one) jsonlite::toJSON(one, auto_unbox = TRUE), "")
  }
  if (is.null(x)) {
    return("null")
  }
  items <- if (is.matrix(x)) {
    apply(unname(x), 1, function(row) as_json(as.list(row)))
  } else if (is.list(x)) {
    vapply(x, as_json, "")
  } else if (is.numeric(x)) {
    sub("Inf", "Infinity", sub("NA", "NaN", sprintf("%.17g", as.double(x))))
  } else {
    quoted(if (is.factor(x)) as.character(x) else x)
  }
  if (!is.null(names(x))) {
    paste0("{", paste0(quoted(names(x)), ":", items, collapse = ","), "}")
  } else if (length(x) == 1 && !is.list(x) && !is.matrix(x)) {
    items
  } else {
    paste0("[", paste(items, collapse = ","), "]")
  }
}

local({
  encode <- as_json
  value <- suppressPackageStartupMessages(source("code.R", local = new.env(), encoding = "UTF-8"))
  writeLines(encode(value$value), "value.json", useBytes = TRUE)
})
