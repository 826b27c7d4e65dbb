"""The searched columns z(γ, w) of McFadden's equation 1.

Every method takes a stack of parameter vectors, one row for each, so that many grid points or
bootstrap draws are handled at once.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np

from specreg.numerics import Floats, Ints

ALL_ROWS = slice(None)


class Motion(Enum):
    """How the columns move with a parameter, which decides the search and the valid errors."""

    SMOOTH = "smooth"
    KINKED = "kinked"
    JUMPING = "jumping"
    LISTED = "listed"


@dataclass(frozen=True)
class Parameter:
    """One element of γ and the closed range that it is sought in."""

    name: str
    low: float
    high: float
    motion: Motion

    @property
    def differentiable(self) -> bool:
        """Whether McFadden's assumption A.4 can hold."""
        return self.motion in (Motion.SMOOTH, Motion.KINKED)


class Transform(ABC):
    """A family of `width` columns. Terms of one `family` differ in their parameters alone."""

    parameters: tuple[Parameter, ...]
    width: int = 1
    family: Hashable = None

    @abstractmethod
    def columns(self, gamma: Floats, rows: slice = ALL_ROWS) -> Floats:
        """z(γ, w), as a new array of shape (stack, width, rows)."""

    def derivative(self, gamma: Floats, beta: Floats, index: int) -> Floats:
        """The derivative of z(γ, w)·β in one parameter: a column of D in equation 8."""
        parameter = self.parameters[index]
        span = parameter.high - parameter.low
        step = 6e-6 * np.clip(np.abs(gamma[:, index]), 1e-3 * span, span)
        above, below = gamma.copy(), gamma.copy()
        above[:, index] = np.minimum(gamma[:, index] + step, parameter.high)
        below[:, index] = np.maximum(gamma[:, index] - step, parameter.low)
        change = np.einsum("bq,bqn->bn", beta, self.columns(above) - self.columns(below))
        return change / (above - below)[:, [index]]

    def axis(self, index: int, size: int) -> Floats:
        """At most `size` increasing values that cover a parameter's range."""
        parameter = self.parameters[index]
        return np.linspace(parameter.low, parameter.high, size)


def box_cox(logs: Floats, power: Floats) -> Floats:
    """(w^γ − 1) / γ from log w."""
    # At so small a power the formula gives its limit, log w, to the last bit.
    power = np.where(power == 0, 1e-100, power)
    return np.expm1(power * logs) / power


def box_cox_derivative(logs: Floats, power: Floats) -> Floats:
    """The derivative of (w^γ − 1) / γ in γ, by its series where the formula cancels."""
    x = power * logs
    small = np.abs(x) < 1e-3
    safe = np.where(small, 1.0, x)
    grown = np.expm1(safe)
    ratio = (safe * (grown + 1) - grown) / (safe * safe)
    return logs**2 * np.where(small, 1 / 2 + x * (1 / 3 + x * (1 / 8 + x / 30)), ratio)


class BoxCox(Transform):
    """The Box-Cox transform of w / exp(centre).

    Beside a constant any centre gives the same fit. The mean of log w keeps the digits that
    w^γ − 1 loses when w is far from 1.
    """

    def __init__(self, w: Floats, parameter: Parameter, centre: float, family: Hashable) -> None:
        self.logs = np.log(w) - centre
        self.centre = centre
        self.parameters = (parameter,)
        self.family = family

    def columns(self, gamma: Floats, rows: slice = ALL_ROWS) -> Floats:
        return box_cox(self.logs[rows], gamma)[:, None]

    def derivative(self, gamma: Floats, beta: Floats, index: int) -> Floats:
        return beta * box_cox_derivative(self.logs, gamma)


class Decay(Transform):
    """exp(−γw)."""

    def __init__(self, w: Floats, parameter: Parameter, family: Hashable) -> None:
        self.w = w
        self.parameters = (parameter,)
        self.family = family

    def columns(self, gamma: Floats, rows: slice = ALL_ROWS) -> Floats:
        return np.exp(-gamma * self.w[rows])[:, None]

    def derivative(self, gamma: Floats, beta: Floats, index: int) -> Floats:
        return -beta * self.w * np.exp(-gamma * self.w)

    def axis(self, index: int, size: int) -> Floats:
        # The column's shape follows γ itself near zero, and log γ far from it.
        parameter, spread = self.parameters[0], np.ptp(self.w)
        ends = np.array([parameter.low, parameter.high])
        first, last = np.arcsinh(ends * spread)
        values = np.sinh(np.linspace(first, last, size)) / spread
        values[[0, -1]] = ends
        return values


