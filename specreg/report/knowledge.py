"""What a spec declares, in an analyst's words and with each `why`."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from specreg.report.document import Block, Grid, Paragraph
from specreg.spec.node import KeyPath

CLUSTERS = {
    "always": "always",
    "one_of": "exactly one of",
    "any_of": "any of",
    "choose": "a choice among",
    "in_order": "in this order, each only with those before it",
}
GATES = {
    "jarque_bera": "Jarque-Bera",
    "durbin_watson": "Durbin-Watson",
    "durbin_h": "Durbin's h",
    "chow": "Chow",
    "goldfeld_quandt": "Goldfeld-Quandt",
    "breusch_pagan": "Breusch-Pagan",
    "breusch_godfrey": "Breusch-Godfrey",
    "reset": "RESET",
    "vif": "variance inflation",
}
# What a bare number means for the gates where it is not the level.
BARE = {
    "standardized_residuals": "limit",
    "turning_points": "threshold",
    "vif": "max",
    "dynamic_simulation": "max",
}
SIGNS = {"+": "positive", "-": "negative", "−": "negative"}

_SUBJECTS = {
    "dependent": "dependent variable",
    "derive": "derived variables",
    "sample": "sample condition",
    "time": "time column",
    "unit": "unit column",
    "box_cox": "Box-Cox transformation",
    "form": "functional form",
    "rank": "ranking",
    "tests": "gates",
    "varying": "coefficients that may drift",
    "level": "significance level",
    "degree": "range of degrees",
    "candidates": "candidate terms",
    "deterministic": "deterministic terms",
    "g": "g of the F tests",
    "G": "covariance of the steps, G",
    "rho": "rho of the point-optimal tests",
    "covariance": "standard errors",
    "control": "error rate that is controlled",
    "directions": "conclusions on signs",
    "importance": "importance of each degree",
    "data": "way the data are read",
    "then": "further steps",
    "simulate": "truth to simulate from",
    "why": "reasoning",
}
_ITEMS = {
    "regressors": "cluster",
    "bounds": "bound",
    "hypotheses": "hypothesis",
    "constraints": "constraint",
    "search": "search",
    "then": "step",
}
_SETTINGS = {
    "why": "the reason",
    "level": "the level",
    "min": "the minimum",
    "max": "the maximum",
    "draws": "the number of draws",
    "range": "the range",
}
_MOST_LINES = 20
_NOT_KNOWLEDGE = ("specreg", "procedure", "title", "labels", "why", "seed", "then", "simulate")


def subject(path: KeyPath) -> str:
    """A place in a spec as a noun phrase: `the level of the t gate`."""
    match path:
        case ("then", int(step), _, *_):
            return f"{subject(path[2:])} in step {step + 1}"
        case ("tests", str(gate)):
            return f"the {GATES.get(gate, _spaced(gate))} gate"
        case ("derive", str(name)):
            return f"the definition of {name}"
        case ("labels", str(name)):
            return f"the label of {name}"
        case (*owner, "why", str(term)):
            return f"the reason for {term}" + (f" in {subject(tuple(owner))}" if owner else "")
        case (str(key),):
            return f"the {_SUBJECTS.get(key, _spaced(key))}"
        case (str(key), int(number)) if key in _ITEMS:
            return f"{_ITEMS[key]} {number + 1}"
        case (*owner, int(number)):
            return f"item {number + 1} of {subject(tuple(owner))}"
        case (*owner, str(key)) if key == "of" or key in CLUSTERS:
            return subject(tuple(owner))
        case (*owner, str(key)):
            name = _SETTINGS.get(key, f"`{key}`")
            return f"{name} of {subject(tuple(owner))}"
    return "the spec"


def gate_settings(gate: str | int, value: Any) -> Any:
    """A gate's bare number as the setting that it stands for."""
    return {BARE.get(str(gate), "level"): value} if type(value) in (int, float) else value


def _spaced(key: str) -> str:
    return key.replace("_", " ")


