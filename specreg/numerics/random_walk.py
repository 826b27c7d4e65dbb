"""Regression whose coefficients follow a random walk (Nyblom and Mäkeläinen 1983, section 2).

y ~ N(X b, sigma^2 (I + rho V)) with V_st = min(s, t) a_s' G a_t, where a_t holds the regressors
whose coefficients vary and s, t count periods. With Z an orthonormal basis of the residual space,
every invariant test depends on the design only through the eigenvalues of Z'VZ.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from specreg.numerics import Floats, kalman
from specreg.numerics.quadratic_forms import ratio_critical, ratio_tail

DENSE_ROWS = 500  # up to here Z'VZ is formed and fully decomposed
_LEADING = 24  # eigenvalues of a long series that are found one by one, at least
_REPEATED = 1e-9  # eigenvalues this close, relatively, are one repeated eigenvalue
_ZERO = 1e-14  # of the largest eigenvalue: the rounding error in all of them
_MOST_DRIFT = 1e6  # variance of one step's effect on y, over the error variance


@dataclass(frozen=True)
class Spectrum:
    """The distinct eigenvalues of Z'VZ, largest first, and their multiplicities: equation 2.2.

    `vectors` holds the eigenvectors, as residual vectors, of the first `resolved` values. In a
    long series the values after those, with fractional counts, stand in for the rest.
    """

    values: Floats
    counts: Floats
    resolved: int
    vectors: Floats


@dataclass(frozen=True)
class Test:
    """A test that rejects for large values."""

    statistic: float
    p_value: float
    critical: float | None


@dataclass(frozen=True)
class RandomWalk:
    """A design. `basis` is an orthonormal basis of X and `loadings` is A S, where S S' = G."""

    basis: Floats
    loadings: Floats
    root: Floats
    steps: Floats

    @classmethod
    def of(
        cls,
        design: Floats,
        varying: Sequence[int] | None = None,
        periods: ArrayLike | None = None,
        root: Floats | None = None,
    ) -> RandomWalk:
        """From X of full rank. `root` is S; by default G is the inverse of A'A / T."""
        n = len(design)
        columns = design if varying is None else design[:, list(varying)]
        if root is None:
            orthonormal, triangle = np.linalg.qr(columns)
            loadings, root = np.sqrt(n) * orthonormal, np.sqrt(n) * np.linalg.inv(triangle)
        else:
            loadings = columns @ root
        clock = np.arange(n, dtype=float) if periods is None else np.asarray(periods, dtype=float)
        # Steps before the first row only move b, so the walk starts there.
        steps = np.diff(clock, prepend=clock[0])
        return cls(np.linalg.qr(design)[0], np.ascontiguousarray(loadings), root, steps)

    @property
    def df(self) -> int:
        return int(self.basis.shape[0] - self.basis.shape[1])

    @property
    def largest_rho(self) -> float:
        """Beyond this the errors are lost in the drift."""
        return _MOST_DRIFT * len(self.loadings) / float((self.loadings**2).sum())

    def residuals(self, y: Floats) -> Floats:
        return y - self.basis @ (self.basis.T @ y)

    def times(self, y: Floats) -> Floats:
        """V y for a vector y, by two cumulative sums."""
        later = np.cumsum((self.loadings.T * y)[:, ::-1], axis=1)[:, ::-1]
        return np.asarray(np.einsum("it,ti->t", np.cumsum(later * self.steps, 1), self.loadings))

    def lmpi(self, residuals: Floats) -> Floats:
        """L = e'Ve / e'e (equation 2.6), for a vector or for each column of a matrix."""
        total = np.zeros(residuals.shape[1:])
        for loading in self.loadings.T:
            later = np.cumsum((loading * residuals.T)[..., ::-1], axis=-1)[..., ::-1]
            total += later**2 @ self.steps
        return np.asarray(total / (residuals**2).sum(axis=0))

    def generalized(self, rho: float, y: Floats) -> tuple[Floats, float]:
        """For each column of y, e'(I + rho V)^-1 e of its GLS residuals; and log|I + rho Z'VZ|."""
        columns = np.column_stack([self.basis, y])
        whitened, log_determinant = kalman.whiten(self.loadings, rho * self.steps, columns)
        return generalized_squares(whitened, self.basis.shape[1], log_determinant)

    def spectrum(self, groups: int = 0) -> Spectrum:
        """The spectrum, with eigenvectors for its first `groups` values if it has so many."""
        wanted = max(_LEADING, groups + 4)
        while len(self.basis) > DENSE_ROWS and 4 * wanted < self.df:
            values, vectors = self._leading(wanted)
            distinct, counts = _group(values)
            if distinct[-1] == 0:
                counts[-1] += self.df - wanted
                return Spectrum(distinct, counts, len(distinct) - 1, vectors)
            if len(distinct) > max(groups, 1):
                # The last value may be repeated further, so it is left to the remainder.
                rest = self._remainder(values[: -int(counts[-1])], float(distinct[-1]))
                merged = np.hstack([np.array([distinct[:-1], counts[:-1]]), rest])
                return Spectrum(merged[0], merged[1], len(distinct) - 1, vectors)
            wanted *= 2
        return self._dense(groups)

    def _dense(self, groups: int) -> Spectrum:
        clock = np.cumsum(self.steps)
        matrix: Floats = np.minimum.outer(clock, clock) * (self.loadings @ self.loadings.T)
        noise = _ZERO * float(np.trace(matrix))
        matrix = self.residuals(self.residuals(matrix).T)
        if not groups:
            values = np.asarray(np.linalg.eigvalsh(matrix)[::-1], dtype=float)
            return Spectrum(*_group(values[: self.df], noise), 0, matrix[:, :0])
        values, vectors = np.linalg.eigh(matrix)
        distinct, counts = _group(values[::-1][: self.df], noise)
        resolved = min(max(groups, _LEADING), len(distinct) - 1)
        kept = vectors[:, ::-1][:, : int(counts[:resolved].sum())]
        return Spectrum(distinct, counts, resolved, np.ascontiguousarray(kept))

    def _leading(self, count: int) -> tuple[Floats, Floats]:
        """The largest eigenvalues by Lanczos's method, each as often as it is repeated."""
        from scipy.sparse.linalg import LinearOperator, eigsh

        n = len(self.basis)
        starts = np.random.default_rng(0)

        def beyond(known: Floats, many: int, tolerance: float) -> tuple[Floats, Floats]:
            def product(y: Floats) -> Floats:
                image = self.times(y - known @ (known.T @ y))
                return image - known @ (known.T @ image) + floor * y

            operator = LinearOperator((n, n), product, dtype=float)
            found, vectors = eigsh(
                operator, many, which="LA", v0=starts.normal(size=n), tol=tolerance
            )
            return found - floor, vectors

        # A small multiple of I keeps the iteration from stalling when V has low rank.
        floor = 1e-6 * float(np.cumsum(self.steps) @ (self.loadings**2).sum(axis=1))
        values, vectors = beyond(self.basis, count, 1e-12)
        while True:
            # One Lanczos run can miss a copy of a repeated value: it is the largest that is left.
            values = np.where(values > 1e6 * _ZERO * floor, values, 0.0)
            order = np.argsort(-values, kind="stable")[:count]
            values, vectors = values[order], vectors[:, order]
            known = np.column_stack([self.basis, vectors[:, values > 0]])
            least = values[-1] * (1 + _REPEATED) + 1e6 * _ZERO * floor
            if beyond(known, 1, 1e-3)[0][0] <= least:
                return values, vectors
            value, vector = beyond(known, 1, 1e-12)
            values, vectors = np.append(values, value), np.column_stack([vectors, vector])

    def _remainder(self, leading: Floats, largest: float) -> Floats:
        """A few values and counts that act as all the eigenvalues after `leading` do.

        The Kalman filter gives the sum of log(1 + rho * eigenvalue) exactly, and that function of
        rho fixes every distribution that the tests need. Non-negative counts on a fine grid of
        values are fitted to it over the whole range of rho.
        """
        from scipy.optimize import nnls

        octaves = np.log2(300 * largest * self.largest_rho)
        rhos = 2.0 ** np.arange(max(octaves, 16)) / (100 * largest)
        nothing = self.basis[:, :0]
        sums = np.array([self.generalized(rho, nothing)[1] for rho in rhos])
        sums -= np.log1p(np.outer(rhos, leading)).sum(axis=1)
        depths = np.append(np.arange(0, 6, 1 / 64), np.arange(6, len(rhos), 1 / 8))
        grid = np.append(largest * 2**-depths, 0)
        system = np.vstack([np.log1p(np.outer(rhos, grid)), np.ones(len(grid))])
        target = np.append(sums, self.df - len(leading))
        system /= target[:, None]
        norms = np.linalg.norm(system, axis=0)
        counts = nnls(system / norms, np.ones(len(target)), maxiter=100 * len(grid))[0] / norms
        return np.array([grid[counts > 0], counts[counts > 0]])


