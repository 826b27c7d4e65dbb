"""How the findings of two results differ, in an analyst's words."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from specreg import procedures
from specreg.audit.compare import Comparison, Difference, brief, tolerance_for
from specreg.errors import SpecregError, listing
from specreg.fields import to_plain
from specreg.outcome import Outcome
from specreg.procedures.records import Coefficient
from specreg.report import views
from specreg.report.document import Cell, show
from specreg.spec.node import dotted

_MOST_COEFFICIENTS = 20


def _verdict(reject: bool | None) -> str:
    return "not made" if reject is None else "rejects" if reject else "does not reject"


def _subset(result: Any) -> dict[str, Cell]:
    found = {"the number of candidates": result.candidates, "the number that pass": result.passed}
    for best in result.models[:1]:
        found |= {"λ": best.lambda_, "adjusted R²": best.adjusted_r2, "AIC": best.aic}
    for rank, model in enumerate(result.models[1:5], start=2):
        found[f"the model of rank {rank}"] = f"“{', '.join(model.terms)} at λ = {model.lambda_:g}”"
    return found


def _degree(result: Any) -> dict[str, Cell]:
    p_values = {f"the p-value of {term.name}": term.p_value for term in result.terms[:10]}
    return {"the chosen degree": result.degree, **p_values}


def _constancy(result: Any) -> dict[str, Cell]:
    tests = {"the LMPI test": result.lmpi}
    tests |= {f"the F_{test.g} test": test for test in result.lamotte_mcwhorter}
    return {
        **{f"the verdict of {name}": f"“{_verdict(test.reject)}”" for name, test in tests.items()},
        **{f"the p-value of {name}": test.p_value for name, test in tests.items()},
        "the estimate of rho": result.drift.rho,
    }


def _prescreen(result: Any) -> dict[str, Cell]:
    return {
        **{f"the estimate of {name}": own.label for name, own in result.parameters.items()},
        "the verdict of the test for the searched term": f"“{_verdict(result.test.reject)}”",
        "the sum of squares": result.ssr,
    }


def _panel(result: Any) -> dict[str, Cell]:
    return {
        "the number of units tested": len(result.units),
        "the number of units rejected": result.rejected[result.statistic],
        "the critical value": result.critical[result.statistic],
    }


_HEADLINES: dict[str, Callable[[Any], dict[str, Cell]]] = {
    "subset": _subset,
    "degree": _degree,
    "constancy": _constancy,
    "prescreen": _prescreen,
    "panel": _panel,
}


def finding_changes(old: Outcome[Any], new: Outcome[Any]) -> Iterator[str]:
    yield from _own_changes(old, new)
    for number in range(max(len(old.then), len(new.then))):
        step = f"step {number + 1}"
        if number >= len(old.then):
            yield f"{step} is new, and finds: “{views.conclusion(new.then[number])}”"
        elif number >= len(new.then):
            yield f"{step} is gone; it found: “{views.conclusion(old.then[number])}”"
        else:
            yield from (f"in {step}, {c}" for c in _own_changes(old.then[number], new.then[number]))


def _own_changes(old: Outcome[Any], new: Outcome[Any]) -> Iterator[str]:
    if old.proven != new.proven:
        yield f"the result is {'now' if new.proven else 'no longer'} proven"
    if old.procedure != new.procedure:
        yield f"the procedure changed from {old.procedure} to {new.procedure}"
        return
    comparison = Comparison(across_releases=True, tolerance=tolerance_for(new.result))
    before, after = (to_plain(side.result, rows=False) for side in (old, new))
    if old.n != new.n:
        yield f"the number of rows used went from {old.n:,} to {new.n:,}"
    if values := list(comparison.differences(new.result, after, before, ("result",))):
        found = [
            *_decisions(old, new),
            *_moved(*(_HEADLINES[old.procedure](side.result) for side in (old, new))),
            *_coefficients(_estimates(old), _estimates(new)),
        ]
        yield from found or [_lesser(values)]
    yield from (f"a note is gone: “{note}”" for note in old.notes if note not in new.notes)
    yield from (f"a note is new: “{note}”" for note in new.notes if note not in old.notes)


def _same(before: Any, after: Any) -> bool:
    return not any(Comparison(True).differences(after, to_plain(after), to_plain(before)))


def _moved(before: Mapping[str, Cell], after: Mapping[str, Cell]) -> Iterator[str]:
    for name in after:
        if name in before and not _same(before[name], after[name]):
            old, new = (show(side[name]) or "none" for side in (before, after))
            yield f"{name} went from {old} to {new}"


def _decisions(old: Outcome[Any], new: Outcome[Any]) -> Iterator[str]:
    if new.procedure == "panel":
        before, after = ([n for n, u in s.result.units.items() if u.reject] for s in (old, new))
        words = (
            "the hypothesis is now rejected for {}",
            "the hypothesis is no longer rejected for {}",
        )
    else:
        before, after = list(_estimates(old)), list(_estimates(new))
        words = "the model now holds {}", "the model no longer holds {}"
    for sentence, own, other in zip(words, (after, before), (set(before), set(after)), strict=True):
        if names := [name for name in own if name not in other]:
            yield sentence.format(listing(names, most=20))


def _estimates(outcome: Outcome[Any]) -> Mapping[str, Coefficient]:
    with suppress(SpecregError):
        return procedures.find(outcome.procedure).regression(outcome.result, 1).coefficients
    return {}


def _coefficients(old: Mapping[str, Coefficient], new: Mapping[str, Coefficient]) -> list[str]:
    moved = []
    for name in (name for name in new if name in old and not _same(old[name], new[name])):
        a, b = old[name], new[name]
        turn = ", and so changed sign" if a.estimate * b.estimate < 0 else ""
        moved.append(
            f"the coefficient of {name} went from {a.estimate:.7g} (s.e. {a.std_error:.4g}) "
            f"to {b.estimate:.7g} (s.e. {b.std_error:.4g}){turn}"
        )
    rest = len(moved) - _MOST_COEFFICIENTS
    return moved[:_MOST_COEFFICIENTS] + [f"{rest:,} more coefficients changed"] * (rest > 0)


def _lesser(values: list[Difference]) -> str:
    first, count = values[0], f"{len(values):,} other value{'s' * (len(values) > 1)}"
    return (
        f"the main findings stand, but {count} changed, starting with {dotted(first.path)}, "
        f"from {brief(first.recorded)} to {brief(first.expected)}"
    )
