"""The least and the most of each technology among plans that cost little more than the optimum.

An end is sought as the least of a total, or of its negative. With the row "total ≤ t" the optimum is a falling function
of t, and the end is where that meets the budget. Only the row's bound changes between solves, so each starts warm.
"""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from benders_nz.errors import InputError
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.model.build import compile_study
from benders_nz.kinds.study.model.extension import Extension
from benders_nz.kinds.study.results.capacities import capacity_table
from benders_nz.kinds.study.results.solved_model import clean, labels
from benders_nz.kinds.study.results.study_result import build_result
from benders_nz.kinds.study.results.transmission import transmission_table
from benders_nz.methods.interface import Method
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Floats, Problem, Rows
from benders_nz.problem.compile import Compiled
from benders_nz.results.headlines import amount
from benders_nz.results.result import Result
from benders_nz.solves import Solves
from benders_nz.tolerances import SMALLEST_GAP

# An end is found to this share of its distance from the optimal plan, plus this share of the technology's whole span.
_PRECISION, _LEAST_PRECISION = 5e-3, 1e-5
_MOST_STEPS = 40
# In multiples of the peak load: the longest first step, and the total beyond which an end is left open.
_REACH, _FURTHEST = 10, 1e5
_ENDS = {"least": 1.0, "most": -1.0}


@dataclass(eq=False)
class _End:
    """The least of `weights` · plan within the budget lies between `outer` and `inner`."""

    technology: str
    name: str
    weights: Floats
    at_optimum: float
    outer: float
    """Proven: any plan with less costs more than the budget."""
    plan: Floats
    objective: float
    """The plan's cost, from all the subproblems. It is within the budget."""

    @property
    def inner(self) -> float:
        return float(self.weights @ self.plan)


def find_ranges(study: Study, slack: float, solves: Solves, extend: Extension | None) -> Result:
    if not 0 < slack < math.inf:
        raise InputError(f"The slack is {slack}. Give a positive share of the optimum, such as 0.02 for 2%.")
    ranks = solves.ranks
    compiled = compile_study(study, extend)
    solver = solves.series()
    optimum = solves.solve(compiled.problem, "optimum", by=solver, gap=min(solves.options.gap, slack * _PRECISION / 4))
    optimum = solves.break_ties(compiled, optimum)
    result = build_result(study, compiled, optimum, ranks=ranks.size)
    facts: dict[str, Any] = {"analysis": "ranges", "slack": slack, "budget": None, "ranges": []}
    if optimum.status != "optimal":
        return solves.conclude(result, facts, {}, [])
    optimum = replace(optimum, objective=result.summary["objective"])

    problem = _free_to_retire(compiled)
    ends = _ends(compiled, problem, optimum)
    search = _Search(problem, optimum, slack, solver, solves, ends, study.peak_mw)
    for end in search.ends:
        search.narrow(end)
        if not solves.stopped:
            solves.say(f"{end.name} {end.technology}: {amount(abs(float(clean(end.inner))))}")
    table = _ranges_table(compiled, search.ends)
    tables = {"ranges": table}
    for name, sizes in {"range_plans": capacity_table, "range_lines": transmission_table}.items():
        plans = [sizes(compiled, end.plan).assign(end=end.name, of=end.technology) for end in search.ends]
        tables[name] = pd.concat(plans).set_index(["end", "of"]).reset_index()
    facts |= {"budget": search.budget, "ranges": table.astype(object).where(table != math.inf, None).to_dict("records")}
    return solves.conclude(result, facts, tables, [])


def _free_to_retire(compiled: Compiled) -> Problem:
    """Without the rows that settle ties, which would hide plans that are just as cheap."""
    problem = compiled.problem
    ties = [compiled.row(row) for row in compiled.model.plan.no_idle_retirement.values() if row.active]
    return replace(problem, plan_rows=problem.plan_rows.take(np.setdiff1d(np.arange(len(problem.plan_rows)), ties)))


