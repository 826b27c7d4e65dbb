"""The order of the rows, and which row lies k periods before each."""

from __future__ import annotations

import numpy as np

from specreg.numerics import Flags, Floats, Ints


class Clock:
    """Rows by unit, then period. A row without a period is not on the clock."""

    def __init__(self, period: Floats, unit: Ints | None, usable: Flags) -> None:
        self.n = len(period)
        rows = np.flatnonzero(usable)
        periods = period[rows].astype(np.int64)
        units = np.zeros(len(rows), np.int64) if unit is None else unit[rows]
        order = np.lexsort((periods, units))
        self.rows: Ints = rows[order]
        self._periods, self._units = periods[order], units[order]

    def repeats(self) -> list[tuple[int, int]]:
        """Pairs of rows that share a unit and a period."""
        same = np.flatnonzero((np.diff(self._periods) == 0) & (np.diff(self._units) == 0))
        return list(zip(self.rows[same].tolist(), self.rows[same + 1].tolist(), strict=True))

    def earlier(self, k: int) -> Ints:
        """For each row of the table, the row k periods before it in its unit, or -1."""
        found = np.full(self.n, -1, dtype=np.int64)
        if len(self.rows):
            # Ranks keep the combined key small, however far apart the periods are.
            both = np.concatenate([self._periods, self._periods - k])
            ranks = np.unique(both, return_inverse=True)[1].reshape(2, -1)
            own, wanted = self._units * len(both) + ranks
            at = np.minimum(np.searchsorted(own, wanted), len(own) - 1)
            found[self.rows] = np.where(own[at] == wanted, self.rows[at], -1)
        return found
