"""How the model follows the data: turning points (X), dynamics (footnote 5), and fit (XI)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from specreg.numerics import Floats
from specreg.procedures.subset.criteria import LABELS, Rank
from specreg.procedures.subset.dynamics import largest_root, simulation_error
from specreg.procedures.subset.fits import Fits
from specreg.procedures.subset.gates.base import (
    ON_THE_LIMIT,
    Change,
    Check,
    Gate,
    Reading,
    new_limit,
    verdict,
)

MEASURES = {"rmse": "root mean squared error", "mape": "mean absolute percentage error"}
_FEEDBACK = Check("suspended", reason="feedback")


def _unless_feedback(fits: Fits, statistic: Floats) -> Floats:
    return np.where(fits.holds(fits.problem.feedback), np.nan, statistic)


@dataclass(frozen=True)
class TurningPoints(Gate):
    """Inequalities 20 to 23. The statistic counts the turning points that the fit misses."""

    key = "turning_points"
    serial = True
    threshold: float
    allow: int = 0

    def describe(self) -> str:
        count = f"all but {self.allow}" if self.allow else "each"
        return f"the fit follows {count} of the turns of {100 * self.threshold:g}% or more"

    def read(self, fits: Fits) -> Reading:
        return Reading.at_most(self._count(fits)[1], self.allow)

    def check(self, fits: Fits) -> Check | None:
        turns, missed = (int(count[0]) for count in self._count(fits))
        admit = Change("set", "tests.turning_points.allow", missed)
        return verdict(self.read(fits), admit, count=turns)

    def _count(self, fits: Fits) -> tuple[Floats, Floats]:
        y = fits.observed
        steps = np.diff(y) * (np.diff(fits.problem.periods) == 1)
        before, after = steps[:, :-1], steps[:, 1:]
        large = np.minimum(np.abs(before), np.abs(after)) >= self.threshold * np.abs(y[:, 1:-1])
        turns = (before * after < 0) & large
        # Two rows with the same regressors have the same fit, whatever rounding says.
        moves = np.diff(fits.fitted) * np.sign(steps)
        followed = moves > 1e-10 * np.abs(steps)
        missed = turns & ~(followed[:, :-1] & followed[:, 1:])
        return turns.sum(axis=1, dtype=float), missed.sum(axis=1, dtype=float)


@dataclass(frozen=True)
class StableLags(Gate):
    """Schur's condition: the lag polynomial's inverse roots lie inside a circle."""

    key = "stable_lags"
    max_root: float = 1.0

    def vectors(self, fits: Fits) -> int:
        return 0

    def describe(self) -> str:
        return f"each inverse root of the lag polynomial has a modulus below {self.max_root:g}"

    def read(self, fits: Fits) -> Reading:
        root = _unless_feedback(fits, largest_root(fits))
        return Reading(root, self.max_root, root >= self.max_root * (1 - ON_THE_LIMIT))

    def check(self, fits: Fits) -> Check | None:
        if not fits.holds(tuple(fits.problem.own_lags))[0]:
            return None
        if fits.holds(fits.problem.feedback)[0]:
            return _FEEDBACK
        reading = self.read(fits)
        admit = new_limit("tests.stable_lags.max_root", reading)
        inside = admit.value is not None and admit.value <= 1
        return verdict(reading, admit if inside else Change("remove", "tests.stable_lags"))


@dataclass(frozen=True)
class DynamicSimulation(Gate):
    """The final test: the model, fed its own past values, stays close to the data."""

    key = "dynamic_simulation"
    serial = True
    max: float
    measure: str = "rmse"

    def describe(self) -> str:
        return f"the dynamic simulation's {MEASURES[self.measure]} is at most {self.max:g}"

    def read(self, fits: Fits) -> Reading:
        error = _unless_feedback(fits, simulation_error(fits)[self.measure])
        return Reading.at_most(error, self.max)

    def check(self, fits: Fits) -> Check | None:
        if fits.holds(fits.problem.feedback)[0]:
            return _FEEDBACK
        reading = self.read(fits)
        return verdict(reading, new_limit(f"tests.{self.key}.max", reading), method=self.measure)


@dataclass(frozen=True)
class Threshold(Gate):
    """θ of equation 24, and of footnote 11."""

    key = "threshold"
    by: str
    limit: float

    @classmethod
    def of(cls, rank: Rank) -> tuple[Threshold, ...]:
        return () if rank.threshold is None else (cls(rank.by, rank.threshold),)

    def vectors(self, fits: Fits) -> int:
        return 0

    def describe(self) -> str:
        return f"{LABELS[self.by]} is at {'least' if self._floor else 'most'} {self.limit:g}"

    @property
    def _floor(self) -> bool:
        return self.by == "adjusted_r2"

    def read(self, fits: Fits) -> Reading:
        score = fits.problem.criterion.score(fits.loss)
        return Reading(score, self.limit, score < self.limit if self._floor else score > self.limit)

    def check(self, fits: Fits) -> Check | None:
        reading = self.read(fits)
        if self._floor:
            return verdict(reading, new_limit("rank.min", reading, up=False))
        return verdict(reading, new_limit("rank.max", reading, digits=5))
