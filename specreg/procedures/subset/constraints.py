"""Linear equality constraints on coefficients, imposed by substitution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from specreg.numerics import Flags, Floats

_CANCELLED = 1e-12  # of the two sides of a subtraction: a smaller difference is zero


@dataclass(frozen=True)
class Substitution:
    """β = offset + γ @ loadings, where γ holds the coefficients that stay free."""

    loadings: Floats  # columns x columns; the row of a column that is solved for is not used
    offset: Floats
    solved: Flags  # the columns whose coefficients follow from the others


@dataclass(frozen=True)
class Constraints:
    """matrix @ β = values. A row binds the candidates that hold at least one of its columns."""

    matrix: Floats  # constraints x columns
    values: Floats

    @property
    def columns(self) -> Flags:
        return np.any(self.matrix != 0, axis=0)

    def substitute(self, held: Flags, spread: Floats) -> Substitution | None:
        """Gauss-Jordan elimination for the columns `held`; None if the rows contradict each other.

        Each row is solved for the column that moves it most per unit of spread. Another choice
        could add one large column to several small ones, and make them look collinear.
        """
        rows = np.column_stack([self.matrix * held, self.values])
        rows = rows[np.any(rows[:, :-1] != 0, axis=1)]
        pivots: dict[int, int] = {}
        for i, row in enumerate(rows):
            if not row[:-1].any():
                if row[-1] != 0:
                    return None
                continue
            pivots[i] = pivot = int(np.argmax(np.abs(row[:-1]) / np.where(spread > 0, spread, 1)))
            row /= row[pivot]
            removed = np.outer(rows[:, pivot], row)
            removed[i] = 0
            rows -= removed
            rows[np.abs(rows) <= _CANCELLED * np.abs(removed)] = 0
        loadings, offset = np.eye(len(held)), np.zeros(len(held))
        for i, pivot in pivots.items():
            loadings[:, pivot], offset[pivot] = -rows[i, :-1], rows[i, -1]
        return Substitution(loadings, offset, np.isin(np.arange(len(held)), list(pivots.values())))
