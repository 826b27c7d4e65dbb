# The methods of a fitted model. Each one only reads or reshapes what the engine sent.

# One part of the model of that rank, or the engine's reason why there is none.
model_part <- function(fit, model, part) {
  models <- kept(fit)$models
  if (pack_count(model, "model") > length(models)) {
    fail(sprintf("there is no model %d; this result holds %d", model, length(models)))
  }
  models[[model]][[part]] %||% fail(models[[model]]$refusal)
}

r_names <- function(terms) replace(terms, terms == "intercept", "(Intercept)")

coefficient_frame <- function(fit, model) {
  frame <- as_frame(model_part(fit, model, "regression")$coefficients)
  frame$term <- r_names(frame$term)
  frame
}

per_row <- function(fit, model, name) {
  values <- model_part(fit, model, "regression")[[name]] %||%
    fail("this record holds no value for each row; run its spec again")
  stats::setNames(values, kept(fit)$rows)
}

#' Coefficients, errors and residuals of a result
#'
#' The usual methods of a fitted model. They work without Python, except `confint()`.
#'
#' The constant is named `(Intercept)`, as in [lm()]. The covariance and the intervals are the ones
#' that the spec asked for: robust or clustered for `subset`, and allowing for the search for
#' `prescreen`. Under Box-Cox, fitted values are on the original scale and residuals on the
#' transformed one, and `AIC()` and `BIC()` include the Jacobian. For `panel`, `coef()` gives each
#' unit's least-squares coefficient.
#'
#' @param object,x A result of [specreg()].
#' @param model The rank of the model, among the best that `subset` kept.
#' @param parm Names or positions of coefficients. By default, all.
#' @param level The confidence level.
#' @param row.names,optional Not used.
#' @param ... Not used.
#' @return As for [lm()]. `summary()` prints the engine's full report, and its `coefficients` are a
#'   matrix. `as.data.frame()` gives the procedure's main table.
#' @examplesIf !is.null(specreg_setup(install = FALSE))
#' fit <- specreg(list(procedure = "degree", dependent = "dist", variable = "speed",
#'                     degree = c(m = 0, q = 4)), cars)
#' coef(fit)
#' confint(fit, level = 0.9)
#' head(residuals(fit))
#' @importFrom stats coef confint df.residual fitted logLik nobs residuals sigma vcov
#' @export
coef.specreg <- function(object, model = 1, ...) {
  if (object$procedure == "panel") return(vapply(object$result$units, `[[`, 0, "phi"))
  frame <- coefficient_frame(object, model)
  stats::setNames(frame$estimate, frame$term)
}

#' @rdname coef.specreg
#' @export
vcov.specreg <- function(object, model = 1, ...) {
  terms <- names(coef(object, model))
  structure(model_part(object, model, "regression")$covariance, dimnames = list(terms, terms))
}

#' @rdname coef.specreg
#' @export
confint.specreg <- function(object, parm, level = 0.95, model = 1, ...) {
  model_part(object, model, "regression")
  sent <- engine("intervals", state = kept(object)$state, model = model, level = pack_level(level))
  tails <- format(100 * c(1 - level, 1 + level) / 2, trim = TRUE, scientific = FALSE, digits = 3)
  limits <- matrix(unlist(sent), ncol = 2, byrow = TRUE,
                   dimnames = list(r_names(names(sent)), paste(tails, "%")))
  if (missing(parm)) return(limits)
  if (is.character(parm) && !all(r_names(parm) %in% rownames(limits))) {
    fail(paste("`parm` must be among", toString(rownames(limits))))
  }
  limits[if (is.character(parm)) r_names(parm) else parm, , drop = FALSE]
}

#' @rdname coef.specreg
#' @export
fitted.specreg <- function(object, model = 1, ...) per_row(object, model, "fitted")

#' @rdname coef.specreg
#' @export
residuals.specreg <- function(object, model = 1, ...) {
  if (!(list(...)$type %||% "response") %in% c("response", "working")) {
    fail("these are the plain residuals; use as_lm() for another `type`")
  }
  per_row(object, model, "residuals")
}

#' @rdname coef.specreg
#' @export
nobs.specreg <- function(object, ...) object$n

#' @rdname coef.specreg
#' @export
df.residual.specreg <- function(object, model = 1, ...) model_part(object, model, "regression")$df

#' @rdname coef.specreg
#' @export
sigma.specreg <- function(object, model = 1, ...) model_part(object, model, "regression")$sigma

#' @rdname coef.specreg
#' @export
logLik.specreg <- function(object, model = 1, ...) {
  sent <- model_part(object, model, "regression")
  structure(sent$log_likelihood, df = sent$parameters, nobs = object$n, class = "logLik")
}

#' @rdname coef.specreg
#' @export
as.data.frame.specreg <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint
  as_frame(kept(x)$table)
}

#' @rdname coef.specreg
#' @export
summary.specreg <- function(object, ...) {
  sent <- list(text = kept(object)$summary, notes = object$notes)
  if (has_regression(object)) {
    frame <- coefficient_frame(object, 1)
    headings <- c("Estimate", "Std. Error", "t value", "Pr(>|t|)")
    values <- unlist(frame[c("estimate", "std_error", "t", "p_value")])
    sent$coefficients <- matrix(values, ncol = 4, dimnames = list(frame$term, headings))
    sent <- c(sent, generics::glance(object))
  }
  new_report(sent, "summary.specreg")
}

has_regression <- function(fit) !is.null(kept(fit)$models[[1]]$regression)

#' @rdname coef.specreg
#' @export
print.specreg <- function(x, ...) {
  writeLines(c(sprintf("specreg %s on %s rows", x$procedure, format(x$n, big.mark = ",")), "",
               strwrap(kept(x)$conclusion)))
  if (has_regression(x)) {
    writeLines(c("", "Coefficients:"))
    print(coef(x), digits = max(3, getOption("digits") - 3))
  }
  if (length(x$notes)) writeLines(c("", "Notes:", strwrap(paste("-", kept(x)$notes), exdent = 2)))
  for (step in x$then) {
    cat("\nThen: ")
    print(step)
  }
  invisible(x)
}
