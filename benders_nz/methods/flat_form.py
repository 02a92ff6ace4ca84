"""A problem as one scaled linear program, as the extensive form and the barrier method solve it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benders_nz import tolerances
from benders_nz.lp.program import Program, earnings_of
from benders_nz.methods.gap_measure import GapMeasure
from benders_nz.methods.solution import Operation, Solution, Status
from benders_nz.problem.arrays import Floats, Problem, Rows
from benders_nz.problem.far_bounds import without_far_bounds
from benders_nz.problem.flatten import flatten
from benders_nz.problem.scaling import Scaling, choose_scaling, cost_unit, least_cost


def entries_of(problem: Problem) -> int:
    """The columns, rows and matrix entries of all its scenarios together."""
    rows = problem.recourse_rows
    return (len(problem.recourse) + len(rows) + rows.on_plan.nnz + rows.on_recourse.nnz) * len(problem.scenarios)


def all_rows(flat: Problem) -> Rows:
    return flat.plan_rows + flat.coupling_rows + flat.recourse_rows


def linear_program(flat: Problem) -> tuple[Program, float]:
    """A flattened problem without its integrality, and the unit of its costs."""
    program = Program.of((flat.plan + flat.recourse).with_whole_bounds(), all_rows(flat))
    unit = cost_unit(program.cost)
    return replace(program, cost=program.cost / unit, offset=flat.constant / unit), unit


class FlatForm:
    """It leaves out the problem's constant, and the far bounds that are larger than `trusted`.

    Its costs, bounds and duals are in money. Only those of its `program` are in its `unit`.
    """

    def __init__(self, problem: Problem, scaling: Scaling, trusted: float, gap: float) -> None:
        relaxed = without_far_bounds(problem, scaling, trusted)
        scaled = replace(relaxed.problem, constant=0.0)
        self.problem, self._scaling, self.trusted, self.next_trusted = problem, scaling, trusted, relaxed.next_trusted
        self.flat = flatten(scaled)
        self.program, self.unit = linear_program(self.flat)
        self._measure = GapMeasure(gap, problem.constant, least_cost(scaled))

    @staticmethod
    def each(problem: Problem, gap: float, trusted: float | None = tolerances.LARGE_BOUND) -> Iterator["FlatForm"]:
        """With more and more of the far bounds. Go on to the next if an answer `is_too_far`, or is unbounded."""
        scaling = choose_scaling(problem)
        while trusted is not None:
            yield (form := FlatForm(problem, scaling, trusted, gap))
            trusted = form.next_trusted

    def is_too_far(self, values: Floats | None) -> bool:
        return values is not None and np.abs(values).max(initial=0) > self.flat.horizon

    def cost(self, values: Floats | None) -> float:
        return math.inf if values is None else self.unit * self.program.objective(values)

    def measure(self, values: Floats | None) -> GapMeasure:
        if values is None:
            return self._measure
        return self._measure.at(self.cost(values), self.unit * float(earnings_of(self.program.cost, values)))

    def meets_the_rows(self, values: Floats) -> bool:
        """Both as they are scaled, and as they were written, to a share of their terms if those are larger than 1."""
        program, scaling = self.program, self._scaling
        factor = np.r_[
            scaling.plan_rows, scaling.coupling_rows, np.tile(scaling.recourse_rows, len(self.problem.scenarios))
        ]
        activity, size = program.matrix @ values, abs(program.matrix) @ np.abs(values)
        allowed = tolerances.FEASIBILITY * np.minimum(1, np.maximum(factor, size)) + tolerances.ROUND_OFF * np.abs(
            activity
        )
        return bool(np.all(np.maximum(program.row_lower - activity, activity - program.row_upper) <= allowed))

    def solution(
        self, status: Status, values: Floats | None, duals: Floats | None, lower_bound: float, seconds: float
    ) -> Solution:
        """Of the problem itself. Only an optimal one takes the duals, since a stopped solve's may prove too little."""
        problem = self.problem
        lower, upper = lower_bound + problem.constant, self.cost(values) + problem.constant
        if values is None:
            return Solution(status, upper, lower, seconds)
        count, (plan, recourse) = len(problem.scenarios), np.split(values, [len(problem.plan)])
        operation = Operation(recourse.reshape(count, -1), None)
        solution = Solution(status, upper, min(lower, upper), seconds, plan, floor=self.measure(values).floor)
        if status == "optimal" and duals is not None:
            plan_duals, coupling_duals, own = np.split(
                duals, np.cumsum([len(problem.plan_rows), len(problem.coupling_rows)])
            )
            priced = own.reshape(count, -1)[:, problem.priced_rows]
            operation = replace(operation, duals=problem.scenarios.per_probability(priced, problem.priced_rows))
            reduced_costs = (self.unit * self.program.cost - duals @ self.program.matrix)[: len(plan)]
            solution = replace(
                solution, plan_duals=plan_duals, coupling_duals=coupling_duals, reduced_costs=reduced_costs
            )
        return replace(solution, operation=operation).unscaled(self._scaling, problem.priced_rows)