def wording(value: Any, labels: Mapping[str, str] | None = None) -> str:
    """A spec's value as text, without its reasons."""
    if isinstance(value, dict):
        if rule := next((key for key in CLUSTERS if key in value), None):
            return _cluster(rule, value[rule], labels or {})
        if value.keys() == {"m", "q"}:
            return f"{value['m']} to {value['q']}"
        if "condition" in value:
            rest = {key: item for key, item in value.items() if key not in ("condition", "why")}
            return f"{value['condition']}; {wording(rest)}" if rest else str(value["condition"])
        pairs = [(key, item) for key, item in value.items() if key != "why"]
        parts = (f"{key}: {_nested(item, labels)}" for key, item in pairs)
        return "; ".join(parts) or "yes"
    if isinstance(value, list):
        inner = (
            f"[{wording(v)}]" if isinstance(v, list | dict) else wording(v, labels) for v in value
        )
        return ", ".join(inner) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.10g}"
    return "none" if value is None else _labelled(str(value), labels or {})


def _nested(value: Any, labels: Mapping[str, str] | None) -> str:
    return f"({wording(value)})" if isinstance(value, dict) else wording(value, labels)


def _labelled(name: str, labels: Mapping[str, str]) -> str:
    """The label, and the name that the spec's conditions use, unless the label has it."""
    label = labels.get(name, name)
    return label if label == name or f"({name})" in label else f"{label} [{name}]"


def unsigned(term: str) -> tuple[str, str | None]:
    """A declared term's name, and the sign that its coefficient must have."""
    return (term[1:].strip(), SIGNS[term[0]]) if term[:1] in SIGNS else (term, None)


def _member(member: Any, labels: Mapping[str, str]) -> str:
    if isinstance(member, list):
        return " with ".join(_member(term, labels) for term in member)
    if not isinstance(member, str):
        return f"({wording(member, labels)})"
    name, sign = unsigned(member)
    return _labelled(name, labels) + (f" ({sign})" if sign else "")


def _cluster(rule: str, body: Any, labels: Mapping[str, str]) -> str:
    limits = body if isinstance(body, dict) else {"of": body}
    members = limits.get("of") if isinstance(limits.get("of"), list) else [limits.get("of")]
    counts = [f"at {w} {limits[k]}" for k, w in (("min", "least"), ("max", "most")) if k in limits]
    head = CLUSTERS[rule] + (f" ({', '.join(counts)})" if counts else "")
    texts = [_member(member, labels) for member in members or ()]
    if labels and len(texts) <= _MOST_LINES:  # labels are too long to run together
        return "\n• ".join([f"{head}:", *texts])
    return f"{head}: {'; '.join(texts)}"


def _reasons(value: Any) -> str:
    """Every `why` in a value, however deep."""
    if isinstance(value, list):
        return "\n".join(filter(None, map(_reasons, value)))
    if not isinstance(value, dict):
        return ""
    why = value.get("why", "")
    own = [f"{term}: {text}" for term, text in why.items()] if isinstance(why, dict) else [why]
    inner = _reasons([item for key, item in value.items() if key != "why"])
    return "\n".join(filter(None, [*(str(text).strip() for text in own), inner]))


def _entries(spec: Mapping[str, Any], skip: Collection[str]) -> Iterator[tuple[KeyPath, Any]]:
    for key, value in spec.items():
        if key in skip or key in _NOT_KNOWLEDGE:
            continue
        # Only `subset` sorts its regressors into clusters.
        itemized = key in _ITEMS and (key != "regressors" or spec["procedure"] == "subset")
        if key in ("tests", "derive") and value:
            yield from (((key, name), item) for name, item in value.items())
        elif itemized and isinstance(value, list):
            yield from (((key, number), item) for number, item in enumerate(value))
        else:
            yield (key,), value


def declared(spec: Mapping[str, Any], skip: Collection[str] = ()) -> list[Block]:
    """The resolved spec, but for the keys in `skip`."""
    labels, why = spec.get("labels", {}), spec.get("why", "")
    rows = []
    for path, value in _entries(spec, skip):
        if path[0] == "regressors" and len(path) > 1 and not isinstance(value, dict):
            value = {"always": [value]}
        if path[0] == "tests":
            value = gate_settings(path[-1], value)
        text = "defined as " * (path[0] == "derive") + wording(value, labels)
        name = str(path[1]) if path[0] == "derive" else subject(path).removeprefix("the ")
        rows.append((name, text, _reasons(value)))
    width = 3 if any(row[2] for row in rows) else 2
    header = ("what", "declared", "why")[:width]
    blocks: list[Block] = [Paragraph(why)] if why and isinstance(why, str) else []
    blocks.append(Grid("declared", "", header, [row[:width] for row in rows]))
    if isinstance(why, dict) and why:
        reasons = [(_labelled(term, labels), text) for term, text in why.items()]
        blocks.append(Grid("reasons", "", ("term", "why"), reasons))
    return blocks
