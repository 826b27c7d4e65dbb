"""What every gate has in common."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from specreg.numerics import Flags, Floats
from specreg.procedures.subset.fits import Fits

ON_THE_LIMIT = 1e-11  # a statistic within this share of its limit is on it, whatever rounding says


@dataclass(frozen=True)
class Reading:
    """A gate's statistic for each candidate; NaN where the test cannot be made."""

    statistic: Floats
    critical: ArrayLike
    failed: Flags

    @classmethod
    def at_most(cls, statistic: Floats, critical: ArrayLike) -> Reading:
        return cls(statistic, critical, statistic > np.multiply(critical, 1 + ON_THE_LIMIT))

    @classmethod
    def suspended(cls, fits: Fits) -> Reading:
        return cls.at_most(np.full(len(fits), np.nan), np.nan)

    @property
    def shortfall(self) -> Floats:
        """The distance from the critical value, as a share of it."""
        scale = np.where(np.asarray(self.critical) == 0, 1, np.abs(self.critical))
        return np.fmin(np.abs(self.statistic - np.asarray(self.critical)) / scale, 1e30)


@dataclass(frozen=True)
class Change:
    """An edit to the spec. `key` is a path such as tests.t.level, or a term for drop_sign."""

    action: str  # set, remove, drop_sign, or widen (a bound, so that it takes in `value`)
    key: str
    value: float | None = None

    def __str__(self) -> str:
        if self.value is None:
            return f"{'remove' if self.action == 'remove' else 'drop the sign of'} {self.key}"
        return f"{self.action} {self.key} to {'take in ' * (self.action == 'widen')}{self.value:g}"


@dataclass(frozen=True)
class Check:
    """One gate's verdict on one model."""

    status: str  # passed, failed or suspended
    statistic: float | None = None
    critical: float | None = None
    p_value: float | None = None
    level: float | None = None
    df: tuple[int, ...] = ()
    method: str | None = None
    terms: tuple[str, ...] = ()  # those that the statistic is for
    count: int | None = None  # of residuals beyond the limit, or of turning points
    reason: str | None = None  # for a suspension: a key of `titles.REASONS`
    admit: tuple[Change, ...] = ()  # if it failed, the edits that would let it pass


@dataclass(frozen=True)
class Gate(ABC):
    """`read` judges many candidates at once; `check` spells out the same reading for one."""

    key: ClassVar[str]
    serial: ClassVar[bool] = False  # whether it depends on the rows' order in time

    @property
    def name(self) -> str:
        """Its stage in the funnel."""
        return self.key

    def name_in(self, fits: Fits) -> str:
        """Its name among one model's tests."""
        return self.name

    def vectors(self, fits: Fits) -> int:
        """How many arrays with an entry for each row it needs for each candidate, roughly."""
        return 1

    @abstractmethod
    def describe(self) -> str:
        """What a candidate must do to pass, for the plan."""

    @abstractmethod
    def read(self, fits: Fits) -> Reading: ...

    @abstractmethod
    def check(self, fits: Fits) -> Check | None:
        """None if the gate does not concern the one candidate in `fits`."""


@dataclass(frozen=True)
class Diagnostic(Gate):
    """A test whose null hypothesis must be maintained at `level`."""

    reason: ClassVar[str] = "too_few_rows"  # for which it may be suspended
    level: float = field(kw_only=True)

    @abstractmethod
    def p_value(self, fits: Fits, statistic: float) -> float: ...

    def df(self, fits: Fits) -> tuple[int, ...]:
        return ()

    def check(self, fits: Fits) -> Check | None:
        reading = self.read(fits)
        statistic = only(reading.statistic)
        if math.isnan(statistic):
            return suspension(fits, self.reason)
        p_value = float(self.p_value(fits, statistic))
        return verdict(
            reading,
            new_level(f"tests.{self.key}", p_value),
            p_value=p_value,
            level=self.level,
            df=self.df(fits),
        )


def suspension(fits: Fits, reason: str = "too_few_rows") -> Check:
    return Check("suspended", reason="exact_fit" if fits.exact[0] else reason)


def verdict(reading: Reading, *admit: Change, **particulars: Any) -> Check:
    """The check for a reading of one candidate; `admit` is kept only if it failed."""
    statistic, critical = (
        value if math.isfinite(value) else None
        for value in (only(reading.statistic), only(reading.critical))
    )
    if reading.failed[0]:
        return Check("failed", statistic, critical, admit=admit, **particulars)
    return Check("passed", statistic, critical, **particulars)


def only(values: ArrayLike) -> float:
    return float(np.asarray(values).item())


def unless_exact(fits: Fits, statistic: Floats) -> Floats:
    return np.where(fits.exact, np.nan, statistic)


def new_level(key: str, p_value: float, *, up: bool = False) -> Change:
    """The level at which a test would no longer reject; or with `up`, at which it would."""
    level = rounded(p_value, up=up)
    return Change("set", f"{key}.level", level) if 1e-12 < level < 1 else Change("remove", key)


def new_limit(key: str, reading: Reading, *, up: bool = True, digits: int = 3) -> Change:
    """The limit, under `key`, that would take the statistic in."""
    limit = rounded(only(reading.statistic), up=up, digits=digits)
    removal = Change("remove", key.rpartition(".")[0])
    return Change("set", key, limit) if math.isfinite(limit) else removal


def rounded(value: float, *, up: bool, digits: int = 2) -> float:
    """The nearest number of so many significant digits that is strictly beyond `value`."""
    if value == 0 or not math.isfinite(value):
        return value
    exponent = math.floor(math.log10(abs(value))) - digits + 1
    steps = value / 10.0**exponent
    beyond = math.floor(steps + 1e-9) + 1 if up else math.ceil(steps - 1e-9) - 1
    return float(f"{beyond}e{exponent}")
