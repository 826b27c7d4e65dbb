"""The chosen model, refitted on the same rows and given in the user's own units."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from specreg.numerics import Flags, Floats, Ints
from specreg.numerics.least_squares import TOLERANCE, Fit
from specreg.procedures.degree.columns import constant_columns, monomial_name
from specreg.procedures.degree.ladder import orthonormal
from specreg.procedures.degree.plan import DegreePlan
from specreg.procedures.degree.polynomials import Polynomials, monomials
from specreg.procedures.degree.result import Curve, Polynomial
from specreg.procedures.records import (
    Estimates,
    Regression,
    coefficient_table,
    linear_estimates,
    regression_fields,
)

_GRID = {1: 101, 2: 21}  # points along each axis, by the number of variables


@dataclass(frozen=True)
class Refit:
    """`fit` is on the working columns, whose coefficients are `root` times the effects."""

    columns: Ints
    fit: Fit
    root: Floats

    def in_units(self, to_units: Floats) -> Fit:
        kept = to_units[np.ix_(self.columns, self.columns)]
        root = kept @ self.root
        return replace(
            self.fit, coefficients=kept @ self.fit.coefficients, inverse_gram=root @ root.T
        )


def refit(plan: DegreePlan, terms: Flags) -> Refit:
    columns, weights = plan.ladder.columns(terms), plan.sample.weights
    rotation, triangle = orthonormal(plan.ladder.triangle[:, columns])
    effects, root = rotation.T @ plan.effects, np.asarray(np.linalg.inv(triangle), dtype=float)
    weighted = plan.residuals + plan.columns.basis @ (plan.effects - rotation @ effects)
    residuals = weighted if weights is None else weighted / np.sqrt(weights)
    ssr = float(weighted @ weighted)
    leading = (columns == np.arange(len(columns))).all()
    fit = Fit(
        coefficients=root @ effects,
        inverse_gram=root @ root.T,
        basis=plan.columns.basis[:, : len(columns)] if leading else plan.columns.basis @ rotation,
        fitted=plan.sample.column(plan.dependent) - residuals,
        residuals=residuals,
        weighted_residuals=weighted,
        ssr=ssr,
        tss=ssr + float((effects[plan.intercept :] ** 2).sum()),
        intercept=plan.intercept,
        log_weights=0.0 if weights is None else float(np.log(weights).sum()),
    )
    return Refit(columns, fit, root)


def regression(plan: DegreePlan, terms: Flags, chosen: Refit) -> Regression:
    names = [plan.columns.names[column] for column in chosen.columns]
    if plan.terms:
        kept = [True] * (len(plan.terms) - len(terms)) + terms.tolist()
        own = [term.name for term, keep in zip(plan.terms, kept, strict=True) if keep]
    else:
        own = names[_fixed(plan) :]
    controls = [term.name for term in plan.controls]
    fit = chosen.in_units(plan.columns.to_units)
    return Regression(**regression_fields([*controls, *own], names, fit))


def polynomial(plan: DegreePlan, chosen: Refit) -> Polynomial | None:
    if (basis := plan.columns.polynomials) is None:
        return None
    fixed, width = _fixed(plan), len(chosen.columns)
    count = width - fixed + basis.constant
    # The mean to a tenth of the range or so: a number that is easy to type.
    origin = [
        round(centre, 1 - math.floor(math.log10(2 * scale))) + 0.0 if basis.constant else 0.0
        for centre, scale in zip(basis.centre.tolist(), basis.scale.tolist(), strict=True)
    ]
    ones = constant_columns(plan.sample, plan.controls, intercept=plan.intercept)
    centred = chosen.in_units(basis.to_powers(np.array(origin), ones))
    powers = [
        monomial_name(plan.variables, term, origin) for term in basis.terms[basis.constant : count]
    ]
    names = [*plan.columns.names[:fixed], *powers]
    return Polynomial(
        variables=tuple(term.name for term in plan.variables),
        controls=tuple(term.name for term in plan.controls),
        origin=tuple(origin),
        centred=coefficient_table(names, centred.coefficients, centred.covariance, centred.df),
        raw_powers_collinear=_raw_powers_collinear(plan, width),
        centre=basis.centre,
        scale=basis.scale,
        recurrence=basis.recurrence[:count, :count],
        estimates=chosen.fit.coefficients,
        covariance=chosen.fit.covariance,
    )


def _fixed(plan: DegreePlan) -> int:
    return plan.intercept + sum(len(plan.sample.columns(term)) for term in plan.controls)


def _raw_powers_collinear(plan: DegreePlan, width: int) -> bool:
    """Whether some raw power is within a hundred times lm's tolerance of the columns before it."""
    ladder = plan.ladder
    raw = ladder.triangle[:width, :width] @ np.linalg.inv(ladder.to_units[:width, :width])
    raw = raw / np.abs(raw).max(axis=0, initial=0)
    left = np.abs(raw.diagonal()) / np.linalg.norm(raw, axis=0)
    return bool((left[_fixed(plan) :] < 100 * TOLERANCE).any())


def polynomial_values(found: Polynomial, degree: int, x: Floats) -> Floats:
    """The working columns that follow the controls, on the rows of x."""
    terms = monomials(len(found.variables), degree, constant=True)
    terms = terms[len(terms) - len(found.recurrence) :]  # less the constant, in a model without one
    basis = Polynomials(terms, found.centre, found.scale, found.recurrence)
    return basis.at(x)[:, basis.constant :]


def polynomial_estimates(
    model: Regression, found: Polynomial, working: Floats, level: float, weights: Floats | None
) -> Estimates:
    width = len(found.estimates)  # an empty matrix loses its shape in JSON
    on_working = replace(model, covariance=found.covariance.reshape(width, width))
    return linear_estimates(on_working, working, level, weights, working @ found.estimates)


def curve(plan: DegreePlan, degree: int, model: Regression, found: Polynomial) -> Curve | None:
    if (points := _GRID.get(len(plan.variables))) is None:
        return None
    sample, fixed = plan.sample, _fixed(plan)
    data_x = np.column_stack([sample.column(term) for term in plan.variables])
    axes = [np.linspace(column.min(), column.max(), points) for column in data_x.T]
    x = np.column_stack([grid.ravel() for grid in np.meshgrid(*axes)])
    controls = sample.design(plan.controls, intercept=plan.intercept).x
    means = np.average(controls, axis=0, weights=sample.weights) if fixed else np.empty(0)
    values = polynomial_values(found, degree, x)
    working = np.hstack([np.tile(means, (len(x), 1)), values])
    at = polynomial_estimates(model, found, working, 0.95, None)
    data_y = sample.column(plan.dependent) - (controls - means) @ found.estimates[:fixed]
    return Curve(x, at.mean, at.confidence_lower, at.confidence_upper, data_x, data_y)
