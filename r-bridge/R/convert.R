#' A chosen model as an `lm`
#'
#' Fits [lm()] to the model's own columns and rows, so that other packages can work on it.
#'
#' Each column is a variable under its name in the result, such as `log(wt)` or `cyl[6]`, so
#' predict from the result rather than from the `lm`. The `lm` has the classical errors: it knows
#' nothing of the selection, of a searched parameter or of a robust covariance. Under constraints
#' it is the reparametrized model, with an offset.
#'
#' @param fit A result of [specreg()].
#' @inheritParams coef.specreg
#' @return An object of class `lm`.
#' @examplesIf !is.null(specreg_setup(install = FALSE))
#' fit <- specreg(list(procedure = "subset", dependent = "mpg",
#'                     regressors = list(list(any_of = c("wt", "hp", "qsec")))), mtcars)
#' anova(as_lm(fit))
#' @export
as_lm <- function(fit, model = 1) {
  sent <- model_part(fit, model, "data")
  extras <- c("weights", "offset")[!vapply(sent[c("weights", "offset")], is.null, NA)]
  frame <- as_frame(kept(fit)$columns[unlist(c(sent$y, sent$x, sent[extras]))])
  # In a formula, `.` and `...` would mean other variables.
  labels <- sub("^([.]+[0-9]*)$", "X\\1", c(sent$dependent, as.character(sent$names), extras))
  names(frame) <- make.unique(enc2native(labels))
  row.names(frame) <- make.unique(as.character(kept(fit)$rows))
  # The formula is built from symbols, so that no name is ever parsed.
  symbols <- lapply(names(frame), as.name)
  terms <- c(if (!sent$intercept) 0, symbols[1 + seq_along(sent$x)])
  right <- Reduce(function(left, term) call("+", left, term), terms) %||% 1
  formula <- eval(call("~", symbols[[1]], right), baseenv())
  # The call holds its data, so that update() and step() work anywhere.
  data <- call("$", list2env(list(data = frame), parent = emptyenv()), quote(data))
  arguments <- stats::setNames(utils::tail(symbols, length(extras)), extras)
  do.call("lm", c(list(formula = formula, data = data), arguments), envir = asNamespace("stats"))
}

#' A result's tests as `htest` objects
#'
#' @inheritParams as_lm
#' @param test The name of one test, as in `names(fit$tests)`. By default, the first.
#' @return An object of class `htest`. `fit$tests` is the list of all of them for the best model.
#' @examplesIf !is.null(specreg_setup(install = FALSE))
#' fit <- specreg(list(procedure = "constancy", dependent = "x", time = "time"), Nile)
#' names(fit$tests)
#' as_htest(fit)
#' @export
as_htest <- function(fit, test = NULL, model = 1) {
  tests <- model_part(fit, model, "tests")
  if (!length(tests)) fail("this result holds no test; name some under the spec's `tests`")
  test <- test %||% names(tests)[1]
  if (!is_text(test) || !test %in% names(tests)) {
    fail(paste("`test` must be one of", toString(names(tests), width = 300)))
  }
  new_htest(tests[[test]], fit)
}

new_htest <- function(sent, fit) {
  test <- list(
    statistic = stats::setNames(sent$statistic, sent$statistic_name),
    parameter = unlist(sent$parameters),
    p.value = if (!is.na(sent$p_value)) sent$p_value,
    alternative = if (nzchar(sent$alternative)) sent$alternative,
    method = sent$method,
    data.name = toString(fit$spec$dependent %||% fit$spec$series %||% fit$spec$form)
  )
  structure(Filter(Negate(is.null), test), class = "htest")
}

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' A result as tidy data frames
#'
#' `tidy()` has a row for each coefficient, and for `prescreen` each searched parameter. For
#' `constancy` it has one for each test, and for `panel` one for each unit. `glance()` has one row
#' for the model. Columns are named as in broom.
#'
#' @inheritParams coef.specreg
#' @param x A result of [specreg()].
#' @param conf.int Whether to add the columns `conf.low` and `conf.high`.
#' @param conf.level Their confidence level.
#' @return A data frame.
#' @examplesIf !is.null(specreg_setup(install = FALSE))
#' fit <- specreg(list(procedure = "degree", dependent = "dist", variable = "speed",
#'                     degree = c(m = 0, q = 4)), cars)
#' tidy(fit, conf.int = TRUE)
#' glance(fit)
#' @export
tidy.specreg <- function(x, conf.int = FALSE, conf.level = 0.95, model = 1, ...) { # nolint
  if (x$procedure %in% c("constancy", "panel")) {
    if (isTRUE(conf.int)) fail(paste("the rows of a", x$procedure, "result have no intervals"))
    return(broom_names(as.data.frame(x)))
  }
  frame <- coefficient_frame(x, model)
  if (x$procedure == "prescreen") frame <- as.data.frame(x)
  frame$term <- r_names(frame$term)
  frame <- frame[c("term", "estimate", "std_error", "t", "p_value")]
  names(frame)[4] <- "statistic"
  if (isTRUE(conf.int)) {
    limits <- confint(x, level = conf.level, model = model)
    limits <- unname(limits[match(frame$term, rownames(limits)), , drop = FALSE])
    frame[c("conf.low", "conf.high")] <- list(limits[, 1], limits[, 2])
  }
  broom_names(frame)
}

#' @rdname tidy.specreg
#' @export
glance.specreg <- function(x, model = 1, ...) {
  frame <- as_frame(model_part(x, model, "overview"))
  frame$nobs <- x$n
  broom_names(frame)
}

broom_names <- function(frame) {
  theirs <- c(r2 = "r.squared", adjusted_r2 = "adj.r.squared", df = "df.residual", aic = "AIC",
              bic = "BIC")
  ours <- names(frame)
  names(frame) <- ifelse(ours %in% names(theirs), theirs[ours], gsub("_", ".", ours, fixed = TRUE))
  frame
}
