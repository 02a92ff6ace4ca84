"""From a problem to the form that the loop takes: softened, integers lifted, scaled, and split into subproblems."""

from dataclasses import replace

import numpy as np

from benders_nz.methods.solution import Operation, Solution
from benders_nz.problem.arrays import Ints, Problem
from benders_nz.problem.far_bounds import without_far_bounds
from benders_nz.problem.lifting import Lifting
from benders_nz.problem.nodes import Nodes
from benders_nz.problem.scaling import Scaling, choose_scaling
from benders_nz.problem.separation import find_subproblems, subproblem_of_column
from benders_nz.problem.softening import softened, strictly_scaled
from benders_nz.tolerances import LARGE_BOUND


def _lifted(original: Problem) -> tuple[Lifting | None, Problem]:
    """With all its integers in the plan."""
    lifting = Lifting(original) if original.recourse.integer.any() else None
    problem = original if lifting is None else lifting.problem
    return lifting, replace(problem, plan=problem.plan.with_whole_bounds())


class Decomposition:
    """It keeps an earlier solve's `scaling` where that fits, since cuts are in its units.

    `trusted` is as in `without_far_bounds`. `split` is a checkpoint's subproblem for each column. An early
    checkpoint has no bundles, and its cuts need none.
    """

    def __init__(
        self,
        original: Problem,
        scaling: Scaling | None,
        trusted: float = LARGE_BOUND,
        *,
        by_node: bool = True,
        split: Ints | None = None,
    ) -> None:
        self.original = original
        self._lifting, problem = _lifted(softened(original))
        self.scaling = choose_scaling(problem)
        if problem.is_softened:
            self.scaling = strictly_scaled(self.scaling, problem)
        self.keeps_scaling = scaling is not None and scaling.fits(problem)
        if scaling is not None and self.keeps_scaling:
            self.scaling = replace(scaling, plan_rows=self.scaling.plan_rows)
        relaxed = without_far_bounds(problem, self.scaling, trusted)
        self.problem, self.next_trusted = replace(relaxed.problem, constant=0.0), relaxed.next_trusted
        """It leaves out the constant and the far bounds, which would cost the loop digits."""
        by_node &= not problem.is_softened
        self.subproblems = find_subproblems(self.problem, by_node=by_node)
        if split is not None and not np.array_equal(split, subproblem_of_column(self.subproblems)):
            self.subproblems = find_subproblems(self.problem, by_node=by_node, bundled=False)
        self.nodes = Nodes.of(self.problem, self.subproblems)

    def restore(self, solution: Solution) -> Solution:
        """From a solution of `problem` to one of the `original`."""
        solution = self._unlifted(solution.unscaled(self.scaling, self.problem.priced_rows))
        if not self.problem.is_softened:
            return solution
        duals, operation, width = solution.coupling_duals, solution.operation, len(self.original.recourse)
        return replace(
            solution,
            coupling_duals=None if duals is None else duals[:-1],
            operation=operation and replace(operation, values=operation.values[:, :width]),
        )

    def _unlifted(self, solution: Solution) -> Solution:
        if (lifting := self._lifting) is None or solution.plan is None:
            return solution
        if solution.operation is None:
            return replace(solution, plan=lifting.plan(solution.plan))
        values, duals = lifting.values(solution.plan, solution.operation.values), solution.operation.duals
        solution = replace(solution, plan=lifting.plan(solution.plan), operation=Operation(values, None))
        if duals is None or solution.plan_duals is None or solution.coupling_duals is None:
            return solution
        return replace(
            solution,
            plan_duals=lifting.plan_duals(solution.plan_duals),
            coupling_duals=lifting.coupling_duals(solution.coupling_duals, solution.plan_duals),
            reduced_costs=None if solution.reduced_costs is None else lifting.plan(solution.reduced_costs),
            operation=Operation(values, lifting.duals(duals)),
        )
