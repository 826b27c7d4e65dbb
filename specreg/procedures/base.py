"""What a procedure provides: plan in, result out, with no I/O."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

from specreg.data.dataset import Dataset
from specreg.data.new_data import NewData
from specreg.data.sample import Sample
from specreg.errors import SpecregError
from specreg.executors import Answer, Executor, Shared, Task
from specreg.procedures.records import (
    ChosenModel,
    Estimates,
    HypothesisTest,
    ModelData,
    Regression,
    Study,
    t_intervals,
)
from specreg.spec.node import Node

Progress = Callable[[str, float, float], None]  # a label, the work done, and all the work


def no_progress(label: str, done: float, total: float) -> None:
    """For runs that nobody watches."""


@dataclass(frozen=True)
class Context:
    """What a run may use besides its plan. Append what the user should know to `notes`."""

    seed: int
    executor: Executor = field(default_factory=Executor)
    progress: Progress = no_progress
    notes: list[str] = field(default_factory=list)

    def map(
        self,
        function: Callable[[Shared, Task], Answer],
        shared: Shared,
        tasks: Sequence[Task],
        label: str,
    ) -> Iterator[Answer]:
        """`Executor.map`, with a progress bar."""
        for done, answer in enumerate(self.executor.map(function, shared, tasks), start=1):
            self.progress(label, done, len(tasks))
            yield answer


class ProcedurePlan(Protocol):
    """A frozen dataclass that holds all that the run needs."""

    @property
    def sample(self) -> Sample: ...

    def describe(self) -> Sequence[tuple[str, str]]:
        """What would run, as labelled lines for a person to read."""


P = TypeVar("P", bound=ProcedurePlan)
R = TypeVar("R")


class Procedure(ABC, Generic[P, R]):
    """R is a frozen dataclass that `fields.to_plain` and `from_plain` can carry both ways.

    `rank` counts a result's models from 1.
    """

    name: str
    result_type: type[R]

    @abstractmethod
    def plan(self, spec: Node, data: Dataset) -> P:
        """Check all meaning and feasibility. `spec` fits the schema, and has its defaults."""

    @abstractmethod
    def run(self, plan: P, context: Context) -> R: ...

    @abstractmethod
    def simulate(self, plan: P, result: R, draws: int, context: Context) -> Study:
        """Take `result`, or the truth that the plan read from `simulate`, and rerun on its data."""

    def fit(self, plan: P, context: Context) -> R:
        """As much of a run as `simulate` needs for its truth."""
        return self.run(plan, context)

    def succeeded(self, result: R) -> bool:
        """False when the answer is no, for exit status 1."""
        return True

    def proven(self, result: R) -> bool:
        """False when a search stopped early, so that a better model may exist."""
        return True

    def counts(self, plan: P) -> dict[str, int]:
        """The plan's headline numbers, such as `candidates`."""
        return {}

    def regression(self, result: R, rank: int) -> Regression:
        raise SpecregError(f"a {self.name} result has no single regression; use its table")

    def model_data(self, plan: P, result: R, rank: int) -> ModelData:
        raise SpecregError(f"a {self.name} result has no single regression; use its table")

    def intervals(self, result: R, rank: int, level: float) -> dict[str, tuple[float, float]]:
        return t_intervals(self.regression(result, rank), level)

    def tests(self, result: R, rank: int) -> dict[str, HypothesisTest]:
        return {}

    def table(self, result: R) -> list[dict[str, Any]]:
        """The main findings as tidy rows, for `to_frame()` and R's `tidy`."""
        coefficients = self.regression(result, 1).coefficients
        return [{"term": name, **vars(value)} for name, value in coefficients.items()]

    def overview(self, result: R, rank: int) -> dict[str, Any]:
        """One row of headline values, for R's `glance`."""
        regression = self.regression(result, rank)
        keys = ("r2", "adjusted_r2", "sigma", "df", "aic", "bic")
        return {key: getattr(regression, key) for key in keys}

    def predict(self, spec: Node, result: R, new: NewData, rank: int, level: float) -> Estimates:
        """Uses only the resolved spec and the result, so that it works from a record."""
        raise SpecregError(f"{self.name} makes no predictions; subset, degree and prescreen do")

    def chosen(self, plan: P, result: R) -> ChosenModel:
        """Needed by a procedure whose schema has `then`."""
        raise SpecregError(f"{self.name} chooses no model for `then` to use; remove `then`")

    def adopt(self, model: ChosenModel, step: Node) -> dict[str, Any]:
        """The keys that a step under `then` takes from the chosen model, unless it has its own."""
        keys = {"dependent": model.dependent, "intercept": model.intercept}
        return keys | ({"regressors": list(model.regressors)} if model.regressors else {})
