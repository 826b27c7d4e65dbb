"""Many fitted candidates of one shape. Whatever has an entry for each row is formed on demand."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from specreg.numerics import Flags, Floats, Ints, covariance
from specreg.numerics.least_squares import ROUNDING, TOLERANCE
from specreg.procedures.subset.batch import Batch, Factors, span, targets
from specreg.procedures.subset.problem import Problem, System
from specreg.procedures.subset.projection import (
    BLOCK,
    Compression,
    orthonormalize,
    slices,
    squared_length,
)

_BLOCK_ROWS = 1024
_KEPT = ("residuals", "standardized", "meat")  # costly, and wanted by several gates


@dataclass(frozen=True, eq=False)
class Fits:
    """Candidates are pairs of a subset in `batch` and a response in `system`, sorted by subset."""

    system: System
    batch: Batch
    factors: Factors
    subset: Ints
    response: Ints
    coefficients: Floats  # candidates x columns held
    unexplained: Floats  # candidates x coordinates: the residuals inside the span of all columns
    ssr: Floats

    def __len__(self) -> int:
        return len(self.subset)

    def take(self, which: Ints | slice) -> Fits:
        kept = Fits(
            self.system,
            self.batch,
            self.factors,
            self.subset[which],
            self.response[which],
            self.coefficients[which],
            self.unexplained[which],
            self.ssr[which],
        )
        vars(kept).update({name: vars(self)[name][which] for name in _KEPT if name in vars(self)})
        return kept

    @property
    def problem(self) -> Problem:
        return self.system.problem

    @property
    def free(self) -> int:
        """The number of coefficients estimated."""
        return int(self.batch.free.shape[1])

    @property
    def df(self) -> int:
        return self.problem.n - self.free

    @property
    def inference_df(self) -> int:
        """For t and F tests on coefficients: one less than the clusters, if there are any."""
        if self.problem.covariance.kind == "cluster":
            return int(np.count_nonzero(np.bincount(self.problem.marks["cluster"]))) - 1
        return self.df

    @property
    def draw(self) -> Ints:
        return self.system.draw[self.response]

    @property
    def lam(self) -> Ints:
        return self.system.lam[self.response]

    @property
    def exact(self) -> Flags:
        """Whether the residuals are rounding error alone, so that no test of them has a meaning."""
        return self.ssr <= self.system.whole.least_ssr[self.response]

    @cached_property
    def columns(self) -> Ints:
        return self.batch.columns.take(self.subset, axis=0)

    @cached_property
    def loss(self) -> Floats:
        return self.problem.criterion.loss(self.ssr, self.free, self.draw, self.lam)

    @cached_property
    def distinct(self) -> tuple[Ints, Ints]:
        """The subsets present, and each candidate's place among them. X's work is done once."""
        first = np.ones(len(self), dtype=bool)
        first[1:] = self.subset[1:] != self.subset[:-1]
        return self.subset[first], np.cumsum(first) - 1

    def holds(self, columns: tuple[int, ...]) -> Flags:
        """Whether each candidate holds at least one of these columns."""
        listed = np.zeros(len(self.problem.names), dtype=bool)
        listed[list(columns)] = True
        return np.asarray(listed[self.batch.columns].any(axis=1))[self.subset]

    def coefficient(self, column: int) -> Floats:
        """One column's coefficient in each candidate; zero where it is absent."""
        return (self.coefficients * (self.columns == column)).sum(axis=1)

    def places(self, columns: tuple[int, ...]) -> tuple[Ints, Ints]:
        """The candidates that hold a term's columns, and where those stand in each of them."""
        holders, first = np.nonzero(self.columns == columns[0])
        return holders, first[:, None] + np.arange(len(columns))

    @cached_property
    def residuals(self) -> Floats:
        """Candidates x rows, each multiplied by the root of its weight."""
        residuals = self.unexplained @ self.system.whole.basis
        residuals += self.system.whole.outside[self.response]
        return residuals

    def moments(self) -> Floats:
        """The residuals' first, third and fourth moments, in units of their root mean square.

        Most candidates go no further than this, so their residuals are never held whole.
        """
        whole, n = self.system.whole, self.problem.n
        sums = np.zeros((3, len(self)))
        for rows in slices(n, _BLOCK_ROWS):
            ones, outside = np.ones(rows.stop - rows.start), whole.outside[:, rows]
            for some in slices(len(self), BLOCK // len(ones)):
                block = self.unexplained[some] @ whole.basis[:, rows]
                block += outside[self.response[some]]
                squares = block * block
                sums[0, some] += block @ ones
                sums[1, some] += np.einsum("ct,ct->c", squares, block)
                sums[2, some] += squared_length(squares)
        variance = np.maximum(self.ssr / n, 1e-150)
        unit = np.sqrt(variance)
        return sums / (n * np.array([unit, unit * variance, variance * variance]))

    @property
    def observed(self) -> Floats:
        """The transformed dependent variable."""
        return self.system.responses[self.response]

    @property
    def raw_residuals(self) -> Floats:
        return self.residuals / np.sqrt(self.problem.weights)

    @property
    def fitted(self) -> Floats:
        return self.observed - self.raw_residuals

    def span(self, subset: int) -> Floats:
        """An orthonormal basis of one subset's weighted design: free x rows."""
        return self.factors.basis[subset] @ self.system.whole.basis

    @cached_property
    def standardized(self) -> Floats:
        """|e| / (s √(1 - leverage)) of equation 19; zero in a row with leverage 1."""
        subsets, place = self.distinct
        basis, room = self.factors.basis[subsets], np.empty((len(subsets), self.problem.n))
        directions = basis.reshape(-1, basis.shape[2])
        for rows in slices(self.problem.n, _BLOCK_ROWS):
            along = directions @ self.system.whole.basis[:, rows]
            along = along.reshape(*basis.shape[:2], along.shape[1])
            room[:, rows] = 1 - np.einsum("sft,sft->st", along, along)
        room[room < covariance.FULL_LEVERAGE] = np.inf
        standardized = np.abs(self.residuals)
        standardized /= np.sqrt(room, out=room)[place]
        standardized /= np.sqrt(self.ssr / self.df)[:, None]
        return standardized

    @cached_property
    def unscaled_variances(self) -> Floats:
        return self.factors.variances.take(self.subset, axis=0)

    @property
    def loadings(self) -> Floats:
        return self.factors.loadings[self.subset]

    @cached_property
    def meat(self) -> Floats:
        """The covariance of the effects, by the spec's estimator: candidates x free x free."""
        problem, kind = self.problem, self.problem.covariance.kind
        if kind == "classical":
            return np.multiply.outer(self.ssr / self.df, np.eye(self.free))
        subsets, place = self.distinct
        spans = (self.factors.basis[subsets] @ self.system.whole.basis)[place]
        if kind == "hac":
            pairs = [problem.pairs(lag) for lag in range(1, problem.covariance.lags + 1)]
            meat = covariance.newey_west(spans, self.residuals, pairs)
        elif kind == "cluster":
            meat = covariance.clustered(spans, self.residuals, problem.marks["cluster"])
        else:
            meat = covariance.heteroskedastic(spans, self.residuals, kind)
        # Residuals that are rounding error must not make a coefficient look precise.
        least = (self.system.whole.least_ssr[self.response] + TOLERANCE**2 * self.ssr) / self.df
        return meat + np.multiply.outer(least, np.eye(self.free))

    @property
    def covariance(self) -> Floats:
        """Of the coefficients: candidates x columns held x columns held."""
        return self.loadings.mT @ self.meat @ self.loadings

    @property
    def std_errors(self) -> Floats:
        """Zero for a coefficient that the constraints fix."""
        if self.problem.covariance.kind == "classical":
            return np.sqrt(self.unscaled_variances * (self.ssr / self.df)[:, None])
        return np.sqrt(np.maximum(np.einsum("cii->ci", self.covariance), 0))

    def std_error_of(self, weights: Floats) -> Floats:
        """Of a weighted sum of each candidate's coefficients; zero if the constraints fix it."""
        loadings = self.loadings
        along = loadings @ weights[:, :, None]
        size = (np.abs(loadings) @ np.abs(weights)[:, :, None])[:, :, 0]
        fixed = squared_length(along[:, :, 0]) <= ROUNDING**2 * squared_length(size)
        return np.where(fixed, 0, np.sqrt(np.abs(along.mT @ self.meat @ along))[:, 0, 0])

    def added(self, extra: Floats) -> tuple[Floats, Flags]:
        """The effects on the residuals of further columns (candidates x columns x rows), each
        after those before it; and which of them add nothing to the design."""
        negligible = TOLERANCE * np.sqrt(squared_length(extra))
        rows, basis = self.system.whole.basis, self.factors.basis[self.subset]
        extra = extra - ((extra @ rows.T) @ basis.mT) @ basis @ rows
        dependent = orthonormalize(extra, negligible, self.problem.n)
        return (extra @ self.residuals[:, :, None])[:, :, 0], dependent

    def ssr_in(self, part: Compression) -> tuple[Floats, Flags]:
        """Each candidate's sum of squares when fitted to a part of the rows; and if it can't be."""
        subsets, place = self.distinct
        bases, deficient = span(part, self.batch.take(subsets))
        basis, target = bases[place], targets(part, self.batch)[self.response]
        target -= (target[:, None] @ basis @ basis.mT)[:, 0]
        ssr = squared_length(target) + part.outside_ssr[self.response]
        return np.maximum(ssr, part.least_ssr[self.response]), deficient[place]


def fit(system: System, batch: Batch, factors: Factors, among: Flags | None = None) -> Fits:
    """Fit every response to every subset, none of which is singular; or the pairs flagged."""
    whole, target = system.whole, targets(system.whole, batch)
    subset, response = np.nonzero(
        np.ones((len(batch), len(target)), bool) if among is None else among
    )
    basis, loadings = factors.basis, factors.loadings
    if among is not None:
        basis, loadings, target = basis[subset], loadings[subset], target[response, None]
    effects = target @ basis.mT
    unexplained = effects @ basis
    np.subtract(target, unexplained, out=unexplained)
    unexplained = unexplained.reshape(len(subset), target.shape[-1])
    coefficients = (effects @ loadings).reshape(len(subset), batch.columns.shape[1])
    if batch.substitution:
        coefficients += batch.substitution.offset[batch.columns][subset]
    least = whole.least_ssr[response]
    # Balanced designs and exact fits give true zeros, whose sign rounding must not decide.
    noise = np.sqrt(factors.variances).take(subset, axis=0)
    noise *= np.sqrt(least / system.problem.n)[:, None]
    np.copyto(coefficients, 0, where=np.abs(coefficients) < noise)
    ssr = np.maximum(squared_length(unexplained) + whole.outside_ssr[response], least)
    return Fits(system, batch, factors, subset, response, coefficients, unexplained, ssr)
