"""A parameter's profile as it is reported, and the likelihood-ratio interval that it gives."""

from __future__ import annotations

import math

import numpy as np

from specreg.numerics.distributions import f_critical
from specreg.procedures.prescreen.problem import Problem
from specreg.procedures.prescreen.records import Profile
from specreg.procedures.prescreen.search import Curve
from specreg.procedures.prescreen.transforms import Motion

_POINTS = 500


def profile(problem: Problem, j: int, curve: Curve, ssr: float, inflation: float = 1.0) -> Profile:
    """A long curve keeps its ends and the lowest point of each stretch.

    `inflation` is the parameter's robust variance over its plain one.
    """
    critical = float(f_critical(problem.level, 1, problem.df)) * inflation
    if problem.model.parameters[j].motion is Motion.JUMPING:
        critical = -2 * math.log(1 - math.sqrt(1 - problem.level))  # Hansen (2000)
    size = 1 if j in problem.listed else math.ceil(len(curve.ssr) / _POINTS)
    padded = np.r_[curve.ssr, np.full(-len(curve.ssr) % size, np.inf)].reshape(-1, size)
    lowest = padded.argmin(axis=1) + size * np.arange(len(padded))
    keep = np.union1d(lowest, [0, len(curve.ssr) - 1])
    cutoff = ssr * (1 + critical / problem.df)
    return Profile(curve.values[keep], np.maximum(curve.ssr[keep], ssr), cutoff)


def region(profile: Profile, estimate: float, ssr: float, stretch: float = 1.0) -> list[float]:
    """The outermost crossings of the cutoff, or the ends of the range where there is none.

    The root of the rise in the sum of squares is nearly linear in γ, so that is what is
    interpolated. `stretch` multiplies the cutoff's root, for another level.
    """
    reach = stretch * math.sqrt(profile.cutoff - ssr)
    rise, ends = np.sqrt(np.maximum(profile.ssr - ssr, 0)), []
    for side, outward in ((profile.values < estimate, -1), (profile.values > estimate, 1)):
        values = np.r_[estimate, profile.values[side][::outward]]
        roots = np.r_[0, rise[side][::outward]]
        last = np.flatnonzero(roots <= reach)[-1]
        ends.append(float(np.interp(reach, roots[last : last + 2], values[last : last + 2])))
    return ends
