"""The value of γ with the least sum of squares, for one response or for a stack of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from specreg.numerics import Flags, Floats, Ints
from specreg.procedures.prescreen.descent import descend
from specreg.procedures.prescreen.grid import Grid
from specreg.procedures.prescreen.model import Model, blocks
from specreg.procedures.prescreen.scans import Scan, first_largest, scan_for
from specreg.procedures.prescreen.transforms import Break, Motion, Ramp, Threshold

# Relative falls in the sum of squares at which to stop. A draw needs γ only to a small share of
# its standard error.
_FIT_TOLERANCE, _DRAW_TOLERANCE = 1e-15, 1e-9
# Rows times starting points that one profile, or one round of starts, may cost.
_EFFORT = 4_000_000


@dataclass(frozen=True)
class Curve:
    """The least sum of squares at increasing values of one parameter."""

    values: Floats
    ssr: Floats


@dataclass(frozen=True)
class Optimum:
    """The best γ and each parameter's profile."""

    gamma: Floats
    curves: list[Curve]


class Search:
    """All that does not depend on y, made once and used for every draw.

    Responses are rows of My.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.scans = {
            t: scan_for(model, term)
            for t, term in enumerate(model.terms)
            if isinstance(term, Threshold)
        }
        self.only_scan: Scan | None = self.scans.get(0) if len(model.terms) == 1 else None

    @cached_property
    def grid(self) -> Grid:
        """The grid, which a lone break or ramp never needs."""
        return Grid(self.model)

    @property
    def exact(self) -> bool:
        """Whether `optimum` is proven to be the global one."""
        if self.only_scan or self.grid.exhaustive:
            return True
        # The profile of a break then tries all its values, each with an exact scan for the other.
        terms = self.model.terms
        return len(terms) == len(self.scans) == 2 and any(
            isinstance(term, Break) and self._affords(len(term.nodes)) for term in terms
        )

    def _affords(self, starts: int) -> bool:
        return starts * self.model.n <= _EFFORT

    def best(
        self, responses: Floats, starts: int = 4, tolerance: float = _DRAW_TOLERANCE
    ) -> Floats:
        """γ for each response, refined from as many as `starts` local optima of the grid."""
        if self.only_scan:
            return self.only_scan.best(responses)[0][:, None]
        grid, found, done = self.grid, [], 0
        for gains in grid.gains(grid.scores(responses)):
            if grid.exhaustive:
                found.append(grid.points[first_largest(gains)])
                continue
            rows, points = grid.peaks(gains, starts)
            points, ssr = self._refine(points, responses[done:], rows, tolerance)
            order = np.lexsort((ssr, rows))
            found.append(points[order[np.searchsorted(rows, np.arange(len(gains)))]])
            done += len(gains)
        return self._in_order(np.concatenate(found))

    def optimum(self, response: Floats) -> Optimum:
        """The best γ for the data. The profiles check it, and mend it if they find a better."""
        responses, total = response[None], float(response @ response)
        if self.only_scan:
            return self._scanned(self.only_scan, responses, total)
        starts = int(np.clip(_EFFORT // self.model.n, 4, 50))
        gamma = self.best(responses, starts, _FIT_TOLERANCE)
        on_grid = self._on_grid(responses)
        traces = [self._trace(j, responses, on_grid, dense=True) for j in range(gamma.shape[1])]
        if not self.grid.exhaustive:
            rivals = np.concatenate([points[_dips(ssr)[:starts]] for points, ssr in traces])
            rivals = np.concatenate([gamma, rivals])
            rivals, ssr = self._refine(
                rivals, responses, np.zeros(len(rivals), int), _FIT_TOLERANCE
            )
            gamma = self._in_order(rivals[[np.argmax(ssr <= ssr.min() * (1 + 1e-14))]])
        least = self.model.fit(gamma, responses).ssr
        curves = []
        for j, (points, ssr) in enumerate(traces):
            values, at = np.unique(np.r_[gamma[0, j], points[:, j]], return_index=True)
            curves.append(Curve(values, np.r_[least, ssr][at]))
        return Optimum(gamma[0], curves)

    def traces(self, j: int) -> bool:
        """Whether parameter j's profile has the others at their best, not just at grid points."""
        return len(self.model.parameters) == 1 or self._affords(len(self.grid.axes[j]))

    def curve(self, j: int, response: Floats) -> Curve:
        """One profile, at the grid's values alone, for a simulated response."""
        responses, total = response[None], float(response @ response)
        if self.only_scan:
            return self._scanned(self.only_scan, responses, total).curves[0]
        points, ssr = self._trace(j, responses, self._on_grid(responses), dense=False)
        return Curve(points[:, j], ssr)

    def _on_grid(self, responses: Floats) -> Floats:
        gains = next(self.grid.gains(self.grid.scores(responses)))
        return np.vecdot(responses, responses) - gains[0]

    def _scanned(self, scan: Scan, responses: Floats, total: float) -> Optimum:
        places, gains = (part[0, scan.usable] for part in scan.curve(responses))
        gamma, ssr, term = places[[first_largest(gains)]], total - gains, self.model.terms[0]
        if isinstance(term, Ramp) and len(places) < 100 and self._affords(200):
            # The profile bends between a few far-apart values of w.
            more = term.axis(0, 200)[:, None]
            fits = [
                self.model.fit(more[at], responses).ssr for at in blocks(len(more), self.model.n)
            ]
            places, first = np.unique(np.r_[places, more[:, 0]], return_index=True)
            ssr = np.concatenate([ssr, *fits])[first]
        return Optimum(gamma, [Curve(places[np.isfinite(ssr)], ssr[np.isfinite(ssr)])])

    def _trace(
        self, j: int, responses: Floats, on_grid: Floats, *, dense: bool
    ) -> tuple[Floats, Floats]:
        """The best γ and its sum of squares, with parameter j held at each of many values."""
        grid, term = self.grid, self.model.terms[self.model.term_of[j]]
        order = np.lexsort((on_grid, grid.points[:, j]))
        values, first = np.unique(grid.points[order, j], return_index=True)
        points, ssr = grid.points[order[first]], on_grid[order[first]]
        if len(grid.axes) == 1 or grid.exhaustive or not self.traces(j):
            return points, ssr
        if dense and isinstance(term, Threshold) and self._affords(len(term.nodes)):
            fine = term.axis(0, max(2 * len(term.nodes) - 1, 61))
            fine = fine if self._affords(len(fine)) else term.nodes
            points = points.take(np.searchsorted(values, fine), axis=0, mode="clip")
            points[:, j] = fine
        rows = np.zeros(len(points), int)
        points, ssr = self._refine(points, responses, rows, _DRAW_TOLERANCE, held=j)
        keep = np.isfinite(ssr) & (self._in_order(points.copy())[:, j] == points[:, j])
        return points[keep], ssr[keep]

    def _in_order(self, gamma: Floats) -> Floats:
        for i, j in self.model.exchangeable():
            gamma[:, [i, j]] = np.sort(gamma[:, [i, j]], axis=1)
        return gamma

    def _refine(
        self, starts: Floats, responses: Floats, rows: Ints, tolerance: float, held: int = -1
    ) -> tuple[Floats, Floats]:
        """The local optimum from each start, for the response in its row."""
        parts = [
            self._settle(starts[some].copy(), responses[rows[some]], tolerance, held)
            for some in blocks(len(starts), self.model.n)
        ]
        return np.concatenate([g for g, _ in parts]), np.concatenate([ssr for _, ssr in parts])

    def _settle(
        self, gamma: Floats, responses: Floats, tolerance: float, held: int
    ) -> tuple[Floats, Floats]:
        """Take turns at each parameter that is not smooth, then at all that have a derivative."""
        parameters = self.model.parameters
        rough = [j for j, p in enumerate(parameters) if j != held and p.motion is not Motion.SMOOTH]
        ssr, on = np.full(len(gamma), np.inf), np.arange(len(gamma))
        for _ in range(50):
            points, own = gamma[on], responses[on]
            for j in rough:
                points[:, j] = self._turn(j, points, own, held)
            free = self._free(points, held)
            points, now = descend(self.grid, points, own, free, tolerance, 4 if rough else 200)
            improved = now < ssr[on] * (1 - 10 * tolerance)
            gamma[on], ssr[on] = points, now
            on = on[improved]
            if not rough or not len(on) or self._one_turn_settles(held):
                break
        return gamma, ssr

    def _one_turn_settles(self, held: int) -> bool:
        loose = [t for j, t in enumerate(self.model.term_of) if j != held]
        return len(loose) == 1 and loose[0] in self.scans

    def _free(self, gamma: Floats, held: int) -> Flags:
        """The parameters that Gauss-Newton may move: not a knot that rests on a value of w."""
        model = self.model
        free = np.tile([p.differentiable for p in model.parameters], (len(gamma), 1))
        for j, t in enumerate(model.term_of):
            term = model.terms[t]
            if j == held:
                free[:, j] = False
            elif isinstance(term, Ramp):
                at = np.searchsorted(term.nodes, gamma[:, j])
                free[:, j] = term.nodes.take(at, mode="clip") != gamma[:, j]
        return free

    def _turn(self, j: int, gamma: Floats, responses: Floats, held: int) -> Floats:
        """The best value of parameter j with the others fixed."""
        model, t = self.model, self.model.term_of[j]
        term = model.terms[t]
        if isinstance(term, Threshold):
            rest = model.fit(gamma, responses, without=t)
            zones = [term.zone(gamma[:, i]) for i in model.siblings(t)]
            if (min(j, held), max(j, held)) in model.exchangeable():
                # The profile of the lower of two knots keeps the other above it.
                before, after = term.zone(gamma[:, held])
                zones.append((before - np.inf, after) if j > held else (before, after + np.inf))
            places, gains = self.scans[t].best(rest.residuals, rest.basis, zones)
            return np.where(gains > 0, places, gamma[:, j])
        if model.parameters[j].motion is Motion.LISTED:
            return self._try(j, gamma, responses, np.tile(self.grid.axes[j], (len(gamma), 1)))
        gamma, reach = gamma.copy(), self.grid.spacing(gamma)[:, [j]]
        for zoom in range(4):
            values = gamma[:, [j]] + reach / 4**zoom * np.linspace(-1, 1, 9)
            values = np.clip(np.delete(values, 4, axis=1), model.low[j], model.high[j])
            gamma[:, j] = self._try(j, gamma, responses, values)
        return gamma[:, j]

    def _try(self, j: int, gamma: Floats, responses: Floats, values: Floats) -> Floats:
        """The best of parameter j's present value and the others in its row of `values`."""
        best, trial = gamma[:, j].copy(), gamma.copy()
        least = self.model.fit(gamma, responses).ssr
        for column in values.T:
            trial[:, j] = column
            ssr = self.model.fit(trial, responses).ssr
            better = ssr < least * (1 - 1e-14)
            best[better], least[better] = column[better], ssr[better]
        return best


def _dips(ssr: Floats) -> Ints:
    """Where a curve has its local minima, the lowest first."""
    walls = np.r_[np.inf, ssr, np.inf]
    at = np.flatnonzero((ssr <= walls[:-2]) & (ssr <= walls[2:]))
    return at[np.argsort(ssr[at], kind="stable")]
