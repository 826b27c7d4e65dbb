"""The words for a panel's settings, shared by its plan, notes, views and plots."""

from __future__ import annotations

STATISTICS = {
    "t": "no shrinkage",
    "sv": "variances shrunk",
    "sm": "coefficients shrunk",
    "ss": "variances and coefficients shrunk",
}
TERMS = {"none": "no mean", "mean": "a mean", "trend": "a mean and a trend"}
REASONS = {"too_short": "too short", "constant": "constant", "exact_fit": "fitted with no error"}
_RELATIONS = {"two_sided": "≠", "less": "<", "greater": ">"}
_NULLS = {0.0: "white noise", 1.0: "a unit root"}


def alternative(phi0: float, side: str) -> str:
    return f"φ {_RELATIONS[side]} {phi0:g}"


def null(phi0: float) -> str:
    return _NULLS.get(phi0, f"φ = {phi0:g}")


def hypothesis(phi0: float, side: str) -> str:
    return f"φ = {phi0:g} against {alternative(phi0, side)}"


def control(level: float, kind: str) -> str:
    rate = "an average type I error" if kind == "average" else "a false discovery rate"
    return f"{rate} of {100 * level:g}%{' under any dependence' * (kind == 'fdr_dependent')}"


def span(low: int, high: int) -> str:
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"
