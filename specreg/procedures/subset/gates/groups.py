"""Tests that fit two groups of rows apart (conditions VII and VIII)."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from specreg.numerics import Flags, Floats, Ints
from specreg.numerics.distributions import f_critical, f_tail
from specreg.procedures.subset.fits import Fits
from specreg.procedures.subset.gates.base import Diagnostic, Reading


@dataclass(frozen=True)
class _TwoGroups(Diagnostic):
    """An F test, suspended for a candidate that cannot be fitted in either group (footnote 8)."""

    reason = "rank_deficient_group"

    def vectors(self, fits: Fits) -> int:
        return 0

    @abstractmethod
    def split(self, mark: Floats) -> tuple[Ints, Ints]: ...

    @abstractmethod
    def ratio(self, fits: Fits, first: Floats, second: Floats) -> Floats: ...

    def read(self, fits: Fits) -> Reading:
        if min(self.df(fits)) < 1:
            return Reading.suspended(fits)
        parts = fits.system.parts(self.key, self.split)
        (first, lost), (second, lost_too) = (fits.ssr_in(part) for part in parts)
        suspended: Flags = lost | lost_too | fits.exact
        statistic = np.where(suspended, np.nan, self.ratio(fits, first, second))
        return Reading.at_most(statistic, f_critical(self.level, *self.df(fits)))

    def p_value(self, fits: Fits, statistic: float) -> float:
        return f_tail(statistic, *self.df(fits))


@dataclass(frozen=True)
class Chow(_TwoGroups):
    """Equation 14."""

    key = "chow"
    first: str | None = None  # the condition that picks the first group, as written

    def describe(self) -> str:
        where = f"where {self.first}" if self.first else "in the first half of the rows"
        return f"the coefficients {where} and elsewhere do not differ, at {self.level:g}"

    def split(self, mark: Floats) -> tuple[Ints, Ints]:
        return np.flatnonzero(mark), np.flatnonzero(mark == 0)

    def ratio(self, fits: Fits, first: Floats, second: Floats) -> Floats:
        above, below = self.df(fits)
        return np.maximum(fits.ssr / (first + second) - 1, 0) * below / above

    def df(self, fits: Fits) -> tuple[int, ...]:
        return fits.free, fits.df - fits.free

    def read(self, fits: Fits) -> Reading:
        # A resample can leave a group empty.
        divided = 0 < np.count_nonzero(fits.problem.marks[self.key]) < fits.problem.n
        return super().read(fits) if divided else Reading.suspended(fits)


@dataclass(frozen=True)
class GoldfeldQuandt(_TwoGroups):
    """Equation 15: one-sided, the first `size` rows over the last, in the order of the mark."""

    key = "goldfeld_quandt"
    size: int
    order_by: str | None = None

    def describe(self) -> str:
        order = f", by {self.order_by}," if self.order_by else ""
        return (
            f"the first {self.size} rows{order} have no larger a variance than the last "
            f"{self.size}, at {self.level:g}"
        )

    def split(self, mark: Floats) -> tuple[Ints, Ints]:
        order = np.argsort(mark, kind="stable")
        return order[: self.size], order[-self.size :]

    def ratio(self, fits: Fits, first: Floats, second: Floats) -> Floats:
        return first / second

    def df(self, fits: Fits) -> tuple[int, ...]:
        return (self.size - fits.free,) * 2
