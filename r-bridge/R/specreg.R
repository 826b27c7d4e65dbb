#' Run a spec
#'
#' Runs any of the five procedures: `subset`, `degree`, `constancy`, `prescreen` or `panel`. The
#' numbers are the engine's own, bit for bit.
#'
#' A spec as a list has the keys of the YAML file. A named list or vector is a mapping, an unnamed
#' one is a sequence, and terms are text. `specreg = 1` may be left out.
#'
#' @section Conditions:
#' Every error has class `specreg_error`. A bad spec or bad data also has class `specreg_invalid`,
#' and its element `problems` is a data frame as [specreg_validate()] returns. If Python cannot be
#' found or run, the class is `specreg_no_engine`: see [specreg_setup()].
#'
#' @param spec The path of a YAML spec, or the same as a named list.
#' @param data A data frame, or the path of a file, in place of the spec's own `data`. A time series
#'   gains the column `time`, and a single series is named `x`.
#' @param out A folder to write the record to, for [specreg_verify()] and for reviewers.
#' @param confidential Whether the record holds only a hash of the data.
#' @param jobs A number of workers on this machine. It does not change the result.
#' @param scheduler The address of a Dask scheduler, whose workers are used instead.
#' @return An object of class `specreg`, with the elements `procedure`, `n`, `seed`, `notes`,
#'   `succeeded`, `result` (the procedure's own fields, as in the JSON result), `spec` (with every
#'   default), `data` (the rows used), `tests` (the best model's, as `htest` objects) and `then`
#'   (one such object for each further step). It can be saved with [saveRDS()].
#' @seealso [coef.specreg()], [predict.specreg()], [plot.specreg()], [tidy.specreg()], [as_lm()]
#'   and [as_htest()].
#' @examplesIf !is.null(specreg_setup(install = FALSE))
#' spec <- list(
#'   procedure = "subset",
#'   dependent = "log(mpg)",
#'   regressors = list(
#'     list(one_of = c("-wt", "-log(wt)")),
#'     list(any_of = c("-hp", "qsec", "factor(cyl)"))
#'   ),
#'   tests = list(t = 0.05, jarque_bera = 0.05)
#' )
#' fit <- specreg(spec, data = mtcars)
#' fit
#' summary(fit)
#'
#' spec$dependent <- "mgp"
#' tryCatch(specreg(spec, data = mtcars), specreg_invalid = function(error) error$problems)
#' @export
specreg <- function(spec, data = NULL, out = NULL, confidential = FALSE, jobs = NULL,
                    scheduler = NULL) {
  if (!isTRUE(confidential) && !isFALSE(confidential)) fail("`confidential` must be TRUE or FALSE")
  if (confidential && is.null(out)) fail("`confidential` applies to a record; give `out` too")
  new_specreg(on_spec("run", spec, data, jobs, scheduler,
                      out = pack_path(out, "out"), confidential = confidential))
}

on_spec <- function(action, spec, data, jobs = NULL, scheduler = NULL, ...) {
  engine(action, spec = pack_spec(spec), data = pack_data(data), ...,
         jobs = pack_count(jobs, "jobs"), scheduler = pack_path(scheduler, "scheduler"))
}

new_specreg <- function(sent) {
  fit <- sent$fields
  fit$notes <- as.character(fit$notes)
  fit$then <- lapply(sent$then, new_specreg)
  fit$tests <- lapply(sent$models[[1]]$tests, new_htest, fit)
  kept <- sent[setdiff(names(sent), c("fields", "then"))]
  structure(fit, engine = list2env(kept, parent = emptyenv()), class = "specreg")
}

# What the methods work from. It is an environment, so that str() and View() pass over it.
kept <- function(fit) {
  if (!inherits(fit, "specreg")) fail("this needs a result of specreg()")
  attr(fit, "engine")
}

new_report <- function(sent, class, frames = character()) {
  fields <- sent[names(sent) != "text"]
  fields[frames] <- lapply(fields[frames], as_frame)
  structure(fields, text = sent$text, class = c(class, "specreg_report"))
}

#' @export
print.specreg_report <- function(x, ...) {
  writeLines(attr(x, "text"))
  invisible(x)
}

