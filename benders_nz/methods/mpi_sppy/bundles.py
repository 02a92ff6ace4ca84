"""A problem in the form that mpi-sppy takes: one linear program a scenario, and no row across scenarios.

A coupling row, F v + Σ p G y within its bounds, gives each scenario a budget b in the first stage. The first stage then
has F v + Σ p b within those bounds, and a scenario keeps its own G y within its budget.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array, kron

from benders_nz.errors import InputError
from benders_nz.lp.highs import Solver
from benders_nz.lp.program import Program
from benders_nz.methods.mpi_sppy.refusals import REMEDY
from benders_nz.problem.arrays import Floats, Problem
from benders_nz.problem.flatten import flatten
from benders_nz.problem.scaling import choose_scaling, cost_unit

MOST_BUNDLES = 1000
"""Each bundle costs mpi-sppy a Pyomo model, a solver, and a cut in every iteration."""


class Infeasible(Exception):
    """No plan is feasible."""


@dataclass(frozen=True, eq=False)
class Reach:
    """Bounds on one bundle's cost and budgets under any plan. They may be infinite."""

    least_cost: float
    """The least cost of the bundle's second stage."""
    least_budgets: Floats
    most_budgets: Floats


class Bundles:
    """The scaled problem in bundles of scenarios, which are single scenarios unless there are very many.

    The bundles' probabilities sum to 1. Their objectives are in `unit`, and leave out the problem's constant, which
    mpi-sppy's L-shaped method would count once for each.
    """

    def __init__(self, problem: Problem, most: int = MOST_BUNDLES) -> None:
        self.original, self.scaling = problem, choose_scaling(problem)
        self.problem = self.scaling.apply(problem)
        chances = problem.scenarios.probability
        self._members = np.array_split(np.arange(len(chances)), min(most, len(chances)))
        self.probability = np.array([chances[members].sum() for members in self._members]) / chances.sum()
        self.unit = cost_unit(np.concatenate([self.problem.plan.cost, self._second_stage(0).recourse.cost]))
        self.first_stage_size = len(problem.plan) + len(self) * len(problem.coupling_rows)
        """The first stage holds the plan, and then the budgets of each bundle in turn."""

    def __len__(self) -> int:
        return len(self._members)

    def objective(self, bundles_objective: float) -> float:
        return float(self.unit * bundles_objective + self.problem.constant)

    def plan(self, first_stage: Floats) -> Floats:
        return first_stage[: len(self.problem.plan)] * self.scaling.plan

    def reach(self, number: int) -> Reach:
        """Raises Infeasible if no plan suits this bundle."""
        flat = self._second_stage(number)
        columns = np.arange(len(flat.plan) + len(flat.recourse))
        solver = Solver(Program.of(flat.plan + flat.recourse, flat.plan_rows + flat.recourse_rows), presolve="off")

        def least(on_recourse: Floats) -> float:
            cost = np.concatenate([np.zeros(len(flat.plan)), on_recourse])
            solver.set_costs(columns, cost)
            if (outcome := solver.settle(f"scenario {self.name(number)}")) == "infeasible":
                raise Infeasible
            return -math.inf if outcome == "unbounded" else float(cost @ solver.solution()[0])

        used, limits = flat.coupling_rows.on_recourse.toarray(), flat.coupling_rows
        # An upper limit needs only a floor for each budget, since the others' floors then cap it. And conversely.
        floors = [least(row) if top < math.inf else -math.inf for row, top in zip(used, limits.upper, strict=True)]
        tops = [-least(-row) if low > -math.inf else math.inf for row, low in zip(used, limits.lower, strict=True)]
        return Reach(least(flat.recourse.cost / self.unit), np.array(floors), np.array(tops))

    def first_stage(self, reaches: list[Reach]) -> Program:
        plan, rows, limits = self.problem.plan, self.problem.plan_rows, self.problem.coupling_rows
        shared = kron(self.probability[None, :], eye_array(len(limits)), format="csr")
        return Program(
            np.concatenate([plan.cost / self.unit, np.zeros(shared.shape[1])]),
            np.concatenate([plan.lower, *(reach.least_budgets for reach in reaches)]),
            np.concatenate([plan.upper, *(reach.most_budgets for reach in reaches)]),
            block_array([[rows.on_plan, None], [limits.on_plan, shared]], format="csr"),
            np.concatenate([rows.lower, limits.lower]),
            np.concatenate([rows.upper, limits.upper]),
            np.concatenate([plan.integer, np.zeros(shared.shape[1], dtype=bool)]),
        )

    def program(self, number: int, first: Program) -> Program:
        """One bundle's program, in which the columns and rows of the `first` stage come before its own."""
        flat = self._second_stage(number)
        columns, rows, limits = flat.recourse, flat.recourse_rows, flat.coupling_rows
        budgets = len(self) * len(limits)
        own_budgets = eye_array(len(limits), self.first_stage_size, k=len(flat.plan) + number * len(limits))
        on_first_stage = block_array([[rows.on_plan, csr_array((len(rows), budgets))]])
        return Program(
            np.concatenate([first.cost, columns.cost / self.unit]),
            np.concatenate([first.lower, columns.lower]),
            np.concatenate([first.upper, columns.upper]),
            block_array(
                [[first.matrix, None], [on_first_stage, rows.on_recourse], [-own_budgets, limits.on_recourse]],
                format="csr",
            ),
            np.concatenate([first.row_lower, rows.lower, np.where(np.isfinite(limits.lower), 0.0, -np.inf)]),
            np.concatenate([first.row_upper, rows.upper, np.where(np.isfinite(limits.upper), 0.0, np.inf)]),
            np.r_[first.integer, columns.integer],
        )

    def name(self, number: int) -> str:
        """A bundle is named after its first scenario."""
        return self.problem.scenarios.names[int(self._members[number][0])]

    def _second_stage(self, number: int) -> Problem:
        scenarios = self.problem.scenarios.take(self._members[number], self.probability[number])
        return flatten(replace(self.problem, scenarios=scenarios))


def refuse_unbounded(program: Program, what: str, who: str) -> None:
    """Raises Infeasible if the program has no solution at all."""
    outcome = Solver(replace(program, integer=None), presolve="off").settle(what)
    if outcome == "infeasible":
        raise Infeasible
    if outcome == "unbounded":
        raise InputError(f"{who} cannot start, since {what} is unbounded on its own. {REMEDY}")
