"""The columns of the largest model, for each family, decomposed once."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from specreg import limits
from specreg.data.sample import Design, Sample, Term
from specreg.errors import listing
from specreg.numerics import Floats
from specreg.numerics.least_squares import collinear_columns, standardize
from specreg.procedures.degree.ladder import orthonormal
from specreg.procedures.degree.polynomials import DegenerateError, Monomial, Polynomials
from specreg.spec.expressions import Apply, Expression, Number, unparse
from specreg.spec.node import Node

MOST_TERMS = 1000
_REPRESENTABLE = 1e140  # so that the variances of the coefficients are too


@dataclass(frozen=True)
class Columns:
    """The working columns are the model's own, but for a polynomial's, which are orthonormal.

    Times the roots of the weights, they are `basis @ triangle`.
    """

    names: tuple[str, ...]
    basis: Floats
    triangle: Floats
    to_units: Floats
    polynomials: Polynomials | None = None
    steady_degree: int = MOST_TERMS  # above it, the polynomials cannot be evaluated at every row


def plain_columns(sample: Sample, design: Design, node: Node) -> Columns:
    """Lags, or unordered candidates, after the controls."""
    _require_rows(sample, len(design.names), node)
    sample.require_rank(design, node)
    node.check()
    basis, triangle = decompose(design.x, sample.weights, intercept=design.intercept)
    return Columns(design.names, basis, triangle, np.eye(len(triangle)))


def decompose(x: Floats, weights: Floats | None, *, intercept: bool) -> tuple[Floats, Floats]:
    z, means, lengths = standardize(x, weights, intercept=intercept)
    basis, triangle = orthonormal(z)
    return basis, _unstandardize(triangle, means, lengths)


def _unstandardize(triangle: Floats, means: Floats, lengths: Floats) -> Floats:
    """R for the columns as they were, from R for the centred and scaled ones."""
    triangle = triangle.copy()
    triangle[:, : len(lengths)] *= lengths
    triangle[0, : len(lengths)] += triangle[0, 0] * means
    return triangle


def constant_columns(sample: Sample, controls: Sequence[Term], *, intercept: bool) -> Floats:
    """1 for each fixed column in the sum that is the constant: the intercept, or a factor's levels.

    All are 0 when the model has no constant.
    """
    found, flags = intercept, [1.0] * intercept
    for block in (sample.blocks[term.name] for term in controls):
        whole = not found and bool((block.sum(axis=1) == 1).all())
        found, flags = found or whole, flags + [float(whole)] * block.shape[1]
    return np.array(flags)


def polynomial_columns(
    sample: Sample, controls: Design, ones: Floats, variables: Sequence[Term], spec: Node
) -> Columns:
    """The controls, then the polynomials up to degree q. `ones` is from `constant_columns`."""
    q, constant, fixed = spec["degree"]["q"], bool(ones.any()), len(controls.names)
    x = np.column_stack([sample.column(term) for term in variables])
    for term, values in zip(variables, x.T, strict=True):
        _require_values(term, values, q, constant=constant)
    count = math.comb(q.value + len(variables), q.value) - 1
    if count > MOST_TERMS:
        raise q.error(f"degree {q.value} has more terms than the limit of {MOST_TERMS:,}; lower q")
    _require_rows(sample, fixed + count, q)
    try:
        polynomials, values, steady = Polynomials.on(x, q.value, sample.weights, constant=constant)
    except DegenerateError as error:
        name, degree = monomial_name(variables, error.monomial), len(error.monomial)
        mend = f"use a q below {degree}" if degree > 1 else "remove a variable"
        message = f"on these rows {name} cannot be told from the terms before it"
        raise q.error(f"{message}, so they cannot carry degree {q.value}; {mend}") from None
    powers = [monomial_name(variables, term) for term in polynomials.terms[constant:]]
    if fixed > controls.intercept:
        z, means, lengths = standardize(controls.x, sample.weights, intercept=controls.intercept)
        basis, triangle = orthonormal(np.hstack([z, values[:, constant:]]))
        _require_rank(triangle, controls, powers, sample, spec)
        triangle = _unstandardize(triangle, means, lengths)
    else:
        basis, triangle = values, np.eye(fixed + count)
        triangle[0, 0] = polynomials.recurrence[0, 0] if constant else 1
    with np.errstate(all="ignore"):
        to_units = polynomials.to_powers(np.zeros(len(variables)), ones)
    if (
        not (np.abs(to_units) < _REPRESENTABLE).all()
        or to_units.diagonal().min() < 1 / _REPRESENTABLE
    ):
        message = f"in these units the coefficients of degree {q.value} overflow"
        raise q.error(f"{message}; centre and rescale the variable under `derive`, or lower q")
    return Columns((*controls.names, *powers), basis, triangle, to_units, polynomials, steady)


def monomial_name(
    variables: Sequence[Term], monomial: Monomial, origin: Sequence[float] | None = None
) -> str:
    """`x^2 * y`, or `(x - 1920)^2 * y` about an origin."""
    if len(monomial) == 1 and origin is None:
        return variables[monomial[0]].name
    return unparse(monomial_tree(variables, monomial, origin))


def monomial_tree(
    variables: Sequence[Term], monomial: Monomial, origin: Sequence[float] | None = None
) -> Expression:
    product: Expression | None = None
    for variable, power in Counter(monomial).items():
        factor, centre = variables[variable].tree, origin[variable] if origin else 0
        if centre:
            factor = Apply("-" if centre > 0 else "+", (factor, Number(abs(centre))))
        if power > 1:
            factor = Apply("^", (factor, Number(power)))
        product = factor if product is None else Apply("*", (product, factor))
    assert product is not None
    return product


def _require_values(term: Term, values: Floats, q: Node, *, constant: bool) -> None:
    for rows in (values[: 20 * q.value], values):  # the first few rows mostly settle it
        distinct = len(np.unique(rows if constant else rows[rows != 0]))
        if distinct >= q.value + constant:
            return
    most, kind = distinct - constant, "distinct" if constant else "distinct non-zero"
    raise q.error(
        f"degree {q.value} needs {q.value + constant} {kind} values of '{term.name}', and the rows "
        f"used have {distinct}; {f'use a q up to {most}' if most else 'use another variable'}"
    )


def _require_rows(sample: Sample, width: int, node: Node) -> None:
    if sample.n <= width:
        raise node.error(
            f"the largest model has {width} coefficients, so its tests need {width + 1} rows, and "
            f"{sample.n} are used; test fewer terms, or add rows"
        )
    if sample.n * width > limits.SAMPLE_CELLS:
        raise node.error(
            f"{width:,} columns of {sample.n:,} rows are past the limit of "
            f"{limits.SAMPLE_CELLS:,} values; use fewer terms or rows"
        )


def _require_rank(
    triangle: Floats, controls: Design, powers: list[str], sample: Sample, spec: Node
) -> None:
    dependent, fixed = collinear_columns(triangle, intercept=False), len(controls.names)
    if dependent and dependent[-1] < fixed:
        sample.require_rank(controls, spec["regressors"])
    elif dependent:
        names = [controls.names[k] for k in dependent if controls.intercept <= k < fixed]
        spec["regressors"].problem(
            f"{listing(names)} and the polynomial's terms up to {powers[dependent[-1] - fixed]} "
            "are collinear in the rows used; remove the control, or use `degree: {m}` to keep "
            "low powers in"
        )
    spec.check()
