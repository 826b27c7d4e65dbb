"""Everything about a search that does not change while it runs."""

from __future__ import annotations

from specreg.procedures.subset.bound.demands import demands_of
from specreg.procedures.subset.bound.layout import Layout
from specreg.procedures.subset.bound.parts import Part, forced_columns, split
from specreg.procedures.subset.bound.tree import Node, Tree
from specreg.procedures.subset.problem import Problem
from specreg.procedures.subset.space import Space


class Forest:
    """A tree for each λ in each part of the space.

    Given a space to `scout`, it searches only that, and also rules out candidates that are merely
    likely to fail their t tests. Such a search proves nothing, but soon finds some that pass.
    """

    def __init__(self, problem: Problem, scout: Space | None = None) -> None:
        self.problem = problem
        parts, left_out = split(problem, scout or problem.space)
        lambdas = range(len(problem.box_cox.lambdas))
        classical = scout is not None or problem.covariance.kind == "classical"
        # Under a constraint that is left out, the kernel's coefficients are not the candidate's.
        blind = left_out and scout is None
        demands = [[] if blind else demands_of(problem, lam, classical) for lam in lambdas]
        asked = sorted({demand.column for some in demands for demand in some})
        layouts = [_layout(problem, part, asked) for part in parts]
        self.columns = max((len(layout.columns) for layout in layouts), default=0)
        self.trees = [
            Tree(problem, part.substitution, layout, lam, demands[lam], left_out, self.columns)
            for part, layout in zip(parts, layouts, strict=True)
            for lam in lambdas
        ]

    def __reduce__(self) -> tuple[type[Forest], tuple[Problem]]:
        return Forest, (self.problem,)

    def roots(self) -> list[Node]:
        return [
            Node(float(tree.least_loss(tree.root, tree.least_ssr)), number, tree.root)
            for number, tree in enumerate(self.trees)
        ]


def _layout(problem: Problem, part: Part, asked: list[int]) -> Layout:
    """Columns that are always held, such as fixed effects, are projected out once, unless a gate
    has `asked` about them."""
    absorbed = forced_columns(problem, part.space)
    absorbed[asked] = False
    absorbed[0] |= problem.intercept
    solved = part.substitution.solved
    return Layout(part.space, problem.terms, absorbed & ~solved, solved)
