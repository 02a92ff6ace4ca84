"""The extensive form: all the scenarios in one program. It is the check on the decomposition."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from benders_nz import tolerances
from benders_nz.errors import SolverError
from benders_nz.lp.conflict import find_conflict
from benders_nz.lp.highs import ILL_CONDITIONED_INTEGERS, Outcome, Solver
from benders_nz.lp.program import Program, earnings_of
from benders_nz.methods.checkpoint.file import CheckpointFile
from benders_nz.methods.gap_measure import GapMeasure
from benders_nz.methods.interface import Method
from benders_nz.methods.solution import Operation, Options, Solution, Status, Watch
from benders_nz.parallel.stop import Clock, Stopped
from benders_nz.problem.arrays import Floats, Part, Problem, Rows
from benders_nz.problem.far_bounds import without_far_bounds
from benders_nz.problem.flatten import flatten
from benders_nz.problem.scaling import choose_scaling, cost_unit, least_cost

MOST_ENTRIES = 30_000_000
"""Columns, rows and matrix entries together. HiGHS needs several hundred bytes for each."""

# Below this many matrix entries the simplex method is done before an interior-point method has started.
_FEWEST_ENTRIES_FOR_HIPO = 20_000
_MOST_ROWS_OF_A_LOOSE_LINK = 4
_MOST_SCENARIOS_FOR_A_LINK = 20


class Extensive(Method):
    """It solves on the first rank, while any others wait, and always starts cold."""

    name = "extensive"

    def refuses(self, problem: Problem) -> str | None:
        if (entries := entries_of(problem)) <= MOST_ENTRIES:
            return None
        return (
            f"The extensive form would have {entries:,} columns, rows and entries; the most is {MOST_ENTRIES:,}. "
            "Solve it by Benders decomposition (--method benders), or use fewer scenarios."
        )

    def _solve(self, problem: Problem, options: Options, watch: Watch | None, store: CheckpointFile | None) -> Solution:
        return _solve_whole(problem, options)


def entries_of(problem: Problem) -> int:
    rows = problem.recourse_rows
    return (len(problem.recourse) + len(rows) + rows.on_plan.nnz + rows.on_recourse.nnz) * len(problem.scenarios)


def linear_program(flat: Problem) -> tuple[Program, float]:
    """A flattened problem without its integrality, and the unit of its costs."""
    program = Program.of((flat.plan + flat.recourse).with_whole_bounds(), _all_rows(flat))
    unit = cost_unit(program.cost)
    return replace(program, cost=program.cost / unit, offset=flat.constant / unit), unit


def _all_rows(problem: Problem) -> Rows:
    return problem.plan_rows + problem.coupling_rows + problem.recourse_rows


def is_loosely_linked(problem: Problem) -> bool:
    """Whether many columns of the plan link the scenarios, each by a row or so.

    A pivot then stays within one scenario, and is cheap, while an interior-point method's factors fill in with all
    those columns. A capacity, which is in a row for every hour, is the opposite.
    """
    scenarios = problem.scenarios
    links = np.r_[problem.recourse_rows.on_plan.indices, scenarios.column[scenarios.part == Part.TECHNOLOGY]]
    columns = len(np.unique(links))
    few_rows = len(links) <= _MOST_ROWS_OF_A_LOOSE_LINK * columns and not len(problem.coupling_rows)
    return few_rows and 1 < len(scenarios) <= _MOST_SCENARIOS_FOR_A_LINK * columns


def _solve_whole(problem: Problem, options: Options) -> Solution:
    clock, trusted = Clock(options.time_limit), tolerances.LARGE_BOUND
    scaling = choose_scaling(problem)
    while True:
        relaxed = without_far_bounds(problem, scaling, trusted)
        scaled = replace(relaxed.problem, constant=0.0)
        measure = GapMeasure(options.gap, problem.constant, least_cost(scaled))
        form = _Form(flatten(scaled), measure, clock, by_simplex=is_loosely_linked(problem))
        try:
            status = form.solve()
        except Stopped as stop:
            status = stop.status
        too_far = form.values is not None and np.abs(form.values).max(initial=0) > scaled.horizon
        if relaxed.next_trusted is None or not (too_far or status == "unbounded"):
            break
        trusted = relaxed.next_trusted
    if status == "infeasible":
        return Solution(status, math.inf, math.inf, clock.elapsed, conflict=form.conflict())
    if form.values is None:
        return Solution(status, math.inf, form.lower_bound + problem.constant, clock.elapsed)

    plan, values = np.split(form.values, [len(problem.plan)])
    count = len(problem.scenarios)
    operation = Operation(values.reshape(count, -1), None)
    lower, upper = form.lower_bound + problem.constant, form.cost + problem.constant
    solution = Solution(
        status, upper, min(lower, upper), clock.elapsed, plan, floor=form.measure.floor, is_interior=True
    )
    # A stopped solve may hold the duals of an attempt that proved too little.
    if status == "optimal" and form.duals is not None:
        plan_duals, coupling_duals, duals = np.split(
            form.duals, np.cumsum([len(problem.plan_rows), len(problem.coupling_rows)])
        )
        priced = problem.scenarios.per_probability(
            duals.reshape(count, -1)[:, problem.priced_rows], problem.priced_rows
        )
        operation = replace(operation, duals=priced)
        solution = replace(
            solution,
            plan_duals=plan_duals,
            coupling_duals=coupling_duals,
            reduced_costs=form.reduced_costs()[: len(plan)],
        )
    return replace(solution, operation=operation).unscaled(scaling, problem.priced_rows)


class _Form:
    """The program, and what is known of its optimum so far. It has no constant."""

    def __init__(self, problem: Problem, measure: GapMeasure, clock: Clock, *, by_simplex: bool) -> None:
        self._problem, self._measure, self._clock, self._by_simplex = problem, measure, clock, by_simplex
        self._program, self._unit = linear_program(problem)
        self._integer = np.concatenate([problem.plan.integer, problem.recourse.integer])
        self.values: Floats | None = None
        self.duals: Floats | None = None
        self.lower_bound = -math.inf

    @property
    def cost(self) -> float:
        return math.inf if self.values is None else self._unit * self._program.objective(self.values)

    @property
    def measure(self) -> GapMeasure:
        if self.values is None:
            return self._measure
        return self._measure.at(self.cost, self._unit * float(earnings_of(self._program.cost, self.values)))

    def solve(self) -> Status:
        outcome = self._solve_integer() if self._integer.any() else self._solve_linear(self._program)
        if outcome == "optimal":
            return "optimal"
        # Presolve may call an unbounded program infeasible, or say only that it is one or the other.
        self.values, self.lower_bound = None, -math.inf
        costless = replace(self._program, cost=np.zeros(len(self._integer)), integer=self._integer)
        if self._solver(costless).settle("the extensive form") == "infeasible":
            return "infeasible"
        relaxation = self._solver(self._program, presolve="off", solver="simplex")
        if relaxation.settle("the extensive form") != "unbounded":
            relaxation.give_up("the extensive form")
        return "unbounded"

    def reduced_costs(self) -> Floats:
        return self._unit * self._program.cost - self._program.matrix.T @ self.duals

    def conflict(self) -> tuple[str, ...]:
        rows, columns = find_conflict(self._program)
        row_names, column_names = _all_rows(self._problem).names, (self._problem.plan + self._problem.recourse).names
        return (*(row_names[row] for row in rows), *(column_names[column] for column in columns))

    def _solver(self, program: Program, **options: Any) -> Solver:
        solver = Solver(program, **options)
        solver.obey(self._clock, is_long=True)
        return solver

    @property
    def _is_within_the_gap(self) -> bool:
        return self.measure.between(self.lower_bound, self.cost) <= self._measure.gap

    def _solve_integer(self) -> Outcome:
        """HiGHS's gap is a share of the cost. If the constant cancels much of that, it is asked again for less."""
        # Half the gap is left for what rounding the integers may cost.
        share, allowed = self._measure.gap / 2, math.inf
        outcome = self._branch(share, share * self._measure.floor)
        while outcome == "optimal" and not self._is_within_the_gap:
            allowed, before = share * self.measure.size(self.cost), min(allowed, share * abs(self.cost))
            if allowed > before / 2:
                raise SolverError(ILL_CONDITIONED_INTEGERS)
            outcome = self._branch(0.0, allowed)
        return outcome

    def _branch(self, share: float, allowed: float) -> Outcome:
        """To a gap of this share of the cost, or of this much money. The rest is then solved with whole integers."""
        solver = self._solver(
            replace(self._program, integer=self._integer),
            mip_rel_gap=share,
            mip_abs_gap=allowed / self._unit,
            mip_feasibility_tolerance=tolerances.INTEGRALITY,
        )
        try:
            outcome = solver.run()
        finally:
            if solver.has_feasible_point:
                self.values, self.lower_bound = np.array(solver.solution()[0]), self._unit * solver.mip_bound
        if outcome != "optimal" or self.values is None:
            return outcome
        whole = np.round(self.values)
        lower, upper = (np.where(self._integer, whole, side) for side in (self._program.lower, self._program.upper))
        proven = self.lower_bound
        try:
            outcome = self._solve_linear(replace(self._program, lower=lower, upper=upper))
        finally:
            self.lower_bound = proven
        if outcome != "optimal":
            raise SolverError(ILL_CONDITIONED_INTEGERS)
        return outcome

    def _solve_linear(self, program: Program) -> Outcome:
        """HiPO without crossover is mostly the fastest. Where an answer proves too little, other ways follow."""
        hipo = {
            "solver": "hipo",
            "hipo_ordering": "amd",
            "run_crossover": "choose",
            "ipm_optimality_tolerance": min(tolerances.INTERIOR_POINT, self._measure.gap / 10),
        }
        attempts: list[dict[str, Any]] = [{"solver": "simplex"}, {"solver": "simplex", "presolve": "off"}]
        if program.matrix.nnz >= _FEWEST_ENTRIES_FOR_HIPO:
            interior = [hipo, hipo | {"run_crossover": "on"}]
            attempts = [attempts[0], *interior, attempts[1]] if self._by_simplex else [*interior, *attempts]
        for options in attempts:
            solver = self._solver(program, **options)
            if (outcome := solver.run_cold() if options is attempts[-1] else solver.run()) in (
                "infeasible",
                "unbounded",
            ):
                return outcome
            values, duals = map(np.array, solver.solution())
            if outcome == "optimal" and program.violation(values) <= tolerances.FEASIBILITY:
                self.values, self.duals = np.clip(values, program.lower, program.upper), self._unit * duals
                self.lower_bound = self._unit * program.dual_bound(duals)
                if self._is_within_the_gap:
                    return outcome
        return "unknown"
