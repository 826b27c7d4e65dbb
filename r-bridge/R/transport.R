# The one way to the engine: a request and an answer, each a raw vector in R's serialization
# format. Under `specreg r` the engine is a function in this process; otherwise it is a child.

# Raise it, here and in specreg/rbridge/serve.py, when either side can no longer read the other.
protocol <- 1L

engine <- function(action, ..., python = NULL) {
  arguments <- Filter(Negate(is.null), list(...))
  message <- list(protocol = protocol, action = action, arguments = arguments)
  request <- serialize(message, NULL, version = 2)
  hosted <- if (is.null(python)) getOption("specreg.engine")
  answer <- unserialize(if (is.function(hosted)) hosted(request) else ask_child(request, python))
  if (!is.null(answer$error)) {
    fail(answer$error$message, answer$error$class, problems = as_problems(answer$error$problems))
  }
  for (text in answer$warnings) {
    kind <- if (startsWith(text, "Extrapolation")) "specreg_extrapolation"
    warning(warningCondition(text, class = c(kind, "specreg_warning")))
  }
  answer$value
}

ask_child <- function(request, python = NULL) {
  python <- python %||% find_python() %||% fail(no_python, "specreg_no_engine")
  files <- tempfile(c("request", "answer", "errors"))
  on.exit(unlink(files))
  writeBin(request, files[1])
  # -P keeps a folder named specreg in the working directory from standing in for the engine.
  arguments <- c("-P", "-m", "specreg.rbridge.serve", files[1:2])
  status <- run_python(python, arguments, stderr = files[3])
  if (status != 0 || !file.exists(files[2])) {
    said <- utils::tail(readLines(files[3], warn = FALSE), 5)
    heading <- sprintf("%s could not run specreg; specreg_setup() can install it.", python)
    fail(paste(c(heading, said), collapse = "\n"), "specreg_no_engine")
  }
  readBin(files[2], "raw", file.size(files[2]))
}

fail <- function(message, class = "specreg_invalid", problems = as_problems(NULL)) {
  stop(errorCondition(message, problems = problems, class = c(class, "specreg_error")))
}

as_problems <- function(sent) {
  data.frame(
    file = as.character(sent$file), line = as.integer(sent$line),
    column = as.integer(sent$column), key = as.character(sent$key),
    message = as.character(sent$message)
  )
}

# Names stay as they are: data.frame() would translate or mend them.
as_frame <- function(columns) {
  rows <- if (length(columns)) length(columns[[1]]) else 0L
  structure(columns, names = as.character(names(columns)), class = "data.frame",
            row.names = .set_row_names(rows))
}

`%||%` <- function(value, otherwise) if (is.null(value)) otherwise else value
