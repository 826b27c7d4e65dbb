"""Ask R for its opinion of a result, by the checks in `checks/`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from specreg.errors import SpecregError
from specreg.rbridge import embedded, environment, wire
from specreg.rbridge.briefs import brief, on_trial
from specreg.rbridge.compare import Claim, compare
from specreg.rbridge.findings import CrossCheck
from specreg.result import Result
from specreg.simulation import Simulation

CHECKS = Path(__file__).resolve().parent / "checks"

# The checks see base R and stats but not the workspace, which may be the user's own.
_RUN = """function(raw) {
  request <- unserialize(raw)
  stats <- mget(getNamespaceExports("stats"), asNamespace("stats"))
  checks <- new.env(parent = list2env(stats, parent = baseenv()))
  for (source in request$sources) eval(parse(text = source, keep.source = FALSE), checks)
  serialize(checks$answer(request$brief, request$packages), NULL, version = 2)
}"""


def second_opinion(result: Result, simulation: Simulation | None = None) -> CrossCheck:
    answer = _ask(brief(result, simulation))
    claims = list(map(_claim, answer["claims"]))
    checks, unchecked = compare(on_trial(result, simulation), claims)
    return CrossCheck(
        procedure=result.procedure,
        passed=all(check.passed for check in checks),
        r_version=wire.plain(answer["version"]),
        packages=wire.plain(answer["packages"]),
        taken=tuple(answer["taken"].items()),
        checks=tuple(checks),
        unchecked=tuple(unchecked),
    )


def _ask(told: dict[str, Any]) -> dict[str, Any]:
    sources = [file.read_text(encoding="utf-8") for file in sorted(CHECKS.glob("*.R"))]
    request = {"sources": sources, "brief": told, "packages": environment.CHECKING}
    answer = wire.loads(embedded.call(_RUN, wire.dumps(request)))
    if "lacking" in answer:
        lacking = answer["lacking"].items()
        mend = environment.packages_mend(lacking)
        raise SpecregError(f"the cross-check needs the R packages {', '.join(lacking)}; {mend}")
    if "error" in answer:
        raise SpecregError(f"R could not recompute this analysis: {wire.plain(answer['error'])}")
    return answer


def _claim(sent: dict[str, Any]) -> Claim:
    """In a path, R sends a run of keys inside a list, and counts positions from 0."""
    path = tuple(s[0].items() if isinstance(s, list) else wire.plain(s) for s in sent["path"])
    if "reason" in sent:
        return Claim(path, [], [], reason=wire.plain(sent["reason"]))
    flags = {key: wire.plain(sent[key]) for key in ("independent", "keys")}
    values, tolerance = sent["value"].items(), sent["tolerance"].items()
    return Claim(path, values, tolerance, wire.plain(sent["by"]), **flags)
