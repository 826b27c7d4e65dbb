"""Recompute an analysis in R, from the raw columns, and compare."""

from __future__ import annotations

from contextlib import suppress

from specreg import engine
from specreg.errors import SpecregError
from specreg.plan import Plan, SpecSource
from specreg.rbridge.findings import CrossCheck
from specreg.result import Result

_SIMULATED_IN_R = ("subset", "degree", "constancy")


def crosscheck(
    spec: SpecSource | Plan | Result,
    data: object = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> CrossCheck:
    """Run a spec, or take a result that was just run, and recompute it in R through rpy2.

    A mismatch is not an error: see `passed`. Raises SpecregError if R or a package is missing.
    """
    from specreg.rbridge import embedded, opinion

    if isinstance(spec, Result):
        if spec.plan is None or data is not None:
            raise SpecregError("give a result straight from a run and no data, or else its spec")
        result = spec
    else:
        planned = engine.as_plan(spec, data)
        embedded.start()  # a missing R should not cost a long run
        result = engine.run(planned, jobs=jobs, scheduler=scheduler)
    simulation = None
    if result.plan and "simulate" in result.spec and result.procedure in _SIMULATED_IN_R:
        with suppress(SpecregError):  # there may be no model to take as true
            simulation = engine.simulate(result.plan, jobs=jobs, scheduler=scheduler)
    return opinion.second_opinion(result, simulation)
