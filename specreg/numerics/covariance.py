"""The middle of sandwich covariance matrices, for many least-squares fits at once.

Each function takes orthonormal bases of the designs (... x coefficients x rows) and the residuals
(... x rows). With X = QR, the coefficients' covariance is R⁻¹ meat R⁻ᵀ. The conventions are those
of R's sandwich package (Zeileis, 2004).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from specreg.numerics import Floats, Ints

FULL_LEVERAGE = 1e-10  # a row within this of leverage 1 is fitted exactly, whatever its value


def heteroskedastic(bases: Floats, residuals: Floats, kind: str) -> Floats:
    """hc0 (White, 1980) to hc3 (MacKinnon and White, 1985). A row with leverage 1 adds nothing."""
    k, n = bases.shape[-2:]
    if kind in ("hc2", "hc3"):
        room = 1 - (bases * bases).sum(axis=-2)
        room[room < FULL_LEVERAGE] = np.inf
        residuals = residuals / (room if kind == "hc3" else np.sqrt(room))
    scores = bases * residuals[..., None, :]
    return scores @ scores.mT * (n / (n - k) if kind == "hc1" else 1)


def newey_west(bases: Floats, residuals: Floats, pairs: Sequence[tuple[Ints, Ints]]) -> Floats:
    """Bartlett weights, without prewhitening or a df correction (Newey and West, 1987).

    `pairs` gives, for lag 1, 2, ..., the later and the earlier rows that lie that far apart.
    """
    scores = bases * residuals[..., None, :]
    meat = scores @ scores.mT
    for lag, (later, earlier) in enumerate(pairs, start=1):
        cross = scores[..., later] @ scores[..., earlier].mT
        meat += (1 - lag / (len(pairs) + 1)) * (cross + cross.mT)
    return meat


def newey_west_lags(n: int) -> int:
    """The rule of thumb 4 (n / 100)^(2/9), rounded down."""
    return int(4 * (n / 100) ** (2 / 9))


def clustered(bases: Floats, residuals: Floats, clusters: Ints) -> Floats:
    """Scores summed within clusters, times G / (G - 1) and (n - 1) / (n - k)."""
    k, n = bases.shape[-2:]
    order = np.argsort(clusters, kind="stable")
    _, starts = np.unique(clusters[order], return_index=True)
    sums = np.add.reduceat((bases * residuals[..., None, :])[..., order], starts, axis=-1)
    return sums @ sums.mT * (len(starts) / max(len(starts) - 1, 1) * (n - 1) / (n - k))
