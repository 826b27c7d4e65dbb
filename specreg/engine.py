"""The one path from a plan to a result, shared by the command line, Python and R."""

from __future__ import annotations

import copy
from dataclasses import replace

from specreg import chain, procedures
from specreg.errors import SpecregError
from specreg.executors import Executor, open_executor
from specreg.outcome import DataUsed
from specreg.plan import Plan, SpecSource, data_options, plan, plan_on
from specreg.procedures.base import Context, Progress, no_progress
from specreg.result import Result
from specreg.simulation import Simulation, check_draws

CONDITIONAL = (
    "This step uses the model that {0} chose on the same rows. Its p-values are conditional on "
    "that selection, and do not allow for it."
)


def run(
    spec: SpecSource | Plan,
    data: object = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Run a spec (a path, a dict or a plan) on its data file, or on `data`.

    `jobs` is a number of workers, and `scheduler` a Dask scheduler's address. Neither changes the
    result. Raises SpecregError for a bad spec or bad data.
    """
    planned = as_plan(spec, data)
    with open_executor(jobs, scheduler) as executor:
        return execute(planned, executor)


def simulate(
    spec: SpecSource | Plan,
    data: object = None,
    *,
    draws: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Simulation:
    """Take the fitted model, or the one under `simulate`, as true, and rerun on its draws."""
    planned = as_plan(spec, data)
    with open_executor(jobs, scheduler) as executor:
        return study(planned, draws, executor)


def as_plan(spec: SpecSource | Plan, data: object) -> Plan:
    if not isinstance(spec, Plan):
        return plan(spec, data)
    if data is not None:
        raise SpecregError("a plan already holds its data; give `data` to specreg.plan instead")
    return spec


def execute(planned: Plan, executor: Executor, progress: Progress = no_progress) -> Result:
    procedure = procedures.find(planned.procedure)
    context = Context(planned.spec.value["seed"], executor, progress)
    found = procedure.run(planned.details, context)
    result = Result(
        procedure=planned.procedure,
        n=planned.n,
        seed=context.seed,
        notes=tuple(dict.fromkeys([*planned.notes, *context.notes])),
        succeeded=procedure.succeeded(found),
        result=found,
        data=DataUsed.of(planned.details.sample, data_options(planned.spec)),
        spec=copy.deepcopy({k: v for k, v in planned.spec.value.items() if k != "data"}),
        plan=planned,
    )
    return _follow(result, planned, executor, progress) if "then" in planned.spec else result


def _follow(result: Result, planned: Plan, executor: Executor, progress: Progress) -> Result:
    """Run the steps under `then`. A step that cannot run costs none of the other results."""
    if not (result.succeeded and result.proven):
        cause = "no model passed" if result.proven else "the search was stopped early"
        return replace(result, notes=(*result.notes, f"No step under `then` ran, since {cause}."))
    model = procedures.find(planned.procedure).chosen(planned.details, result.result)
    caveats = (CONDITIONAL.format(planned.procedure), *model.caveats)
    steps, refusals = [], []
    for number, step in enumerate(planned.spec.each("then"), start=1):
        try:
            spec = chain.step_spec(planned.spec, step, model)
            step_plan = plan_on(spec, planned.table, planned.sources, planned.details.sample.rows)
            done = execute(step_plan, executor, progress)
        except SpecregError as error:
            causes = "; ".join(problem.message for problem in error.problems)
            name = step.value["procedure"]
            refusals.append(f"Step {number} ({name}) could not run on the chosen model: {causes}")
        else:
            own = [note for note in done.notes if note not in result.notes]
            steps.append(replace(done, notes=(*caveats, *own)))
    succeeded = not refusals and all(step.succeeded for step in steps)
    return replace(result, then=tuple(steps), notes=(*result.notes, *refusals), succeeded=succeeded)


def study(
    planned: Plan, draws: int | None, executor: Executor, progress: Progress = no_progress
) -> Simulation:
    draws = check_draws(planned.spec, draws)
    procedure, seed = procedures.find(planned.procedure), planned.spec.value["seed"]
    fitted = procedure.fit(planned.details, Context(seed, executor, progress))
    if not procedure.proven(fitted):
        raise SpecregError(
            "the search was stopped early, so there is no fitted model to simulate from; "
            "raise `search.time_limit`, or let it finish"
        )
    context = Context(seed, executor, progress)
    found = procedure.simulate(planned.details, fitted, draws, context)
    if "then" in planned.spec:
        context.notes.append("The steps under `then` are not simulated.")
    notes = tuple(dict.fromkeys([*planned.notes, *context.notes]))
    return Simulation(planned.procedure, planned.n, seed, notes, **vars(found))
