"""A constancy spec to its plan. The spectrum depends on the design alone, so it is found here."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from specreg.data.dataset import Dataset
from specreg.data.sample import INTERCEPT, Design, Sample, Term
from specreg.errors import listing, suggest
from specreg.numerics import Floats
from specreg.numerics.least_squares import ROUNDING, Fit, least_squares
from specreg.numerics.random_walk import RandomWalk, Spectrum
from specreg.procedures.constancy.power import rho_for_envelope
from specreg.spec.expressions import ExpressionError, parse
from specreg.spec.node import Node

_ADVISED_G = (3, 4, 5)
_MOST_CELLS = 300_000_000  # for the smoother, and for eigenvalues that each walk repeats
_INDEFINITE = 1e-10  # a larger negative eigenvalue of G's correlations is not rounding


@dataclass(frozen=True)
class ConstancyPlan:
    sample: Sample
    dependent: Term
    regressors: tuple[Term, ...]
    design: Design
    varying: tuple[int, ...]
    fit: Fit
    walk: RandomWalk
    spectrum: Spectrum
    groups: tuple[int, ...]
    rhos: tuple[float, ...]
    middle_rho: float  # where the envelope is near one half
    level: float
    true_rho: float | None
    true_phi: float

    @property
    def varying_names(self) -> tuple[str, ...]:
        return tuple(self.design.names[column] for column in self.varying)

    @property
    def periods(self) -> int:
        return int(self.sample.period[-1] - self.sample.period[0]) + 1

    def describe(self) -> list[tuple[str, str]]:
        rhos = listing([f"{rho:g}" for rho in self.rhos])
        return [
            ("Model", f"{self.dependent.name} on {listing(self.design.names, most=20)}"),
            ("May drift", listing(self.varying_names, most=20)),
            (
                "Periods",
                f"{self.periods:,}, from {self.sample.label(0)} to {self.sample.label(-1)}",
            ),
            ("Deciding test", f"locally most powerful invariant, at level {self.level:g}"),
            ("Beside it", f"F_g for g = {listing(self.groups, 20)}; point-optimal at rho = {rhos}"),
        ]


def make_plan(spec: Node, data: Dataset) -> ConstancyPlan:
    dependent, regressors = data.variable(spec["dependent"]), data.terms(spec.each("regressors"))
    intercept, level = spec.value["intercept"], float(spec.value["level"])
    if not regressors and not intercept:
        spec["intercept"].problem("the model has no coefficient to test; add `regressors`")
    sample = data.sample(intercept=intercept)
    design = sample.design(regressors, intercept=intercept)
    varying = _varying(spec, sample, regressors, design)
    _check_size(spec, sample, design, len(varying))
    root = _root(spec["G"], [design.names[column] for column in varying]) if "G" in spec else None
    spec.check()
    y = sample.column(dependent)
    fit = least_squares(design.x, y, sample.weights, intercept=intercept)
    if np.abs(fit.residuals).max() <= ROUNDING * np.abs(y).max():
        message = f"the model fits '{dependent.name}' exactly, so there are no residuals to test"
        raise spec["dependent"].error(f"{message}; check the dependent variable and the regressors")
    walk = RandomWalk.of(weighted(design.x, sample), varying, sample.period, root)
    spectrum = walk.spectrum(_largest_g(spec))
    groups = _groups(spec, spectrum)
    middle = rho_for_envelope(spectrum, 0.5, level, walk.largest_rho)
    middle = float(f"{middle if middle < walk.largest_rho else 10 / spectrum.values[0]:.2g}")
    spec.settle("rho", [middle])
    truth = spec.get("simulate")
    _check_rhos([*spec.each("rho"), *(truth.each("rho") if truth else ())], walk, spectrum)
    stated = spec.value_of("simulate", {})
    return ConstancyPlan(
        sample=sample,
        dependent=dependent,
        regressors=tuple(regressors),
        design=design,
        varying=varying,
        fit=fit,
        walk=walk,
        spectrum=spectrum,
        groups=groups,
        rhos=tuple(float(node.value) for node in spec.each("rho")),
        middle_rho=middle,
        level=level,
        true_rho=float(stated["rho"]) if "rho" in stated else None,
        true_phi=float(stated.get("phi", 0)),
    )


def weighted(x: Floats, sample: Sample) -> Floats:
    return x if sample.weights is None else x * np.sqrt(sample.weights)[:, None]


def _largest_g(spec: Node) -> int:
    return max([node.value for node in spec.each("g")] or _ADVISED_G)


def _varying(spec: Node, sample: Sample, regressors: list[Term], design: Design) -> tuple[int, ...]:
    if "varying" not in spec:
        return tuple(range(len(design.names)))
    known: dict[str, tuple[str, ...]] = {name: (name,) for name in design.names}
    known |= {term.name: sample.columns(term) for term in regressors}
    by_tree = {term.tree: term.name for term in regressors}
    names: list[str] = []
    for node in spec["varying"]:
        text = str(node.value).strip()
        try:
            name = text if text in known else by_tree.get(parse(text), text)
        except ExpressionError:
            name = text
        if name not in known:
            mend = "remove `intercept: false`" if name == INTERCEPT else suggest(name, known)
            node.problem(f"'{name}' is not a coefficient of the model; {mend}")
        elif repeated := [column for column in known[name] if column in names]:
            node.problem(f"'{repeated[0]}' is listed twice; keep one")
        else:
            names += known[name]
    spec.check()
    return tuple(design.names.index(name) for name in names)


def _check_size(spec: Node, sample: Sample, design: Design, varying: int) -> None:
    node, width = spec.get("regressors") or spec["dependent"], len(design.names)
    if sample.n < width + 2:
        message = (
            f"testing a model of {width} coefficient{'s' * (width > 1)} needs {width + 2} rows"
        )
        raise node.error(f"{message}, and {sample.n} are used; add rows, or remove terms")
    if sample.n * varying * (varying + width + 4 * (g := _largest_g(spec))) > _MOST_CELLS:
        raise (spec.get("varying") or node).error(
            f"{varying} varying coefficients of {width}, with g = {g} and {sample.n:,} rows, are "
            f"past the limit of {_MOST_CELLS:,} values; list fewer under `varying`, or lower g"
        )
    sample.require_rank(design, node)


def _root(node: Node, names: list[str]) -> Floats | None:
    """S with S S' = G and as many columns as G has rank; None after recording a problem."""
    size, value = len(names), node.value
    rows = value if isinstance(value, list) else [value] * size
    shapes = {len(row) if isinstance(row, list) else None for row in rows}
    if len(rows) != size or shapes not in ({None}, {size}):
        node.problem(
            f"G must be {size} by {size}, for {listing(names)}; give {size} rows of {size} "
            f"numbers, or the {size} numbers of its diagonal"
        )
        return None
    matrix = np.array(rows, dtype=float)
    matrix = np.diag(matrix) if matrix.ndim == 1 else matrix
    if not matrix.any() or not 1e-100 < np.abs(matrix).max() < 1e100:
        node.problem("G's largest entry must lie between 1e-100 and 1e100; its scale is free")
        return None
    # Judged as correlations, so that a coefficient in small units is not taken for a constant one.
    scale = np.sqrt(np.abs(matrix.diagonal()))
    unit = matrix / np.outer(*[np.where(scale > 0, scale, 1e-120)] * 2)
    if np.abs(unit - unit.T).max() > _INDEFINITE:
        node.problem("G is a covariance, so it must be symmetric; make G[i][j] equal G[j][i]")
        return None
    values, vectors = np.linalg.eigh(unit)
    if values[0] < -_INDEFINITE:
        node.problem(
            "G is not positive semi-definite; keep its diagonal at 0 or more, and its "
            "covariances small enough to be possible"
        )
        return None
    kept = values > _INDEFINITE
    return scale[:, None] * vectors[:, kept] * np.sqrt(values[kept])


def _groups(spec: Node, spectrum: Spectrum) -> tuple[int, ...]:
    most = spectrum.resolved
    if not most:
        raise (spec.get("varying") or spec["dependent"]).error(
            "on these rows, drift cannot be told from error, as when a dummy marks a single row; "
            "let another coefficient vary, or add rows"
        )
    spec.settle("g", [g for g in _ADVISED_G if g <= most] or [most])
    for node in spec["g"]:
        if node.value > most:
            message = f"g = {node.value} needs {node.value + 1} distinct eigenvalues"
            node.problem(f"{message}, and this design has {most + 1}; use a g up to {most}")
    return tuple(node.value for node in spec["g"])


def _check_rhos(nodes: list[Node], walk: RandomWalk, spectrum: Spectrum) -> None:
    least = 1e-4 / spectrum.values[0]
    for node in nodes:
        if node.value > walk.largest_rho:
            message = f"at rho = {node.value:g} the errors vanish beside the drift"
            node.problem(f"{message}; use a rho below {walk.largest_rho:.3g}")
        elif node.value < least and node.path[0] == "rho":
            message = f"at rho = {node.value:g} the point-optimal test is the LMPI test"
            node.problem(f"{message} but for rounding; remove it, or use a rho above {least:.3g}")
