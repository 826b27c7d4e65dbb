"""The gain at every point of a grid over γ, from one Gram matrix of all the grid's columns."""

from __future__ import annotations

from collections.abc import Iterator
from math import prod

import numpy as np

from specreg.numerics import Flags, Floats, Ints
from specreg.procedures.prescreen.model import COLLINEAR, Model, blocks
from specreg.procedures.prescreen.transforms import Break, Motion, Threshold

_MOST_COLUMNS = 1024
_MOST_POINTS = 40_000
# Up to this many numbers the columns are kept; past it they are made anew, some rows at a time.
_MOST_KEPT = 8_000_000


def _wanted(model: Model, j: int) -> int:
    parameter, term = model.parameters[j], model.terms[model.term_of[j]]
    if parameter.motion is Motion.LISTED:
        return int(parameter.high)
    if model.n > 50_000:
        return 41
    if isinstance(term, Break):
        return len(term.nodes)
    if isinstance(term, Threshold) or len(model.terms) > 1:
        return 61
    return 121 if parameter.motion is Motion.SMOOTH else 1001


def _axes(model: Model) -> list[Floats]:
    """Values for each parameter. The longest axes give way until the grid is small enough."""
    sizes = [_wanted(model, j) for j in range(len(model.parameters))]
    elastic = [j for j, p in enumerate(model.parameters) if p.motion is not Motion.LISTED]
    most_points = min(_MOST_POINTS, 2_000_000 // model.q**2)
    while any(sizes[j] > 5 for j in elastic):
        terms = zip(model.terms, model.gamma_of, strict=True)
        columns = sum(term.width * prod(sizes[own]) for term, own in terms)
        if columns <= _MOST_COLUMNS and prod(sizes) <= most_points:
            break
        longest = max(sizes[j] for j in elastic)
        for j in elastic:
            sizes[j] = min(sizes[j], longest * 49 // 50)
    return [
        model.terms[t].axis(j - model.gamma_of[t].start, sizes[j])
        for j, t in enumerate(model.term_of)
    ]


def _product(axes: list[Floats]) -> Floats:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


class Grid:
    """`points` are the admissible values of γ; `deficient` counts those that have no fit."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.axes = _axes(model)
        self.shape = tuple(len(axis) for axis in self.axes)
        self._own_points = [_product(self.axes[own]) for own in model.gamma_of]
        self.size = sum(
            t.width * len(p) for t, p in zip(model.terms, self._own_points, strict=True)
        )
        self._kept: list[tuple[slice, Floats]] | None = None
        self.gram = self._measure()
        points = _product(self.axes)
        allowed = model.apart(points)
        for i, j in model.exchangeable():
            allowed &= points[:, i] < points[:, j]
        cells = np.flatnonzero(allowed)
        index = self._columns_at(cells)
        grams = self.gram[index[:, :, None], index[:, None, :]]
        full = np.linalg.eigvalsh(grams)[:, 0] > 1e-10
        self.deficient = int(np.sum(~full))
        self._cells, self._index, self.points = cells[full], index[full], points[cells[full]]
        self._whiten = np.linalg.inv(np.linalg.cholesky(grams[full]))

    @property
    def exhaustive(self) -> bool:
        """Whether the grid holds every value that γ can take."""
        return all(
            len(points) == len(term.nodes)
            if isinstance(term, Break)
            else term.parameters[0].motion is Motion.LISTED
            for term, points in zip(self.model.terms, self._own_points, strict=True)
        )

    def _raw(self) -> Iterator[tuple[slice, Floats]]:
        for rows in blocks(self.model.n, self.size, 500_000):
            terms = zip(self.model.terms, self._own_points, strict=True)
            with np.errstate(all="ignore"):
                parts = [term.columns(points, rows) for term, points in terms]
                flat = np.concatenate([part.reshape(-1, part.shape[-1]) for part in parts])
                self.model.weigh(flat, rows)
            yield rows, flat

    def _partialled(self) -> Iterator[tuple[slice, Floats]]:
        if self._kept is not None:
            yield from self._kept
            return
        for rows, flat in self._raw():
            flat[self._broken] = 0
            flat -= np.dot(self._loadings, self.model.basis[:, rows])
            yield rows, flat

    def _measure(self) -> Floats:
        """The Gram matrix of the columns MZ at unit length, with zeros for those of no use."""
        whole, self._loadings = np.zeros(self.size), np.zeros((self.size, self.model.p))
        for rows, flat in self._raw():
            with np.errstate(all="ignore"):
                whole += np.vecdot(flat, flat)
                self._loadings += flat @ self.model.basis[:, rows].T
        self._broken: Flags = ~np.isfinite(whole)
        self._loadings[self._broken] = 0
        if self.size * self.model.n <= _MOST_KEPT:
            self._kept = list(self._partialled())
        gram = np.zeros((self.size, self.size))
        for _, flat in self._partialled():
            gram += flat @ flat.T
        lengths = np.sqrt(np.diag(gram))
        usable = lengths > 10 * COLLINEAR * np.sqrt(whole)
        self._scales = np.divide(1, lengths, out=np.zeros(self.size), where=usable)
        return gram * self._scales * self._scales[:, None]

    def _columns_at(self, cells: Ints) -> Ints:
        counts = [len(points) for points in self._own_points]
        start, parts = 0, []
        picks = np.unravel_index(cells, counts)
        for term, count, pick in zip(self.model.terms, counts, picks, strict=True):
            parts.append(start + term.width * pick[:, None] + np.arange(term.width))
            start += term.width * count
        return np.concatenate(parts, axis=1)

    def scores(self, responses: Floats) -> Floats:
        """Each response times each of the unit columns."""
        scores = np.zeros((len(responses), self.size))
        for rows, flat in self._partialled():
            scores += responses[:, rows] @ flat.T
        return scores * self._scales

    def gains(self, scores: Floats) -> Iterator[Floats]:
        """The gains at `points`, for some rows of the scores at a time."""
        for some in blocks(len(scores), prod(self.shape) + self._index.size, 1_000_000):
            effects = self._whiten @ np.ascontiguousarray(scores[some].T)[self._index]
            yield np.einsum("cqb,cqb->bc", effects, effects)

    def largest(self, scores: Floats) -> Floats:
        """The largest gain for each row of the scores."""
        return np.concatenate([gains.max(axis=1) for gains in self.gains(scores)])

    def peaks(self, gains: Floats, most: int) -> tuple[Ints, Floats]:
        """The local maxima of each row of gains, the best `most` of them: their rows and γ."""
        dense = np.full((len(gains), prod(self.shape)), -1.0)
        dense[:, self._cells] = gains
        around = dense.reshape(-1, *self.shape)
        for j, parameter in enumerate(self.model.parameters, start=1):
            if parameter.motion is not Motion.LISTED:
                source = np.moveaxis(around, j, 0)
                around = around.copy()
                target = np.moveaxis(around, j, 0)
                np.maximum(target[1:], source[:-1], out=target[1:])
                np.maximum(target[:-1], source[1:], out=target[:-1])
        rows, at = np.nonzero(gains >= around.reshape(dense.shape)[:, self._cells])
        order = np.lexsort((-gains[rows, at], rows))
        rows, at = rows[order], at[order]
        keep = np.arange(len(rows)) - np.searchsorted(rows, rows) < most
        return rows[keep], self.points[at[keep]]

    def spacing(self, gamma: Floats) -> Floats:
        """The larger of the two steps of the grid next to each value."""
        spacing = np.zeros(gamma.shape)
        for j, axis in enumerate(self.axes):
            steps = np.r_[0, np.diff(axis), 0]
            widest = np.maximum(steps[:-1], steps[1:])
            spacing[:, j] = widest.take(np.searchsorted(axis, gamma[:, j]), mode="clip")
        return spacing
