"""The extensive form: all the scenarios in one program. It is the check on the decomposition."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from benders_nz import tolerances
from benders_nz.errors import SolverError
from benders_nz.lp.conflict import find_conflict
from benders_nz.lp.highs import ILL_CONDITIONED_INTEGERS, Outcome, Solver
from benders_nz.lp.program import Program
from benders_nz.methods.checkpoint.file import CheckpointFile
from benders_nz.methods.flat_form import FlatForm, all_rows, entries_of
from benders_nz.methods.interface import Method
from benders_nz.methods.solution import Options, Solution, Status, Watch
from benders_nz.parallel.stop import Clock, Stopped
from benders_nz.problem.arrays import Floats, Part, Problem
from benders_nz.problem.flatten import flatten

MOST_ENTRIES = 30_000_000
"""The limit on columns, rows and matrix entries together. HiGHS needs several hundred bytes for each."""

# Below this many matrix entries the simplex method is done before an interior-point method has started.
_FEWEST_ENTRIES_FOR_HIPO = 20_000
_MOST_ROWS_OF_A_LOOSE_LINK = 4
_MOST_SCENARIOS_FOR_A_LINK = 20


class Extensive(Method):
    """Solves on the first rank, while any others wait, and always starts cold."""

    name = "extensive"

    def refuses(self, problem: Problem) -> str | None:
        if (entries := entries_of(problem)) <= MOST_ENTRIES:
            return None
        return (
            f"The extensive form would have {entries:,} columns, rows and entries; the most is {MOST_ENTRIES:,}. "
            "Solve it by Benders decomposition (--method benders), or use fewer scenarios."
        )

    def _solve(self, problem: Problem, options: Options, watch: Watch | None, store: CheckpointFile | None) -> Solution:
        clock = Clock(options.time_limit)
        for flat in FlatForm.each(problem, options.gap):
            attempt = _Attempt(flat, clock)
            try:
                status = attempt.solve()
            except Stopped as stop:
                status = stop.status
            if status != "unbounded" and not flat.is_too_far(attempt.values):
                break
        if status == "infeasible":
            return Solution(status, math.inf, math.inf, clock.elapsed, conflict=attempt.conflict())
        solution = flat.solution(status, attempt.values, attempt.duals, attempt.lower_bound, clock.elapsed)
        return replace(solution, is_interior=True)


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


class _Attempt:
    """One solve of a flat form by HiGHS, with the best values and bound so far."""

    def __init__(self, form: FlatForm, clock: Clock) -> None:
        self._form, self._clock, self._by_simplex = form, clock, is_loosely_linked(form.problem)
        problem, self._program, self._unit, self._gap = form.problem, form.program, form.unit, form.measure(None).gap
        self._integer = np.r_[problem.plan.integer, np.tile(problem.recourse.integer, len(problem.scenarios))]
        self.values: Floats | None = None
        self.duals: Floats | None = None
        self.lower_bound = -math.inf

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

    def conflict(self) -> tuple[str, ...]:
        (rows, columns), flat = find_conflict(self._program), flatten(self._form.problem)
        row_names, column_names = all_rows(flat).names, (flat.plan + flat.recourse).names
        return (*(row_names[row] for row in rows), *(column_names[column] for column in columns))

    def _solver(self, program: Program, **options: Any) -> Solver:
        solver = Solver(program, **options)
        solver.obey(self._clock, is_long=True)
        return solver

    @property
    def _is_within_the_gap(self) -> bool:
        return self._form.measure(self.values).between(self.lower_bound, self._form.cost(self.values)) <= self._gap

    def _solve_integer(self) -> Outcome:
        """Solve the MIP. HiGHS's gap ignores the constant, so we tighten it if the constant cancels the cost."""
        # Half the gap is left for what rounding the integers may cost.
        share, allowed = self._gap / 2, math.inf
        outcome = self._branch(share, share * self._form.measure(None).floor)
        while outcome == "optimal" and not self._is_within_the_gap:
            cost = self._form.cost(self.values)
            allowed, before = share * self._form.measure(self.values).size(cost), min(allowed, share * abs(cost))
            if allowed > before / 2:
                raise SolverError(ILL_CONDITIONED_INTEGERS)
            outcome = self._branch(0.0, allowed)
        return outcome

    def _branch(self, share: float, allowed: float) -> Outcome:
        """Branch to a gap of this share of the cost, or this much money. Then fix the integers and solve the LP."""
        program = replace(self._program, integer=self._integer)
        solver = Solver.mixed_integer(program, mip_rel_gap=share, mip_abs_gap=allowed / self._unit)
        solver.obey(self._clock)
        try:
            outcome = solver.run()
        finally:
            if solver.has_feasible_point:
                self.values, self.lower_bound = np.array(solver.solution()[0]), self._unit * solver.mip_bound
        if outcome != "optimal" or self.values is None:
            return outcome
        proven = self.lower_bound
        try:
            outcome = self._solve_linear(self._program.holding(self._integer, np.round(self.values)))
        finally:
            self.lower_bound = proven
        if outcome != "optimal":
            raise SolverError(ILL_CONDITIONED_INTEGERS)
        return outcome

    def _solve_linear(self, program: Program) -> Outcome:
        """Solve an LP. HiPO without crossover is usually fastest. If an answer proves too little, try other ways."""
        hipo = {
            "solver": "hipo",
            "hipo_ordering": "amd",
            "run_crossover": "choose",
            "ipm_optimality_tolerance": min(tolerances.INTERIOR_POINT, self._gap / 10),
        }
        attempts: list[dict[str, Any]] = [{"solver": "simplex"}, {"solver": "simplex", "presolve": "off"}]
        if program.matrix.nnz >= _FEWEST_ENTRIES_FOR_HIPO:
            interior = [hipo, hipo | {"run_crossover": "on"}]
            attempts = [attempts[0], *interior, attempts[1]] if self._by_simplex else [*interior, *attempts]
        for options in attempts:
            solver = self._solver(program, **options)
            outcome = solver.run_cold() if options is attempts[-1] else solver.run()
            if outcome in ("infeasible", "unbounded"):
                return outcome
            values, duals = map(np.array, solver.solution())
            if outcome == "optimal" and program.violation(values) <= tolerances.FEASIBILITY:
                self.values, self.duals = np.clip(values, program.lower, program.upper), self._unit * duals
                self.lower_bound = self._unit * program.dual_bound(duals)
                if self._is_within_the_gap:
                    return outcome
        return "unknown"
