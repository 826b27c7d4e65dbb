# The entry point: a brief in, claims out.

answer <- function(brief, packages) {
  lacking <- packages[!nzchar(vapply(packages, function(name) system.file(package = name), ""))]
  if (length(lacking)) return(list(lacking = lacking))
  take("R took the columns as specreg read them, and the spec as specreg parsed it. From those",
       "it built every term, picked and ordered the rows, and fitted each model.")
  tryCatch({
    found <- claims(undisturbed(check_outcome(brief)))
    used <- Filter(isNamespaceLoaded, packages)
    list(claims = found, taken = report$taken, version = format(getRversion()),
         packages = vapply(c("stats", used), function(name) getNamespaceVersion(name)[[1]], ""))
  }, error = function(error) list(error = conditionMessage(error)))
}

# This R may be the user's own session: keep its options and random numbers out, and as they were.
undisturbed <- function(expression) {
  seed <- globalenv()$.Random.seed
  settings <- options(contrasts = c("contr.treatment", "contr.poly"), na.action = "na.omit",
                      OutDec = ".", scipen = 0, warn = 0)
  on.exit({
    options(settings)
    if (is.null(seed)) rm(".Random.seed", envir = globalenv())
    if (!is.null(seed)) assign(".Random.seed", seed, globalenv())
  })
  set.seed(1, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  suppressMessages(suppressWarnings(expression))
}

# Each check returns the claims on `result`, and where it can on `predict` and `simulate`.
check_outcome <- function(brief, within = NULL) {
  sample <- build_sample(brief, within)
  check <- switch(brief$procedure, subset = check_subset, degree = check_degree,
                  constancy = check_constancy, prescreen = check_prescreen, panel = check_panel)
  found <- check(sample, brief$spec, brief$roles, brief$ours, brief[c("predict", "simulation")])
  if (length(brief$then)) take("Each step under `then` took the chosen model's terms from specreg.")
  steps <- lapply(brief$then, check_outcome, sample$rows)
  succeeded <- brief$procedure != "subset" || length(brief$ours$models) > 0
  list(
    n = same(sample$n, "complete.cases"),
    succeeded = same(succeeded && length(steps) == length(brief$spec[["then"]]), "the spec"),
    notes = unchecked("they are prose"),
    data = sample_claims(sample, brief),
    result = found$result,
    predict = found$predict,
    simulate = found$simulate %||% not_simulated,
    then = steps
  )
}
