"""The decision rules of Bauer and Hackl (1985), on the tests of the terms m+1..q in order.

Terms are counted from 0 here. P-values are two-sided, twice the paper's, and come as logarithms,
because those of strong terms underflow.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from specreg.numerics import Flags, Floats, Ints


@dataclass(frozen=True)
class Step:
    """One decision: among the terms from `first` on, `term` was held against `threshold`."""

    first: int
    term: int
    threshold: float
    reject: bool


def stagewise(log_p: Floats, weights: Floats, level: float) -> list[Step]:
    """Equations 14, 15 and 18. A threshold is for the p-value of its step's term."""
    steps, first = [], 0
    weighted = log_p - np.log(weights)
    while first < len(log_p):
        term = first + int(np.argmin(weighted[first:]))
        threshold = float(level * weights[term] / weights[first:].sum())
        steps.append(Step(first, term, threshold, bool(log_p[term] <= np.log(threshold))))
        if not steps[-1].reject:
            break
        first = term + 1
    return steps


def step_down(log_p: Floats, weights: Floats, level: float) -> list[Step]:
    """Anderson's rule: test from the top down, each term as the last of its own fit.

    Those tests are independent when the terms are zero. The thresholds make the chance of stopping
    at a needless term exactly its weight's share of `level`.
    """
    steps, unspent = [], 1.0
    for term in reversed(range(len(log_p))):
        share = float(level * weights[term] / weights.sum())
        threshold = share / unspent
        steps.append(Step(term, term, threshold, bool(log_p[term] <= np.log(threshold))))
        if steps[-1].reject:
            break
        unspent -= share
    return steps


@dataclass(frozen=True)
class Rule:
    """A method with its settings. `limit` is c n^gamma, for the consistent rule of section 3."""

    method: str
    level: float
    weights: Floats
    limit: float
    nested: bool

    def decide(self, f: Floats, log_p: Floats) -> tuple[Flags, list[Step]]:
        """Which terms the model takes. The root of F stands for |t| where a term has several df."""
        steps = []
        if self.method == "consistent":
            kept = np.sqrt(f) > self.limit
        else:
            rule = stagewise if self.method == "stagewise" else step_down
            steps = rule(log_p, self.weights, self.level)
            kept = np.zeros(len(f), dtype=bool)
            kept[[step.term for step in steps if step.reject]] = True
        return np.logical_or.accumulate(kept[::-1])[::-1] if self.nested else kept, steps


def holm(log_p: Floats, level: float) -> tuple[Flags, Floats]:
    """Holm (1979): which hypotheses are rejected, and the threshold that each one met."""
    order = np.argsort(log_p, kind="stable")
    thresholds, rejected = np.empty(len(log_p)), np.empty(len(log_p), dtype=bool)
    thresholds[order] = level / np.arange(len(log_p), 0, -1)
    rejected[order] = np.logical_and.accumulate((log_p <= np.log(thresholds))[order])
    return rejected, thresholds


def directions(t: Floats, log_p: Floats, level: float) -> tuple[Floats, Floats]:
    """Each term's sign, or 0 for no claim, and the threshold for its two-sided p-value.

    This is Holm's procedure on all the one-sided hypotheses of equation 6. A wrong sign is then a
    false rejection like any other, which the stagewise rule cannot promise.
    """
    smaller = log_p - np.log(2)
    rejected, thresholds = holm(np.append(smaller, np.log1p(-np.exp(smaller))), level)
    return np.sign(t) * rejected[: len(t)], 2 * thresholds[: len(t)]


def log_f_tail(f: Floats, df1: Ints, df2: Ints | int) -> Floats:
    """log P(F > f), also where the probability underflows."""
    tail = special.fdtrc(df1, df2, f)
    log_tail = np.log(np.maximum(tail, 1e-300))
    far = tail < 1e-290
    if far.any():
        a, b = np.broadcast_to(df2 / 2, f.shape)[far], df1[far] / 2
        log_tail[far] = _log_beta_tail(a, b, f[far] * b / a)
    return np.asarray(log_tail)


def _log_beta_tail(a: Floats, b: Floats, odds: Floats) -> Floats:
    """log I_x(a, b) at x = 1 / (1 + odds), by the continued fraction DLMF 8.17.22.

    This far into the tail a few terms of it give every digit.
    """
    x, fraction = 1 / (1 + odds), np.ones(len(odds))
    for m in range(20, -1, -1):
        even = (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        fraction = 1 + odd / (1 + even / fraction)
    powers = -a * np.log1p(odds) - b * np.log1p(1 / odds)
    return np.asarray(powers - np.log(a * fraction) - special.betaln(a, b))
