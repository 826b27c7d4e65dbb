# scripts/test-r names the route that it expects. Without it, a missing engine skips the tests.
route <- Sys.getenv("SPECREG_ROUTE")

needs_engine <- function() {
  found <- suppressMessages(specreg::specreg_setup(install = FALSE))
  testthat::skip_if(is.null(found) && !nzchar(route), "no Python with specreg was found")
}

degree_spec <- function(...) {
  spec <- list(procedure = "degree", dependent = "dist", variable = "speed", degree = list(q = 4))
  utils::modifyList(spec, list(...))
}

fixed_spec <- function(dependent, terms, ...) {
  list(procedure = "subset", dependent = dependent, regressors = list(list(always = terms)), ...)
}

# The same request through a child process, whichever route the session has.
through_child <- function(expression) {
  before <- options(specreg.engine = NULL)
  on.exit(options(before))
  expression
}