class Formula(Transform):
    """A user's function of named columns and named parameters."""

    def __init__(
        self,
        function: Callable[[Mapping[str, Floats]], Floats],
        inputs: Mapping[str, Floats],
        parameters: tuple[Parameter, ...],
    ) -> None:
        self.function = function
        self.inputs = inputs
        self.parameters = parameters

    def columns(self, gamma: Floats, rows: slice = ALL_ROWS) -> Floats:
        values = {name: column[rows] for name, column in self.inputs.items()}
        n = len(next(iter(values.values())))
        values |= {p.name: gamma[:, [j]] for j, p in enumerate(self.parameters)}
        return np.array(np.broadcast_to(self.function(values), (len(gamma), n)), float)[:, None]

    def axis(self, index: int, size: int) -> Floats:
        low, high = self.parameters[index].low, self.parameters[index].high
        if low < 0 or high < 50 * low or size < 9:
            return np.linspace(low, high, size)
        # Over orders of magnitude the parameter may be a place or a rate: serve both.
        rates = np.geomspace(max(low, 1e-4 * high), high, size // 3 + 2)[1:-1]
        return np.union1d(np.linspace(low, high, size - len(rates)), rates)


class Candidates(Transform):
    """One of a list of column groups, shaped (groups, width, rows); γ counts them from 1."""

    def __init__(self, groups: Floats, name: str, family: Hashable) -> None:
        self.groups = groups
        self.width = groups.shape[1]
        self.parameters = (Parameter(name, 1, len(groups), Motion.LISTED),)
        self.family = family

    def columns(self, gamma: Floats, rows: slice = ALL_ROWS) -> Floats:
        return self.groups[gamma[:, 0].astype(int) - 1, :, rows]

    def axis(self, index: int, size: int) -> Floats:
        return np.arange(1.0, len(self.groups) + 1)


class Threshold(Transform):
    """A transform whose γ is a place on w. Two of a family keep `gap` rows between them."""

    def __init__(self, w: Floats, parameter: Parameter, gap: int, family: Hashable) -> None:
        self.w = w
        self.parameters = (parameter,)
        self.gap = gap
        self.family = family

    @cached_property
    def tally(self) -> tuple[Floats, Ints]:
        """The distinct values of w between two infinities, and the rows up to each."""
        values, counts = np.unique(self.w, return_counts=True)
        return np.r_[-np.inf, values, np.inf], np.cumsum(np.r_[0, counts, 0])

    @cached_property
    def nodes(self) -> Floats:
        """The values of γ at which the rows on either side change."""
        values, parameter = self.tally[0], self.parameters[0]
        return values[(values >= parameter.low) & (values <= parameter.high)]

    def axis(self, index: int, size: int) -> Floats:
        picks = np.linspace(0, len(self.nodes) - 1, min(size, len(self.nodes)))
        return self.nodes[np.round(picks).astype(int)]

    @abstractmethod
    def zone(self, gamma: Floats) -> tuple[Floats, Floats]:
        """The open interval around each γ that the rest of the family must stay out of."""


class Break(Threshold):
    """1(w ≤ γ) times each row of `shifting`: ones for the level, a regressor for a slope."""

    def __init__(
        self, w: Floats, shifting: Floats, parameter: Parameter, gap: int, family: Hashable
    ) -> None:
        super().__init__(w, parameter, gap, family)
        self.shifting = shifting
        self.width = len(shifting)

    def columns(self, gamma: Floats, rows: slice = ALL_ROWS) -> Floats:
        return (self.w[rows] <= gamma)[:, None] * self.shifting[:, rows]

    def zone(self, gamma: Floats) -> tuple[Floats, Floats]:
        values, rows = self.tally
        here = rows[np.searchsorted(values, gamma, "right") - 1]
        before = np.searchsorted(rows, here - self.gap, "right") - 1
        after = np.searchsorted(rows, here + self.gap)
        return values.take(before, mode="clip"), values.take(after, mode="clip")


class Ramp(Threshold):
    """max(γ − w, 0)."""

    @cached_property
    def nodes(self) -> Floats:
        """The ends of the range and the values of w between them."""
        values, parameter = self.tally[0], self.parameters[0]
        inside = values[(values > parameter.low) & (values < parameter.high)]
        return np.r_[parameter.low, inside, parameter.high]

    def columns(self, gamma: Floats, rows: slice = ALL_ROWS) -> Floats:
        return np.maximum(gamma - self.w[rows], 0)[:, None]

    def derivative(self, gamma: Floats, beta: Floats, index: int) -> Floats:
        return beta * (self.w <= gamma)

    def axis(self, index: int, size: int) -> Floats:
        nodes = self.nodes
        if len(nodes) >= size:
            return super().axis(index, size)
        parts = (size - 1) // (len(nodes) - 1)
        places = np.arange(parts * (len(nodes) - 1) + 1) / parts
        return np.interp(places, np.arange(len(nodes)), nodes)

    def zone(self, gamma: Floats) -> tuple[Floats, Floats]:
        # A segment has a slope of its own only if it holds two distinct values of w.
        values, rows = self.tally
        last = np.searchsorted(values, gamma, "right") - 1
        first = np.searchsorted(values, gamma)
        before = np.minimum(last - 1, np.searchsorted(rows, rows[last] - self.gap, "right"))
        after = np.maximum(first + 1, np.searchsorted(rows, rows[first - 1] + self.gap))
        return values.take(before, mode="clip"), values.take(after, mode="clip")
