"""A quick first look at many responses, for when only each draw's winner is wanted."""

from __future__ import annotations

import numpy as np

from specreg.numerics import Flags, Floats
from specreg.procedures.subset.batch import Batch, Factors, targets
from specreg.procedures.subset.gates.knowledge import Sign
from specreg.procedures.subset.problem import System
from specreg.procedures.subset.projection import squared_length

_SLACK = 1e-12  # of a response's squared length: more than the subtraction below can lose


def hopefuls(system: System, batch: Batch, factors: Factors, ceiling: Floats) -> Flags:
    """Subsets x responses: false where a sign is wrong, or the loss is above the draw's ceiling.

    Here the responses lie along the last axis, so that each step is one long loop over them.
    """
    problem, (count, free, length) = system.problem, factors.basis.shape
    target = targets(system.whole, batch)
    effects = (factors.basis.reshape(-1, length) @ target.T).reshape(count, free, len(target))
    total = (squared_length(target) + system.whole.outside_ssr) * (1 - _SLACK)
    room = ceiling[system.draw] - problem.criterion.loss(1, free, system.draw, system.lam)
    with np.errstate(over="ignore"):
        hopeful = np.einsum("sfr,sfr->sr", effects, effects) >= total - np.exp(room / problem.n)
    if any(isinstance(gate, Sign) for gate in problem.gates):
        signs = problem.signs[batch.columns][:, :, None]
        signed = (factors.loadings.mT * signs) @ effects
        if batch.substitution:
            signed += batch.substitution.offset[batch.columns][:, :, None] * signs
        hopeful &= signed.min(axis=1) >= 0
    return hopeful