#' Check a spec, or see what it would run
#'
#' `specreg_validate()` lists every problem in a spec and its data. `specreg_plan()` says what
#' would run: the rows, the candidates, and the tests in order.
#'
#' @inheritParams specreg
#' @return For `specreg_validate()`, a data frame with a row for each problem: its `file`, `line`
#'   and `column`, or its `key` in a list, and the `message`. No rows means that the spec can run.
#'   For `specreg_plan()`, a list that prints as the plan.
#' @examplesIf !is.null(specreg_setup(install = FALSE))
#' spec <- list(procedure = "degree", dependent = "dist", variable = "speed",
#'              degree = c(m = 0, q = 4))
#' specreg_plan(spec, cars)
#' specreg_validate(spec, trees)
#' @export
specreg_validate <- function(spec, data = NULL) as_problems(on_spec("validate", spec, data))

#' @rdname specreg_validate
#' @export
specreg_plan <- function(spec, data = NULL) new_report(on_spec("plan", spec, data), "specreg_plan")

#' Measure recovery, size or power on your own design
#'
#' Takes the fitted model, or the one under the spec's `simulate` key, as the truth, and reruns the
#' procedure on data drawn from it. The draws follow the spec's `seed`, not [set.seed()].
#'
#' @inheritParams specreg
#' @param draws How many data sets to draw. By default the spec's number, or else 1,000.
#' @return A list that prints as a table. `rates` is a data frame of each rate with its Monte Carlo
#'   error, and `truth` says what the data were drawn from.
#' @examplesIf !is.null(specreg_setup(install = FALSE))
#' spec <- list(procedure = "degree", dependent = "dist", variable = "speed",
#'              degree = c(m = 0, q = 4))
#' specreg_simulate(spec, cars, draws = 200)
#' @export
specreg_simulate <- function(spec, data = NULL, draws = NULL, jobs = NULL, scheduler = NULL) {
  sent <- on_spec("simulate", spec, data, jobs, scheduler, draws = pack_count(draws, "draws", 2))
  new_report(sent, "specreg_simulation", "rates")
}

#' Recompute an analysis with R's own functions
#'
#' Runs the spec, recomputes it from the raw columns with [lm()] and other packages, and compares.
#' The engine's Python needs rpy2; `specreg doctor` says what is missing.
#'
#' @inheritParams specreg
#' @return A list that prints as the comparison. `passed` is `FALSE` if anything differs. `checks`
#'   and `unchecked` are data frames, and `taken` says what R took from the engine.
#' @examples
#' \dontrun{
#' spec <- list(procedure = "degree", dependent = "dist", variable = "speed",
#'              degree = c(m = 0, q = 4))
#' specreg_crosscheck(spec, cars)
#' }
#' @export
specreg_crosscheck <- function(spec, data = NULL, jobs = NULL, scheduler = NULL) {
  sent <- on_spec("crosscheck", spec, data, jobs, scheduler)
  new_report(sent, "specreg_crosscheck", c("checks", "unchecked"))
}

#' Open, verify and compare records
#'
#' A record is the folder that `specreg(out = )` or `specreg run --out` writes. `specreg_load()`
#' opens it as a result. `specreg_verify()` checks its hashes, reruns it and compares.
#' `specreg_diff()` says what changed between two records.
#'
#' @param record,other The folder of a record.
#' @param data For a confidential record, its data: a data frame or the path of a file.
#' @return For `specreg_load()`, a result as from [specreg()], except that [as_lm()] is refused and
#'   [predict()] needs `newdata`. The others return a list that prints as the verdict, which is
#'   in its element `passed` or `changed`.
#' @examplesIf !is.null(specreg_setup(install = FALSE))
#' spec <- list(procedure = "degree", dependent = "dist", variable = "speed",
#'              degree = c(m = 0, q = 4))
#' record <- tempfile()
#' fit <- specreg(spec, cars, out = record)
#' specreg_verify(record)
#' coef(specreg_load(record))
#' @export
specreg_load <- function(record) new_specreg(engine("load", record = pack_path(record, "record")))

#' @rdname specreg_load
#' @export
specreg_verify <- function(record, data = NULL) {
  sent <- engine("verify", record = pack_path(record, "record"), data = pack_data(data))
  new_report(sent, "specreg_verdict")
}

#' @rdname specreg_load
#' @export
specreg_diff <- function(record, other) {
  sent <- engine("diff", record = pack_path(record, "record"), other = pack_path(other, "other"))
  new_report(sent, "specreg_diff")
}
