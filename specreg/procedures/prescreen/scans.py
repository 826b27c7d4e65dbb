"""Exact searches for one break or one knot, from cumulative sums over the rows sorted by w.

A gain is the fall in the sum of squares that Z(γ) brings: n S(γ) in equation 4.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from specreg.numerics import Flags, Floats, Ints
from specreg.procedures.prescreen.model import Model
from specreg.procedures.prescreen.transforms import Break, Ramp, Threshold

# A squared length found by subtraction means nothing below this share of what it started from.
_LOST = 1e-11
Zones = Sequence[tuple[Floats, Floats]]


def first_largest(gains: Floats) -> Ints:
    """In each row, the first of the largest, so that rounding does not settle a tie."""
    return np.argmax(gains >= gains.max(axis=-1, keepdims=True) * (1 - 1e-13), axis=-1)


def _outside(starts: Floats, ends: Floats, zones: Zones) -> Flags:
    """Whether each interval avoids all the zones, for each response."""
    return np.logical_and.reduce(
        [(ends <= before[:, None]) | (starts >= after[:, None]) for before, after in zones]
    )


def _inverse(values: Floats, floor: Floats) -> Floats:
    """1 / values, and 0 at or below the floor."""
    return np.divide(1.0, values, out=np.zeros(values.shape), where=values > floor)


class Scan(ABC):
    """Responses must be orthogonal to X and to `others`, an orthonormal basis for each of them."""

    nodes: Floats
    usable: Flags
    # Each γ's columns lie in the span of one of `cells` fixed sets of `cell_width` columns.
    cells: int
    cell_width: int

    @abstractmethod
    def curve(
        self, responses: Floats, others: Floats | None = None, zones: Zones = ()
    ) -> tuple[Floats, Floats]:
        """The best γ from each node up to the next, and its gain, which is 0 if there is none."""

    def best(
        self, responses: Floats, others: Floats | None = None, zones: Zones = ()
    ) -> tuple[Floats, Floats]:
        """The best γ for each response, and its gain."""
        places, gains = self.curve(responses, others, zones)
        at = np.arange(len(gains)), first_largest(np.where(self.usable, gains, -1))
        return places[at], gains[at]


class BreakScan(Scan):
    """Equation 4 at every distinct value of w in the range."""

    def __init__(self, model: Model, term: Break) -> None:
        self.nodes = term.nodes
        self.cells, self.cell_width = len(self.nodes), term.width
        self._order = np.argsort(term.w)
        self._last = np.searchsorted(term.w[self._order], self.nodes, "right") - 1
        # Any basis of the shifting columns gives the same gains; an orthonormal one keeps digits.
        shifting = np.linalg.qr(model.weigh(term.shifting.copy()).T)[0].T
        self._shifting = shifting.take(self._order, axis=1)
        basis = model.basis.take(self._order, axis=1)
        self._gram, whole = _break_gram(self._shifting, basis, self._last)
        if term.width > 1 and model.spans(term.shifting):
            # The rows above γ then give the same MZ but for its sign, and cancel less near the top.
            above = np.maximum(model.n - 2 - self._last, 0)
            gram, mirror = _break_gram(self._shifting[:, ::-1], basis[:, ::-1], above)
            top = (above < self._last) & (self._last < model.n - 1)
            self._gram, whole = np.where(top, gram, self._gram), np.where(top, mirror, whole)
        self._floor = _LOST * whole
        self._factors = _eliminate(self._gram, self._floor)
        self.usable = self._factors[1][0] > 0

    def _sums(self, vectors: Floats) -> list[Floats]:
        ordered = vectors.take(self._order, axis=-1)
        return [np.cumsum(ordered * row, -1).take(self._last, axis=-1) for row in self._shifting]

    def curve(
        self, responses: Floats, others: Floats | None = None, zones: Zones = ()
    ) -> tuple[Floats, Floats]:
        multipliers, inverses = self._factors
        if others is not None:
            overlap = np.array(self._sums(others))
            gram = self._gram[:, :, None] - np.einsum("ibrm,jbrm->ijbm", overlap, overlap)
            multipliers, inverses = _eliminate(gram, self._floor)
        sums = self._sums(responses)
        gains = np.zeros(sums[0].shape)
        for j, score in enumerate(sums):
            for i in range(j):
                score -= multipliers[j, i] * sums[i]
            gains += score * score * inverses[j]
        if zones:
            gains *= _outside(self.nodes, self.nodes, zones)
        return np.broadcast_to(self.nodes, gains.shape), gains


def _break_gram(shifting: Floats, basis: Floats, last: Ints) -> tuple[Floats, Floats]:
    """Z'MZ and the diagonal of Z'Z, for the breaks after the rows in `last`."""
    gram = np.array([np.cumsum(shifting * row, -1)[:, last] for row in shifting])
    whole = np.einsum("jjm->jm", gram).copy()
    for row in basis:
        overlap = np.cumsum(shifting * row, -1)[:, last]
        gram -= overlap[:, None] * overlap
    return gram, whole


def _eliminate(gram: Floats, floor: Floats) -> tuple[Floats, Floats]:
    """L and 1 / D in gram = LDL', over the first two axes. 1 / D is 0 if gram is singular."""
    work, inverses = gram.copy(), np.empty(gram.shape[1:])
    for j in range(len(gram)):
        inverses[j] = _inverse(work[j, j], floor[j])
        work[j + 1 :, j] *= inverses[j]
        work[j + 1 :, j + 1 :] -= work[j + 1 :, j, None] * work[j, None, j + 1 :]
    return work, inverses * np.all(inverses > 0, axis=0)


