"""Size and power by simulation. The tests are invariant, so b and sigma play no part."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from specreg.numerics import Flags, Floats
from specreg.numerics.random_walk import RandomWalk, Spectrum
from specreg.numerics.streams import split_draws, stream
from specreg.procedures.base import Context
from specreg.procedures.constancy import statistics
from specreg.procedures.constancy.notes import design_notes
from specreg.procedures.constancy.plan import ConstancyPlan
from specreg.procedures.constancy.result import ConstancyResult
from specreg.procedures.records import Study, rate

_CELLS = 1_000_000  # rows * draws in one task


@dataclass(frozen=True)
class _Setting:
    walk: RandomWalk
    spectrum: Spectrum
    groups: tuple[int, ...]
    rhos: tuple[float, ...]
    critical: Floats
    true_rhos: tuple[float, ...]
    phi: float
    seed: int


def study(plan: ConstancyPlan, result: ConstancyResult, draws: int, context: Context) -> Study:
    rho = result.drift.rho if plan.true_rho is None else plan.true_rho
    tests = [result.lmpi, *result.lamotte_mcwhorter, *result.point_optimal]
    setting = _Setting(
        walk=plan.walk,
        spectrum=plan.spectrum,
        groups=plan.groups,
        rhos=plan.rhos,
        critical=np.array([test.critical for test in tests]),
        true_rhos=(0.0, rho) if rho else (0.0,),
        phi=plan.true_phi,
        seed=context.seed,
    )
    tasks = split_draws(draws, min(max(_CELLS // plan.sample.n, 1), 2000))
    rejected = np.concatenate(list(context.map(_rejections, setting, tasks, "simulating")), axis=2)
    names = {
        "lmpi": "LMPI",
        **{f"f_{g}": f"F_{g}" for g in plan.groups},
        **{f"point_optimal_{own!r}": f"point-optimal ({own:g})" for own in plan.rhos},
    }
    kinds = {"size": "constant coefficients", "power": f"rho = {rho:.4g}"}
    rates = {
        f"{kind}_{key}": rate(hits, f"{kind.capitalize()}: {name} rejects under {truth}")
        for (kind, truth), block in zip(kinds.items(), rejected, strict=False)
        for (key, name), hits in zip(names.items(), block, strict=True)
    }
    context.notes.extend(design_notes(plan))
    if not rho and plan.true_rho is None:
        context.notes.append("The estimate of rho is 0. For power, state one as `simulate: {rho}`.")
    source = "estimated" if plan.true_rho is None else "stated"
    errors = f"AR(1) errors, phi = {plan.true_phi:g}" if plan.true_phi else "errors"
    truth = f"the {source} rho = {rho:.4g}, and normal {errors}; tests at level {plan.level:g}."
    return Study(draws, truth, rates)


def _rejections(setting: _Setting, task: tuple[int, int]) -> Flags:
    """Whether each test rejects, by true rho, test and draw."""
    walk, random = setting.walk, stream(setting.seed, "constancy", task[0])
    shape = (len(walk.steps), task[1])
    errors = random.standard_normal(shape)
    if setting.phi:
        carried = setting.phi**walk.steps
        for t in range(1, len(errors)):
            errors[t] = carried[t] * errors[t - 1] + np.sqrt(1 - carried[t] ** 2) * errors[t]
    drift = np.zeros(shape)
    for loading in walk.loadings.T:
        steps = np.sqrt(walk.steps)[:, None] * random.standard_normal(shape)
        drift += loading[:, None] * np.cumsum(steps, axis=0)
    found = []
    for rho in setting.true_rhos:
        residuals = walk.residuals(errors + np.sqrt(rho) * drift)
        found.append(
            [
                walk.lmpi(residuals),
                *(
                    statistics.lamotte_mcwhorter(setting.spectrum, g, residuals)
                    for g in setting.groups
                ),
                *(statistics.point_optimal(walk, own, residuals) for own in setting.rhos),
            ]
        )
    return np.array(found) > setting.critical[:, None]
