# Polynomials for `degree`. R fits powers of centred, scaled variables, and expands them by the
# binomial theorem where raw powers would cost lm() its digits.

# A row of exponents for each monomial, by total degree: x, y, x^2, xy, y^2, ...
exponents <- function(variables, degree) {
  of_total <- function(total, count) {
    if (count == 1) return(matrix(total))
    rows <- lapply(total:0, function(first) cbind(first, of_total(total - first, count - 1)))
    do.call(rbind, rows)
  }
  unname(do.call(rbind, lapply(seq_len(degree), of_total, variables)))
}

monomials <- function(x, powers, centre = 0, scale = 1) {
  u <- t((t(x) - centre) / scale)
  columns <- lapply(seq_len(nrow(powers)), function(k) {
    Reduce(`*`, Map(`^`, asplit(u, 2), powers[k, ]))
  })
  matrix(as.double(unlist(columns)), nrow(x))
}

# Flags the fixed columns that add up to the constant: the intercept, or else a factor's levels.
constant_columns <- function(sample, controls, intercept) {
  blocks <- c(if (intercept) list(matrix(1)), sample$blocks[as.character(controls)])
  whole <- match(TRUE, vapply(blocks, function(block) all(rowSums(block) == 1), NA), 0)
  rep(seq_along(blocks) == whole, vapply(blocks, ncol, 0))
}

# Takes coefficients on powers of (x - centre) / scale to those on powers of x - origin.
expansion <- function(powers, ladder, origin) {
  fixed <- length(ladder$ones)
  map <- diag(fixed + nrow(powers))
  for (from in seq_len(nrow(powers))) {
    k <- powers[from, ]
    shares <- apply(rbind(0, powers), 1, function(j) {
      if (all(j <= k)) prod(choose(k, j) * (origin - ladder$centre)^(k - j) / ladder$scale^k) else 0
    })
    map[, fixed + from] <- c(ladder$ones * shares[1], shares[-1])
  }
  map
}

polynomial_ladder <- function(sample, spec, roles) {
  x <- design(sample, roles$variables)
  controls <- design(sample, roles$controls)
  q <- spec$degree$q
  powers <- exponents(ncol(x), q)
  ones <- constant_columns(sample, roles$controls, spec$intercept)
  centre <- colMeans(x) * any(ones)
  scale <- apply(abs(t(x) - centre), 1, max)
  columns <- monomials(x, powers, centre, scale)
  use_poly <- ncol(x) == 1 && spec$intercept && spec$basis == "orthogonal"
  orthogonal <- if (use_poly) tryCatch(poly(x[, 1], q), error = function(error) NULL)
  ladder <- list(
    x = cbind(controls, orthogonal %||% columns), by = if (is.null(orthogonal)) "lm" else "poly",
    step = c(rep(0, ncol(controls)), pmax(rowSums(powers) - spec$degree$m, 0)),
    relative = 1000 * .Machine$double.eps * condition(with_constant(columns, any(ones))),
    powers = powers, centre = centre, scale = scale, ones = ones
  )
  c(ladder, list(to_raw = expansion(powers, ladder, 0)))
}

polynomial_claims <- function(sample, spec, roles, ours, ladder, degree) {
  x <- design(sample, roles$variables)
  controls <- design(sample, roles$controls)
  powers <- ladder$powers[rowSums(ladder$powers) <= degree, , drop = FALSE]
  fit_about <- function(centre, scale = 1) {
    ols(variable(sample, roles$dependent), cbind(controls, monomials(x, powers, centre, scale)),
        sample$weights, spec$intercept)
  }
  fit <- fit_about(ladder$centre, ladder$scale)
  relative <- precision(fit)
  about <- function(origin, names) {
    direct <- fit_about(origin)
    by <- list("lm", "summary.lm")
    map <- diag(length(coef(fit)))
    if (anyNA(coef(direct)) || precision(direct) > relative) {
      by <- rep(list(own("lm, expanded")), 2)
      map <- expansion(powers, ladder, origin)
      direct <- fit
    }
    covariance <- map %*% vcov(direct) %*% t(map)
    table <- coefficient_claims(names[seq_len(nrow(map))], map %*% coef(direct), covariance,
                                df.residual(fit), by, relative, abs(map) %*% abs(coef(direct)))
    list(coefficients = table, covariance = covariance_claim(covariance, by[[2]], relative))
  }
  power_names <- roles$columns[spec$intercept + ncol(controls) + seq_len(nrow(powers))]
  working <- unchecked("it is a working form, which reaches the user through `curve` and predict")
  list(
    model = c(list(terms = setting(c(roles$controls, power_names))), about(0, roles$columns),
              fit_claims(fit, relative)),
    polynomial = list(
      variables = setting(roles$variables), controls = setting(roles$controls),
      origin = unchecked("it is a round number near the mean, and any would do"),
      centred = if (length(ours$polynomial$centred) == length(coef(fit))) {
        about(ours$polynomial$origin, names(ours$polynomial$centred))$coefficients
      },
      raw_powers_collinear = unchecked("it only says which form is shown"),
      centre = working, scale = working, recurrence = working, estimates = working,
      covariance = working
    ),
    curve = if (!is.null(ours$curve)) {
      grid <- as_matrix(ours$curve$x)
      curve_claims(fit, x, grid, controls, monomials(grid, powers, ladder$centre, ladder$scale))
    }
  )
}

# The curve holds the controls at their means.
curve_claims <- function(fit, x, grid, controls, columns) {
  relative <- precision(fit)
  means <- apply(controls, 2, weighted.mean, weights(fit) %||% rep(1, nrow(x)))
  new <- data.frame(matrix(as.double(means), nrow(grid), ncol(controls), byrow = TRUE), columns)
  names(new) <- names(fit$model)[1 + seq_along(new)]
  band <- predict(fit, new, interval = "confidence")
  points <- round(nrow(grid)^(1 / ncol(x)))
  axes <- lapply(asplit(x, 2), function(values) seq(min(values), max(values), length.out = points))
  slopes <- coef(fit)[names(new)[seq_len(ncol(controls))]]
  adjusted <- model.response(fit$model) - sweep(controls, 2, as.double(means)) %*% slopes
  predicted <- function(column) near(band[, column], "predict.lm", relative, sigma(fit))
  list(
    x = near(as.matrix(expand.grid(axes)), "seq", 1e-12, max(abs(x))),
    fit = predicted("fit"), lower = predicted("lwr"), upper = predicted("upr"),
    data_x = near(x, "the data", 1e-12, max(abs(x))),
    data_y = near(adjusted, "lm", relative, sigma(fit))
  )
}
