"""The statistics beside L, for each column of a matrix of least-squares residuals."""

from __future__ import annotations

from specreg.numerics import Floats
from specreg.numerics.random_walk import RandomWalk, Spectrum
from specreg.procedures.constancy.power import f_degrees


def lamotte_mcwhorter(spectrum: Spectrum, g: int, residuals: Floats) -> Floats:
    """F_g, equation 2.4."""
    top, bottom = f_degrees(spectrum, g)
    vectors = spectrum.vectors[:, :top]
    parts = vectors.T @ residuals
    return ((parts**2).sum(axis=0) / top) / (
        ((residuals - vectors @ parts) ** 2).sum(axis=0) / bottom
    )


def point_optimal(walk: RandomWalk, rho: float, residuals: Floats) -> Floats:
    """Equation 2.5."""
    return (residuals**2).sum(axis=0) / walk.generalized(rho, residuals)[0]