class _Knots:
    """Products with z = max(γ − w, 0) and d = 1(w ≤ γ) at each node, for rows sorted by w.

    No row lies between nodes, so z grows there by d times the step. Adding up those steps avoids
    the cancellation in γ Σv − Σwv.
    """

    def __init__(self, w: Floats, nodes: Floats, root_weights: Floats | None) -> None:
        self.steps = np.diff(nodes)
        self._last = np.searchsorted(w, nodes, "right") - 1
        self._first = nodes[0] - w[: self._last[0] + 1]
        self._root_weights = root_weights

    def _sums(self, vectors: Floats) -> tuple[Floats, Floats]:
        with_d = np.cumsum(vectors, -1).take(self._last, axis=-1)
        with_z = np.empty(with_d.shape)
        with_z[..., 0] = vectors[..., : len(self._first)] @ self._first
        np.multiply(with_d[..., :-1], self.steps, out=with_z[..., 1:])
        return np.cumsum(with_z, -1, out=with_z), with_d

    def products(self, vectors: Floats) -> tuple[Floats, Floats]:
        """v'z and v'd."""
        return self._sums(vectors if self._root_weights is None else vectors * self._root_weights)

    def gram(self, basis: Floats) -> Floats:
        """z'Mz, z'Md, d'Md, z'z and d'd, as rows."""
        weights = np.ones(basis.shape[1]) if self._root_weights is None else self._root_weights**2
        zd, dd = self._sums(weights)
        start = weights[: len(self._first)] @ self._first**2
        zz = np.cumsum(np.r_[start, self.steps * (zd[:-1] + zd[1:])])
        gram = np.array([zz, zd, dd, zz, dd])
        for row in basis:
            with_z, with_d = self.products(row)
            gram[0] -= with_z * with_z
            gram[1] -= with_z * with_d
            gram[2] -= with_d * with_d
        return gram


class RampScan(Scan):
    """The best knot at or between the values of w.

    Between two nodes the ramp is z + δd. The regression on z and d gives the only maximum in δ,
    as the ratio of their coefficients; if that falls outside the interval, an end is best.
    """

    def __init__(self, model: Model, term: Ramp) -> None:
        self.nodes = term.nodes
        self.cells, self.cell_width = len(self.nodes) - 1, 2
        self._order = order = np.argsort(term.w)
        w, basis = term.w[order], model.basis.take(order, axis=1)
        roots = None if model.root_weights is None else model.root_weights[order]
        self._knots = _Knots(w, self.nodes, roots)
        self._steps = np.r_[self._knots.steps, 0]
        self._gram = gram = self._knots.gram(basis)
        if np.any(gram[0] < 1e-6 * gram[3]) and model.spans(np.array([w * 0 + 1, term.w])):
            # Beside 1 and w, max(w − γ, 0) gives the same Mz, and cancels less near the top.
            flipped = _Knots(-w[::-1], -self.nodes[::-1], None if roots is None else roots[::-1])
            zz, zd, dd, whole_z, whole_d = flipped.gram(basis[:, ::-1])[:, ::-1]
            zd, dd, whole_d = np.roll([zd, dd, whole_d], -1, axis=1)
            mirror = np.array([zz, -zd - self._steps * dd, dd, whole_z, whole_d])
            self._gram = gram = np.where(whole_z < gram[3], mirror, gram)
        self._factors = self._factor(gram[0], gram[1], gram[2])
        self.usable = self._factors[0] > 0

    def _factor(self, zz: Floats, zd: Floats, dd: Floats) -> tuple[Floats, Floats, Floats]:
        over_zz = _inverse(zz, _LOST * self._gram[3])
        d_on_z = zd * over_zz
        return over_zz, d_on_z, _inverse(dd - zd * d_on_z, _LOST * self._gram[4]) * (over_zz > 0)

    def curve(
        self, responses: Floats, others: Floats | None = None, zones: Zones = ()
    ) -> tuple[Floats, Floats]:
        over_zz, d_on_z, over_dd = self._factors
        if others is not None:
            with_z, with_d = self._knots.products(others.take(self._order, axis=-1))
            over_zz, d_on_z, over_dd = self._factor(
                self._gram[0] - np.einsum("brm,brm->bm", with_z, with_z),
                self._gram[1] - np.einsum("brm,brm->bm", with_z, with_d),
                self._gram[2] - np.einsum("brm,brm->bm", with_d, with_d),
            )
        with_z, with_d = self._knots.products(responses.take(self._order, axis=-1))
        with_d -= with_z * d_on_z
        on_z, on_d = with_z * over_zz, with_d * over_dd
        gains = with_z * on_z
        on_z -= on_d * d_on_z
        with np.errstate(divide="ignore", invalid="ignore"):
            shift = on_d / on_z
        # A shift within rounding of either end is that end.
        between = (shift > 1e-9 * self._steps) & (shift < (1 - 1e-9) * self._steps)
        if zones:
            gains *= _outside(self.nodes, self.nodes, zones)
            between &= _outside(self.nodes, np.r_[self.nodes[1:], np.inf], zones)
        at = np.nonzero(between)
        gains[at] += with_d[at] * on_d[at]
        places = np.tile(self.nodes, (len(gains), 1))
        places[at] += shift[at]
        return places, gains


def scan_for(model: Model, term: Threshold) -> Scan:
    """The exact search that suits a break or a ramp."""
    if isinstance(term, Break):
        return BreakScan(model, term)
    assert isinstance(term, Ramp)
    return RampScan(model, term)
