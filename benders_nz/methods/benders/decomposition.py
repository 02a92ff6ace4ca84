"""Prepare a problem for the loop: soften it, lift its integers, scale it, and split it into subproblems."""

from dataclasses import replace

import numpy as np

from benders_nz.methods.lifting import Lifting
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Ints, Problem
from benders_nz.problem.far_bounds import without_far_bounds
from benders_nz.problem.nodes import Nodes
from benders_nz.problem.scaling import Scaling, choose_scaling
from benders_nz.problem.separation import find_subproblems, subproblem_of_column
from benders_nz.problem.softening import softened, strictly_scaled
from benders_nz.tolerances import LARGE_BOUND


class Decomposition:
    """Reuses an earlier solve's `scaling` where that fits, since that solve's cuts are in its units.

    `trusted` is as in `without_far_bounds`. `split` is a checkpoint's subproblem for each column. An early
    checkpoint did not pack subproblems, and its cuts need the same split.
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
        problem = softened(original)
        self._lifting = Lifting(problem) if problem.recourse.integer.any() else None
        problem = self._lifting.problem if self._lifting else problem
        problem = replace(problem, plan=problem.plan.with_whole_bounds())
        self.scaling = choose_scaling(problem)
        if problem.is_softened:
            self.scaling = strictly_scaled(self.scaling, problem)
        self.keeps_scaling = scaling is not None and scaling.fits(problem)
        if scaling is not None and self.keeps_scaling:
            self.scaling = replace(scaling, plan_rows=self.scaling.plan_rows)
        relaxed, self.next_trusted = without_far_bounds(problem, self.scaling, trusted)
        self.problem = replace(relaxed, constant=0.0)
        """The scaled problem, without the constant and the far bounds, which would cost the loop digits."""
        by_node &= not problem.is_softened
        self.subproblems = find_subproblems(self.problem, by_node=by_node)
        if split is not None and not np.array_equal(split, subproblem_of_column(self.subproblems)):
            self.subproblems = find_subproblems(self.problem, by_node=by_node, packed=False)
        self.nodes = Nodes.of(self.problem, self.subproblems)

    def restore(self, solution: Solution) -> Solution:
        """Turn a solution of `problem` into one of the `original`."""
        solution = solution.unscaled(self.scaling, self.problem.priced_rows)
        solution = self._lifting.restore(solution) if self._lifting else solution
        if not self.problem.is_softened:
            return solution
        duals, operation, width = solution.coupling_duals, solution.operation, len(self.original.recourse)
        return replace(
            solution,
            coupling_duals=None if duals is None else duals[:-1],
            operation=operation and replace(operation, values=operation.values[:, :width]),
        )
