#' Predict from a result
#'
#' Predicts on the dependent variable's original scale, for `subset`, `degree` and `prescreen`.
#' Outside the range of the fitted data it gives a warning of class `specreg_extrapolation`.
#'
#' @inheritParams coef.specreg
#' @param object A result of [specreg()].
#' @param newdata A data frame or the path of a file, with the raw columns that the model's terms
#'   need. By default, the rows of the fit. A row that lacks a value gives `NA`.
#' @param interval `"confidence"` bounds the median, and `"prediction"` a new observation.
#' @param type Under Box-Cox the median and the mean differ; otherwise they are the same.
#' @param ... Refused, so that a misspelt `newdata` is not passed over.
#' @return As for [predict.lm()]: a named vector, or with `interval` a matrix with the columns
#'   `fit`, `lwr` and `upr`. The engine's other remarks are given as messages.
#' @examplesIf !is.null(specreg_setup(install = FALSE))
#' fit <- specreg(list(procedure = "degree", dependent = "dist", variable = "speed",
#'                     degree = c(m = 0, q = 4)), cars)
#' predict(fit, data.frame(speed = c(10, 20)), interval = "prediction")
#' @importFrom stats predict
#' @export
predict.specreg <- function(object, newdata = NULL,
                            interval = c("none", "confidence", "prediction"), level = 0.95,
                            type = c("median", "mean", "response"), model = 1, ...) {
  if (...length()) {
    fail(sprintf("predict() has no argument `%s`; see ?predict.specreg", names(list(...))[1]))
  }
  interval <- match.arg(interval)
  sample <- if (is.null(newdata)) {
    kept(object)$sample %||% fail("a result read from a record holds no data; give `newdata`")
  }
  sent <- engine("predict", state = kept(object)$state, data = pack_data(newdata, "newdata"),
                 sample = sample, model = pack_count(model, "model"), level = pack_level(level))
  for (note in sent$notes) message(note)
  rows <- sent$rows %||% kept(object)$rows
  centre <- sent$columns[[if (match.arg(type) == "mean") "mean" else "median"]]
  if (interval == "none") return(stats::setNames(centre, rows))
  limits <- paste0(if (interval == "confidence") "confidence_", c("lower", "upper"))
  matrix(c(centre, unlist(sent$columns[limits], use.names = FALSE)), ncol = 3,
         dimnames = list(rows, c("fit", "lwr", "upr")))
}

#' Plot a result
#'
#' Draws the plots of the HTML report on the current device, one to a figure.
#'
#' @inheritParams coef.specreg
#' @param x A result of [specreg()].
#' @param which Names or positions of the plots. By default, all.
#' @param ask Whether to wait before each new page.
#' @return The names of the plots that were drawn, invisibly.
#' @examplesIf !is.null(specreg_setup(install = FALSE))
#' fit <- specreg(list(procedure = "degree", dependent = "dist", variable = "speed",
#'                     degree = c(m = 0, q = 4)), cars)
#' plot(fit, which = 1)
#' @export
plot.specreg <- function(x, which = NULL, ask = grDevices::dev.interactive(), ...) {
  which <- if (!is.null(which)) unname(pack_atomic(which, "`which`"))
  images <- engine("draw", state = kept(x)$state, which = which)
  margins <- graphics::par(mar = rep(0, 4))
  on.exit(graphics::par(margins))
  if (isTRUE(ask) && length(images) > prod(graphics::par("mfrow"))) {
    asked <- grDevices::devAskNewPage(TRUE)
    on.exit(grDevices::devAskNewPage(asked), add = TRUE)
  }
  for (image in images) {
    size <- image$dim
    pixels <- readBin(image$pixels, "integer", prod(size), endian = "little")
    graphics::plot.new()
    graphics::plot.window(c(0, size[2]), c(0, size[1]), asp = 1, xaxs = "i", yaxs = "i")
    raster <- structure(pixels, dim = size, channels = 4L, class = "nativeRaster")
    graphics::rasterImage(raster, 0, 0, size[2], size[1])
  }
  invisible(names(images))
}
