"""From a problem to the form that the loop takes: integers lifted, scaled, and parted into subproblems."""

from dataclasses import replace

from benders_nz.methods.solution import Operation, Solution
from benders_nz.problem.arrays import Problem
from benders_nz.problem.lifting import Lifting
from benders_nz.problem.scaling import Scaling, choose_scaling
from benders_nz.problem.sectors import Sectors
from benders_nz.problem.separation import find_subproblems


def lifted(original: Problem) -> tuple[Lifting | None, Problem]:
    """With all its integers in the plan."""
    lifting = Lifting(original) if original.recourse.integer.any() else None
    problem = original if lifting is None else lifting.problem
    return lifting, replace(problem, plan=problem.plan.with_whole_bounds())


class Decomposition:
    """It keeps an earlier solve's `scaling` where that fits, since cuts are in its units."""

    def __init__(self, original: Problem, scaling: Scaling | None, *, in_sectors: bool = True) -> None:
        self.original = original
        self._lifting, problem = lifted(original)
        self.scaling = choose_scaling(problem)
        self.keeps_scaling = scaling is not None and scaling.fits(problem)
        if scaling is not None and self.keeps_scaling:
            self.scaling = replace(scaling, plan_rows=self.scaling.plan_rows)
        self.problem = self.scaling.apply(problem)
        self.subproblems = find_subproblems(self.problem, in_sectors=in_sectors)
        self.sectors = Sectors.of(self.problem, self.subproblems)

    def restore(self, solution: Solution) -> Solution:
        """From a solution of `problem` to one of the `original`."""
        solution = solution.unscaled(self.scaling, self.problem.priced_rows)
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
