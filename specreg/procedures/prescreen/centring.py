"""Between the centred columns that are fitted and the columns that are reported.

With g = exp(centre), (w^γ − 1) / γ = g^γ ((w / g)^γ − 1) / γ + (g^γ − 1) / γ. So a Box-Cox
coefficient changes by the factor g^γ, and the constant takes up the rest.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from specreg.numerics import Floats
from specreg.procedures.prescreen.records import Centring, SearchedTerm
from specreg.procedures.prescreen.transforms import box_cox, box_cox_derivative


class Units:
    """Vectors hold α, β and γ in turn, along their last axis."""

    def __init__(self, centring: Centring, terms: Sequence[SearchedTerm]) -> None:
        self.centring, self._terms = centring, terms
        self._p = len(centring.means)

    def _powers(self) -> Iterator[tuple[int, int, Floats]]:
        """The places of β and γ, and the centre, for each centred Box-Cox term."""
        beta = self._p
        gamma = beta + sum(len(term.columns) for term in self._terms)
        for term, centre in zip(self._terms, self.centring.centres, strict=True):
            if centre:
                yield beta, gamma, np.array(centre)
            beta, gamma = beta + len(term.columns), gamma + len(term.parameters)

    def reported(self, working: Floats) -> Floats:
        values = working.copy()
        shift = working[..., : self._p] @ self.centring.means
        for beta, gamma, centre in self._powers():
            values[..., beta] *= np.exp(-centre * values[..., gamma])
            shift = shift + values[..., beta] * box_cox(centre, values[..., gamma])
        values[..., : self._p] -= np.multiply.outer(shift, self.centring.constant)
        return values

    def working(self, reported: Floats) -> Floats:
        values = reported.copy()
        shift = reported[: self._p] @ self.centring.means
        for beta, gamma, centre in self._powers():
            shift += values[beta] * box_cox(centre, values[gamma])
            values[beta] *= np.exp(centre * values[gamma])
        values[: self._p] += shift * self.centring.constant
        return values

    def jacobian(self, working: Floats) -> Floats:
        """The derivative of `reported`."""
        jacobian, shift = np.eye(len(working)), np.zeros(len(working))
        shift[: self._p] = self.centring.means
        for beta, gamma, centre in self._powers():
            factor = np.exp(-centre * working[gamma])
            jacobian[beta, [beta, gamma]] = factor, -centre * factor * working[beta]
            # The shift is the working β times (1 − g^−γ) / γ, a Box-Cox transform at −γ.
            shift[beta] = box_cox(centre, -working[gamma])
            shift[gamma] = -working[beta] * box_cox_derivative(centre, -working[gamma])
        jacobian[: self._p] -= np.outer(self.centring.constant, shift)
        return jacobian
