"""One candidate, fitted afresh by Householder QR on its own columns, and put to every gate."""

from __future__ import annotations

import numpy as np

from specreg.numerics import Ints
from specreg.procedures.subset.batch import batches, factorize
from specreg.procedures.subset.fits import Fits, fit
from specreg.procedures.subset.gates.base import Check
from specreg.procedures.subset.problem import Problem, System
from specreg.procedures.subset.tally import Candidate


def refit(problem: Problem, candidate: Candidate) -> Fits | None:
    """The candidate's fit to the first draw of y; None if it has none (`evaluate` says why)."""
    fits = refit_at(problem, candidate.terms, np.array([candidate.lam]))
    return fits.take(slice(1)) if fits else None


def refit_at(problem: Problem, terms: tuple[int, ...], lambdas: Ints) -> Fits | None:
    """One subset at several λ that share a design."""
    held = problem.columns_of(problem.space.subset(terms))
    system = System(problem, lambdas, only=held[0])
    for batch in batches(system, held):
        factors = factorize(system.whole, batch)
        if batch.free.shape[1] < problem.n and not factors.singular[0]:
            return fit(system, batch, factors)
    return None


def checks(fits: Fits) -> dict[str, Check]:
    """The verdict of each gate that concerns the one candidate, in the order of the gates."""
    verdicts = ((gate.name_in(fits), gate.check(fits)) for gate in fits.problem.gates)
    return {name: check for name, check in verdicts if check}
