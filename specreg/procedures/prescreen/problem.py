"""A planned search with its settings, and the estimates that it gives for a response."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from specreg.numerics import Floats
from specreg.procedures.prescreen.centring import Units
from specreg.procedures.prescreen.model import Model, blocks
from specreg.procedures.prescreen.search import Search
from specreg.procedures.prescreen.settings import Settings
from specreg.procedures.prescreen.transforms import Motion


@dataclass(frozen=True)
class Estimate:
    """A fit on the centred columns. `working` holds α, β and γ in turn; all rows are weighted."""

    working: Floats
    beta: Floats
    gamma: Floats
    fitted: Floats
    residuals: Floats

    @property
    def ssr(self) -> float:
        return float(self.residuals @ self.residuals)


@dataclass(frozen=True, kw_only=True)
class Problem(Settings):
    """All that a worker needs. Responses are weighted."""

    search: Search
    units: Units

    @property
    def model(self) -> Model:
        return self.search.model

    @property
    def k(self) -> int:
        return self.model.p + self.model.q

    @property
    def listed(self) -> list[int]:
        """The parameters that are places in a list of candidates."""
        return [j for j, p in enumerate(self.model.parameters) if p.motion is Motion.LISTED]

    @property
    def df(self) -> int:
        return self.model.n - self.k - len(self.model.parameters) + len(self.listed)

    def estimate(self, response: Floats, gamma: Floats) -> Estimate:
        """Least squares at a given γ."""
        fits = self.model.fit(gamma[None], self.model.partial(response[None]))
        working = np.r_[self.model.alpha(response[None], fits)[0], fits.beta[0], gamma]
        residuals = fits.residuals[0]
        return Estimate(working, fits.beta[0], gamma, response - residuals, residuals)

    def estimates(self, responses: Floats) -> Floats:
        """The whole search, for each row: a row of α, β and γ."""
        model, found = self.model, []
        for some in blocks(len(responses), model.n):
            left = model.partial(responses[some])
            gamma = self.search.best(left)
            fits = model.fit(gamma, left)
            found.append(np.column_stack([model.alpha(responses[some], fits), fits.beta, gamma]))
        return np.concatenate(found)