def generalized_squares(
    whitened: Floats, width: int, log_determinant: float
) -> tuple[Floats, float]:
    """Regresses whitened columns on the first `width`, which were orthonormal before whitening.

    Returns their residual sums of squares, and the log determinant of the covariance of Z'y given
    that of y.
    """
    products = whitened[:, :width].T @ whitened
    factor = np.linalg.cholesky(products[:, :width])
    slopes = np.linalg.solve(products[:, :width], products[:, width:])
    residuals = whitened[:, width:] - whitened[:, :width] @ slopes
    return (residuals**2).sum(axis=0), log_determinant + 2 * float(np.log(factor.diagonal()).sum())


def lmpi_test(
    design: Floats,
    residuals: Floats,
    varying: Sequence[int] | None = None,
    periods: ArrayLike | None = None,
    level: float | None = None,
) -> Test:
    """The locally most powerful invariant test with the default G, and its exact p-value.

    Weighted rows come multiplied by the roots of their weights. Where Z'VZ has one distinct
    eigenvalue, L is a constant that says nothing, and the p-value is 1.
    """
    walk = RandomWalk.of(design, varying, periods)
    spectrum = walk.spectrum()
    statistic = float(walk.lmpi(residuals))
    values, counts = spectrum.values, spectrum.counts
    return Test(
        statistic,
        float(ratio_tail(values, statistic, counts)) if len(values) > 1 else 1.0,
        None if level is None else float(ratio_critical(values, level, counts)),
    )


def _group(values: Floats, noise: float = 0.0) -> tuple[Floats, Floats]:
    """The distinct ones among decreasing values, and how often each occurs."""
    values = np.where(values > noise, values, 0.0)
    apart = -np.diff(values) > _REPEATED * values[1:] + _ZERO * values[0]
    starts = np.flatnonzero(np.append(True, apart))
    counts = np.diff(starts, append=len(values)).astype(float)
    return np.add.reduceat(values, starts) / counts, counts
