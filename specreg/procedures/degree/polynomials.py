"""Polynomials in one or more variables that are orthonormal on the data.

Raw powers of a calendar year are collinear in floating point, and so are the powers of any skewed
variable however it is scaled. Arnoldi's process never forms them: each new polynomial is a variable
times an earlier polynomial, made orthogonal to all the earlier ones.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from specreg.numerics import Floats

Monomial = tuple[int, ...]  # the variables multiplied together: (0, 0, 1) is x²y

_LOST = 1e-9  # the share of a new polynomial that must be left after the earlier ones
_STEADY = 1e-8  # the error allowed in a value of a polynomial of unit length


class DegenerateError(ArithmeticError):
    """On these points, rounding hides how `monomial` differs from the ones before it."""

    def __init__(self, monomial: Monomial) -> None:
        super().__init__(monomial)
        self.monomial = monomial


def monomials(variables: int, degree: int, *, constant: bool) -> list[Monomial]:
    """By total degree: 1, x, y, x², xy, y², ..."""
    degrees = range(0 if constant else 1, degree + 1)
    return [m for d in degrees for m in combinations_with_replacement(range(variables), d)]


@dataclass(frozen=True)
class Polynomials:
    """Polynomial k is (its seed - the earlier ones @ recurrence[:k, k]) / recurrence[k, k]."""

    terms: list[Monomial]
    centre: Floats
    scale: Floats
    recurrence: Floats

    @property
    def constant(self) -> bool:
        return () in self.terms

    @classmethod
    def on(
        cls, x: Floats, degree: int, weights: Floats | None, *, constant: bool
    ) -> tuple[Polynomials, Floats, int]:
        """The polynomials, their values on the rows of x times the roots of the weights, and the
        highest degree at which `at` gives those values again.

        At an isolated point each step magnifies rounding. The process absorbs that where the
        point is distinct in one variable. Otherwise rounding can grow into a column that is no
        polynomial at all, so ties are merged, and in several variables the degree is refused.
        """
        basis, values = cls._arnoldi(x, degree, weights, constant=constant)
        unsteady = basis._first_unsteady(x, values, weights)
        if unsteady is None:
            return basis, values, degree
        if x.shape[1] > 1:
            raise DegenerateError(unsteady)
        own = np.ones(len(x)) if weights is None else weights
        distinct, which = np.unique(x[:, 0], return_inverse=True)
        totals = np.bincount(which, own).astype(float)
        basis, merged = cls._arnoldi(distinct[:, None], degree, totals, constant=constant)
        return basis, merged[which] * np.sqrt(own / totals[which])[:, None], len(unsteady) - 1

    def _first_unsteady(self, x: Floats, values: Floats, weights: Floats | None) -> Monomial | None:
        """Checked where each polynomial peaks, which is at the isolated points, and on a spread."""
        peaks = [row for column in values.T for row in (column.argmin(), column.argmax())]
        rows = np.unique([*peaks, *range(0, len(x), 1 + len(x) // 500)])
        with np.errstate(over="ignore", invalid="ignore"):
            again = self.at(x[rows]) * (1 if weights is None else np.sqrt(weights[rows, None]))
            steady = (np.abs(again - values[rows]) < _STEADY).all(axis=0)
        return None if steady.all() else self.terms[int(np.argmin(steady))]

    @classmethod
    def _arnoldi(
        cls, x: Floats, degree: int, weights: Floats | None, *, constant: bool
    ) -> tuple[Polynomials, Floats]:
        terms = monomials(x.shape[1], degree, constant=constant)
        low, high = x.min(axis=0), x.max(axis=0)
        scale = np.where(high > low, (high - low) / 2, 1.0)
        basis = cls(
            terms, np.average(x, axis=0, weights=weights), scale, np.zeros((len(terms),) * 2)
        )
        values = np.empty((len(x), len(terms)), order="F")
        root = np.ones(len(x)) if weights is None else np.sqrt(weights)
        scaled = basis._scaled(x)
        for k, term in enumerate(terms):
            column = basis._seed(term, x, scaled, values, root)
            before = np.linalg.norm(column)
            # In one variable only the last two polynomials matter but for rounding.
            for first in (max(k - 2, 0) if x.shape[1] == 1 else 0, 0):
                shares = values[:, first:k].T @ column
                column -= values[:, first:k] @ shares
                basis.recurrence[first:k, k] += shares
            length = basis.recurrence[k, k] = np.linalg.norm(column)
            if length <= _LOST * before:
                raise DegenerateError(term)
            np.divide(column, length, out=values[:, k])
        return basis, values

    def at(self, x: Floats) -> Floats:
        """Each polynomial's value on each row of x."""
        values, scaled = np.empty((len(x), len(self.terms)), order="F"), self._scaled(x)
        for k, term in enumerate(self.terms):
            column = self._seed(term, x, scaled, values, np.ones(len(x)))
            values[:, k] = (column - values[:, :k] @ self.recurrence[:k, k]) / self.recurrence[k, k]
        return values

    def to_powers(self, origin: Floats, ones: Floats) -> Floats:
        """The matrix that takes coefficients on the polynomials to those on powers of x - origin.

        The model's fixed columns come first, and `ones` flags those that add up to the constant.
        If there is no constant, the origin must be 0.
        """
        fixed, powers = len(ones), self._in_powers(origin)[:, self.constant :]
        matrix = np.eye(fixed + powers.shape[1])
        matrix[:fixed, fixed:] = np.outer(ones, powers[0])
        matrix[fixed:, fixed:] = powers[self.constant :]
        return matrix

    def _in_powers(self, origin: Floats) -> Floats:
        """Column k holds polynomial k's coefficients on the monomials of x - origin."""
        place = {term: k for k, term in enumerate(self.terms)}
        powers = np.zeros_like(self.recurrence)
        for k, term in enumerate(self.terms):
            seed = np.zeros(len(powers))
            if term[:-1] in place and term:
                variable, parent = term[-1], powers[:, place[term[:-1]]]
                for j in np.flatnonzero(parent):
                    seed[place[tuple(sorted((*self.terms[j], variable)))]] += parent[j]
                seed -= (self.centre[variable] - origin[variable]) * parent
                seed /= self.scale[variable]
            else:
                seed[k] = 1 / self.scale[term[0]] if term else 1
            powers[:, k] = (seed - powers[:, :k] @ self.recurrence[:k, k]) / self.recurrence[k, k]
        return powers

    def _scaled(self, x: Floats) -> Floats:
        return np.asfortranarray((x - self.centre) / self.scale)

    def _seed(
        self, term: Monomial, x: Floats, scaled: Floats, values: Floats, root: Floats
    ) -> Floats:
        if not term:
            return root.copy()
        if term[:-1] not in self.terms:  # with no constant to absorb it, x cannot be centred
            return np.asarray(root * x[:, term[0]] / self.scale[term[0]])
        return scaled[:, term[-1]] * values[:, self.terms.index(term[:-1])]
