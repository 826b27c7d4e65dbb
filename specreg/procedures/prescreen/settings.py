"""The keys that choose the covariance and the test, checked against the searched terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from specreg.procedures.prescreen.build import motion
from specreg.procedures.prescreen.records import SearchedTerm
from specreg.procedures.prescreen.transforms import Motion
from specreg.spec.node import Node

BOOTSTRAPS = ("bootstrap", "wild")
_DRAWS = 999


@dataclass(frozen=True, kw_only=True)
class Settings:
    level: float
    covariance: str
    bandwidth: float | None
    draws: int
    resampling: str  # the bootstrap's errors: residual or wild
    multipliers: str
    test_draws: int
    test_errors: str

    @property
    def test_can_reject(self) -> bool:
        return (self.test_draws + 1) * self.level >= 1 - 1e-9

    def notes(self) -> list[str]:
        notes = []
        if self.draws and (self.draws + 1) * self.level < 2 - 1e-9:
            notes.append(
                f"{self.draws:,} bootstrap draws are too few for {100 * (1 - self.level):g}% "
                "intervals, which are the range of the draws and too short."
            )
        if self.test_draws and not self.test_can_reject:
            notes.append(
                f"With {self.test_draws:,} draws the test's p-value cannot be as low as "
                f"{self.level:g}; raise `test.draws`."
            )
        return notes


def _without_derivative(term: SearchedTerm, parameter: str) -> str | None:
    """Why the Gauss-Newton regression cannot allow for this parameter."""
    if term.transform == "break":
        return f"a break jumps as {parameter} moves, so it has no derivative"
    if term.transform == "candidates":
        return "a list of candidates has no derivative"
    if motion(term, parameter) is Motion.JUMPING:
        return (
            f"{parameter} stands in a comparison, so {term.name} may jump as it moves (a kink can "
            "be written with max or min)"
        )
    return None


def _check_covariance(node: Node, terms: Sequence[SearchedTerm]) -> None:
    method, has_break = node.value, any(term.transform == "break" for term in terms)
    reasons = {
        term.transform: reason
        for term in terms
        for name in term.parameters
        if (reason := _without_derivative(term, name))
    }
    others = [reason for transform, reason in reasons.items() if transform != "break"]
    if method in ("gauss_newton", "robust") and reasons:
        mend = "bootstrap or wild" if others else "bootstrap, wild or kernel"
        reason = next(iter(reasons.values()))
        node.problem(f"{method} errors are not valid here: {reason}; use {mend}")
    elif method == "kernel" and others:
        reason = f"the kernel smooths only a `break`, and {others[0]}"
        node.problem(f"kernel errors are not valid here: {reason}; use bootstrap or wild")
    elif method == "kernel" and terms and not has_break:
        reason = "they smooth a break, and this search has none"
        node.problem(f"kernel errors do not apply: {reason}; use gauss_newton or robust")


def _bootstrap(spec: Node, method: str) -> tuple[int, str | None]:
    """The draws, and the multipliers if it is wild. The key alone asks for a bootstrap too."""
    if method not in BOOTSTRAPS and "bootstrap" not in spec:
        return 0, None
    spec.settle("bootstrap", {})
    node = spec["bootstrap"]
    if method in ("robust", "wild"):
        node.settle("multipliers", "rademacher")
    elif "multipliers" in node and method == "bootstrap":
        message = "`multipliers` are for the wild bootstrap; set `covariance: wild`, or remove them"
        node["multipliers"].problem(message, key=True)
    return node.settle("draws", _DRAWS), node.value_of("multipliers")


def read_settings(spec: Node, terms: Sequence[SearchedTerm]) -> Settings:
    """Defaults that depend on other keys enter the resolved spec. Problems are recorded in it."""
    rough = any(_without_derivative(term, name) for term in terms for name in term.parameters)
    wild = "multipliers" in spec.value_of("bootstrap", {})
    defaults = BOOTSTRAPS if rough else ("gauss_newton", "robust")
    method = spec.settle("covariance", defaults[wild])
    _check_covariance(spec["covariance"], terms)
    if "bandwidth" in spec and method != "kernel":
        message = f"`bandwidth` is for `covariance: kernel`, not {method}; remove it"
        spec["bandwidth"].problem(message, key=True)
    draws, multipliers = _bootstrap(spec, method)
    test_draws, errors = 0, "wild" if method in ("robust", "wild") else "normal"
    if spec.settle("test", {}) is not False:
        if spec.value["test"] is True:
            spec.value["test"] = {}
        test_draws = spec["test"].settle("draws", draws or _DRAWS)
        errors = spec["test"].settle("errors", errors)
    return Settings(
        level=float(spec.value["level"]),
        covariance=method,
        bandwidth=float(spec.value["bandwidth"]) if "bandwidth" in spec else None,
        draws=draws,
        resampling="wild" if multipliers else "residual",
        multipliers=multipliers or "rademacher",
        test_draws=test_draws,
        test_errors=errors,
    )
