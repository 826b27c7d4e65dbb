"""Upper tails and their inverses, from scipy.special, which loads far faster than scipy.stats."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


def t_tail(t: ArrayLike, df: ArrayLike) -> Any:
    """P(T > t)."""
    return special.stdtr(df, np.negative(t))


def t_two_sided(t: ArrayLike, df: ArrayLike) -> Any:
    return 2 * t_tail(np.abs(t), df)


def t_critical(tail: ArrayLike, df: ArrayLike) -> Any:
    """The t that leaves `tail` above it."""
    return -special.stdtrit(df, tail)


def f_tail(f: ArrayLike, df1: ArrayLike, df2: ArrayLike) -> Any:
    return special.fdtrc(df1, df2, np.maximum(f, 0))


def f_critical(tail: ArrayLike, df1: ArrayLike, df2: ArrayLike) -> Any:
    # F(df1, df2) is 1 / F(df2, df1); inverting the lower tail keeps a small `tail` exact.
    return 1 / special.fdtri(df2, df1, tail)


def chi2_tail(x: ArrayLike, df: ArrayLike) -> Any:
    return special.chdtrc(df, np.maximum(x, 0))


def chi2_critical(tail: ArrayLike, df: ArrayLike) -> Any:
    return special.chdtri(df, tail)


def normal_tail(z: ArrayLike) -> Any:
    return special.ndtr(np.negative(z))


def normal_critical(tail: ArrayLike) -> Any:
    return -special.ndtri(tail)
