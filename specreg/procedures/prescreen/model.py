"""Least squares for y = Xα + Z(γ)β + u at given values of γ (equations 1 to 3).

Arrays hold one response in each row, already multiplied by the roots of the weights.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from specreg.numerics import Flags, Floats
from specreg.procedures.prescreen.transforms import ALL_ROWS, Threshold, Transform

# A column is collinear when less than this share of its length is its own.
COLLINEAR = 1e-9
# Numbers in a working array: small enough to stay in the processor's cache.
_BLOCK = 50_000


def blocks(count: int, each: int, most: int = _BLOCK) -> Iterator[slice]:
    """Slices of `count` items, of `each` numbers apiece, that hold about `most` numbers."""
    size = max(1, most // max(each, 1))
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def _spans(sizes: Sequence[int]) -> list[slice]:
    return [slice(start, stop) for start, stop in pairwise(np.cumsum([0, *sizes]).tolist())]


@dataclass(frozen=True)
class Fits:
    """One fit for each row of a stack. `ssr` is infinite where γ is not admissible.

    `basis` is orthonormal and spans MZ(γ). `loadings` is Z(γ) on the fixed regressors' basis.
    """

    ssr: Floats
    beta: Floats
    residuals: Floats
    basis: Floats
    loadings: Floats


class Model:
    """The fixed regressors X and the searched terms, whose parameters together make γ."""

    def __init__(self, fixed: Floats, terms: Sequence[Transform], weights: Floats | None) -> None:
        self.n, self.p = fixed.shape
        self.root_weights = None if weights is None else np.sqrt(weights)
        self.fixed = self.weigh(np.array(fixed.T, order="C"))
        basis, self.triangle = np.linalg.qr(self.fixed.T)
        self.basis = np.ascontiguousarray(basis.T)
        self._take(terms)

    def with_terms(self, terms: Sequence[Transform]) -> Model:
        """The same fixed regressors with other searched terms."""
        model = copy.copy(self)
        model._take(terms)
        return model

    def _take(self, terms: Sequence[Transform]) -> None:
        self.terms = tuple(terms)
        self.parameters = tuple(p for term in terms for p in term.parameters)
        self.gamma_of = _spans([len(term.parameters) for term in terms])
        self.beta_of = _spans([term.width for term in terms])
        self.term_of = [t for t, term in enumerate(terms) for _ in term.parameters]
        self.q = sum(term.width for term in terms)
        self.low = np.array([p.low for p in self.parameters], float)
        self.high = np.array([p.high for p in self.parameters], float)

    def weigh(self, columns: Floats, rows: slice = ALL_ROWS) -> Floats:
        """Multiply by the roots of the weights, in place."""
        if self.root_weights is not None:
            columns *= self.root_weights[rows]
        return columns

    def partial(self, rows: Floats) -> Floats:
        """M times each row: what the fixed regressors leave."""
        return rows - np.dot(np.dot(rows, self.basis.T), self.basis)

    def spans(self, columns: Floats) -> bool:
        """Whether the fixed regressors span all these unweighted columns, given as rows."""
        weighted = self.weigh(columns.copy())
        left = self.partial(weighted)
        return bool(np.all(np.vecdot(left, left) <= 1e-22 * np.vecdot(weighted, weighted)))

    def columns(self, gamma: Floats, without: int | None = None) -> Floats:
        """Weighted Z(γ), shaped (stack, columns, rows)."""
        with np.errstate(all="ignore"):
            parts = [
                term.columns(gamma[:, self.gamma_of[t]])
                for t, term in enumerate(self.terms)
                if t != without
            ]
            return self.weigh(parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1))

    def derivative(self, gamma: Floats, beta: Floats, j: int) -> Floats:
        """The weighted derivative of Z(γ)β in parameter j, and 0 where there is none."""
        t = self.term_of[j]
        own = self.gamma_of[t]
        with np.errstate(all="ignore"):
            slope = self.terms[t].derivative(gamma[:, own], beta[:, self.beta_of[t]], j - own.start)
        slope[~np.isfinite(slope)] = 0
        return self.weigh(slope)

    def siblings(self, t: int) -> list[int]:
        """The parameters of the other terms in the family of term t."""
        family = self.terms[t].family
        return [
            self.gamma_of[u].start
            for u, term in enumerate(self.terms)
            if u != t and family is not None and term.family == family
        ]

    def exchangeable(self) -> list[tuple[int, int]]:
        """Pairs of parameters that can trade values with no change in the model."""
        return [
            (i, j)
            for i, j in combinations(range(len(self.parameters)), 2)
            if j in self.siblings(self.term_of[i])
            and (self.low[i], self.high[i]) == (self.low[j], self.high[j])
        ]

    def apart(self, gamma: Floats) -> Flags:
        """Whether the knots or breaks on each variable keep their distance."""
        allowed = np.ones(len(gamma), bool)
        for t, term in enumerate(self.terms):
            if isinstance(term, Threshold):
                own = gamma[:, self.gamma_of[t].start]
                for j in self.siblings(t):
                    before, after = term.zone(gamma[:, j])
                    allowed &= (own <= before) | (own >= after)
        return allowed

    def fit(self, gamma: Floats, responses: Floats, without: int | None = None) -> Fits:
        """Regress each row of My on its own MZ(γ), by modified Gram-Schmidt."""
        basis = self.columns(gamma, without)
        stack, q, n = basis.shape
        with np.errstate(all="ignore"):
            lengths = np.sqrt(np.vecdot(basis, basis))
        basis[~np.isfinite(lengths)] = 0
        flat = basis.reshape(-1, n)
        loadings = np.dot(flat, self.basis.T)
        basis = (flat - np.dot(loadings, self.basis)).reshape(stack, q, n)
        valid = self.apart(gamma) if without is None else np.ones(stack, bool)
        triangle, effects, residuals = np.zeros((stack, q, q)), np.empty((stack, q)), responses
        for j in range(q):
            column = basis[:, j]
            for i in range(j):
                triangle[:, i, j] = np.vecdot(basis[:, i], column)
                column -= triangle[:, i, j, None] * basis[:, i]
            length = np.sqrt(np.vecdot(column, column))
            own = length > COLLINEAR * lengths[:, j]
            valid &= own
            triangle[:, j, j] = np.where(own, length, 1)
            column *= (own / triangle[:, j, j])[:, None]
            effects[:, j] = np.vecdot(column, residuals)
            residuals = residuals - effects[:, [j]] * column
        beta = np.linalg.solve(triangle, effects[..., None])[..., 0]
        return Fits(
            ssr=np.where(valid, np.vecdot(residuals, residuals), np.inf),
            beta=np.asarray(beta, float),
            residuals=residuals,
            basis=basis,
            loadings=loadings.reshape(stack, q, self.p),
        )

    def alpha(self, responses: Floats, fits: Fits) -> Floats:
        """The fixed regressors' coefficients, from the responses before M is applied."""
        effects = responses @ self.basis.T - np.einsum("bq,bqp->bp", fits.beta, fits.loadings)
        return np.linalg.solve(self.triangle, effects.T).T
