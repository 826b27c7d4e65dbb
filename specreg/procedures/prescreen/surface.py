"""The fitted mean as a function of the coefficients and parameters, on any rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from specreg.numerics import Floats
from specreg.procedures.prescreen import build
from specreg.procedures.prescreen.covariance import smooth
from specreg.procedures.prescreen.model import Model
from specreg.procedures.prescreen.records import Centring, Kernel, ParameterEstimate, SearchedTerm
from specreg.procedures.prescreen.transforms import Break


class Surface:
    """Xα + Z(γ)β on the centred columns. Vectors hold α, β and γ in turn."""

    def __init__(
        self,
        design: Floats,
        source: build.Source,
        terms: Sequence[SearchedTerm],
        parameters: Mapping[str, ParameterEstimate],
        centring: Centring,
    ) -> None:
        self._fixed = design - centring.means
        with np.errstate(all="ignore"):
            transforms = [
                build.transform(
                    term, source, [parameters[p].range for p in term.parameters], centre
                )
                for term, centre in zip(terms, centring.centres, strict=True)
            ]
        self._model = Model(np.empty((len(design), 0)), transforms, None)

    def _split(self, vectors: Floats) -> list[Floats]:
        p = self._fixed.shape[1]
        return np.split(vectors, [p, p + self._model.q], axis=1)

    def means(self, vectors: Floats) -> Floats:
        """A row of means for each vector."""
        alpha, beta, gamma = self._split(vectors)
        with np.errstate(all="ignore"):
            return alpha @ self._fixed.T + np.einsum("bq,bqn->bn", beta, self._model.columns(gamma))

    def gradient(self, vector: Floats, kernels: Mapping[str, Kernel]) -> Floats:
        """The mean's derivatives, as columns. A break's comes from its kernel."""
        model, (_, beta, gamma) = self._model, self._split(vector[None])
        slopes = []
        for j, t in enumerate(model.term_of):
            term = model.terms[t]
            if isinstance(term, Break):
                kernel = kernels[model.parameters[j].name]
                slopes.append(smooth(term, beta[0, model.beta_of[t]], kernel)[1])
            else:
                slopes.append(model.derivative(gamma, beta, j)[0])
        return np.vstack([self._fixed.T, model.columns(gamma)[0], *slopes]).T