def _ends(compiled: Compiled, problem: Problem, optimum: Solution) -> list[_End]:
    """Each starts between the optimal plan and the furthest that the first stage's own rows allow."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    assert optimum.plan is not None
    columns, rows, totals = problem.plan, problem.plan_rows, dict[str, Floats]()
    for (technology, _), kept in compiled.model.plan.kept_capacity.items():
        totals.setdefault(technology, np.zeros(len(columns)))[compiled.plan_column(kept)] = 1.0
    for number, built in compiled.model.plan.new_line.items():
        totals.setdefault(_line_name(compiled, number), np.zeros(len(columns)))[compiled.plan_column(built)] = 1.0
    allowed = {
        "bounds": Bounds(columns.lower, columns.upper),
        "constraints": LinearConstraint(rows.on_plan, rows.lower, rows.upper),
    }
    ends = []
    for (technology, total), (name, sign) in product(totals.items(), _ENDS.items()):
        weights, plan = sign * total, optimum.plan
        furthest = milp(weights, **allowed)
        outer = furthest.fun if furthest.success else -math.inf
        ends.append(_End(technology, name, weights, float(weights @ plan), outer, plan, optimum.objective))
    return ends


def _line_name(compiled: Compiled, number: int) -> str:
    line = compiled.model.inputs.system.lines[number]
    return f"new line {line.start} to {line.end}"


class _Search:
    def __init__(
        self,
        problem: Problem,
        optimum: Solution,
        slack: float,
        solver: Method,
        solves: Solves,
        ends: list[_End],
        peak: float,
    ) -> None:
        self._problem, self._slack, self._solver, self._solves = problem, slack, solver, solves
        self.ends, self.budget = ends, optimum.objective + slack * abs(optimum.objective)
        self._least = optimum.objective
        self._size, self._peak = max(abs(self.budget), optimum.size), max(1.0, peak)
        self._convex = not (problem.plan.integer.any() or problem.recourse.integer.any())

    def narrow(self, end: _End) -> None:
        """Newton's method on logarithms from the far side, and bisection where that gives no step.

        Far steps need little accuracy.
        """
        cap, gap = end.outer, max(min(self._slack, 0.1) / 4, SMALLEST_GAP)
        for _ in range(_MOST_STEPS):
            if self._solves.stopped or end.inner - end.outer <= self._tolerance(end, end.inner):
                return
            # Without a potential to start from, go out by steps, until the cost passes the budget.
            cap = max(cap, end.inner - _REACH * max(abs(end.inner), self._peak))
            if cap < -_FURTHEST * self._peak:
                return
            width = end.inner - end.outer
            solution = self._solves.solve(self._capped(end, cap), by=self._solver, gap=gap)
            slope = 0.0 if solution.plan_duals is None else max(0.0, -float(solution.plan_duals[-1]))
            self._learn(end, cap, solution, slope, gap)
            undecided = solution.lower_bound <= self.budget < solution.objective and end.inner - end.outer > width / 2
            if undecided and solution.objective - solution.lower_bound > slope * self._tolerance(end, cap) / 4:
                gap = max(solution.gap / 8, SMALLEST_GAP)
                continue
            excess = solution.objective - self.budget
            crossing = self._crossing(end, cap, solution.objective, slope)
            # Aim just within the budget. The next solve's plan and its duals can then close both sides at once.
            cap = crossing + self._tolerance(end, crossing) / 3
            if not end.outer < cap < end.inner:
                cap = (end.outer + end.inner) / 2
            if slope:
                enough = max(slope * self._tolerance(end, cap) / 4, abs(excess) / 200)
                gap = float(np.clip(enough / self._size, SMALLEST_GAP, gap))

    def _crossing(self, end: _End, cap: float, cost: float, slope: float) -> float:
        """Where the cost meets the budget, if it rises as a power of the distance from the optimal plan."""
        distance, rise = end.at_optimum - cap, cost - self._least
        if min(distance, rise, slope) <= 0:
            return math.nan
        power = max(1.0, slope * distance / rise)
        return end.at_optimum - distance * ((self.budget - self._least) / rise) ** (1 / power)

    def _tolerance(self, end: _End, total: float) -> float:
        span = min(self._problem.plan.upper[end.weights != 0].sum(), _REACH * self._peak)
        return float(_LEAST_PRECISION * span + _PRECISION * abs(end.at_optimum - total))

    def _capped(self, end: _End, cap: float) -> Problem:
        problem, names = self._problem, (f"the {end.name} {end.technology}",)
        nothing = csr_array((1, len(problem.recourse)))
        row = Rows(names, np.array([-np.inf]), np.array([cap]), csr_array(end.weights[None]), nothing)
        return replace(problem, plan_rows=problem.plan_rows + row)

    def _learn(self, end: _End, cap: float, solution: Solution, slope: float, gap: float) -> None:
        if solution.lower_bound > self.budget:
            end.outer = max(end.outer, cap)
        if self._convex and slope:
            # The duals prove a bound within the gap. It may be below the solution's own, as the last master's is.
            bound = solution.objective - gap * solution.size
            end.outer = max(end.outer, cap + (bound - self.budget) / slope)
        if solution.plan is not None and solution.objective <= self.budget:
            for other in self.ends:
                if other.weights @ solution.plan < other.inner:
                    other.plan, other.objective = solution.plan, solution.objective


def _ranges_table(compiled: Compiled, ends: list[_End]) -> pd.DataFrame:
    batteries = {technology for technology, _ in compiled.model.inputs.of_kind("battery")}
    sides = {name: [end for end in ends if end.name == name] for name in _ENDS}
    rows = ((end.technology, "MWh" if end.technology in batteries else "MW") for end in sides["least"])
    table = labels(rows, "technology", "unit")
    table["optimal"] = clean([end.at_optimum for end in sides["least"]])
    for name, sign in _ENDS.items():
        table[name] = clean([sign * end.inner for end in sides[name]])
        table[f"{name}_bound"] = clean([sign * min(end.outer, end.inner) for end in sides[name]])
        table[f"{name}_objective_dollars"] = [end.objective for end in sides[name]]
    return table
