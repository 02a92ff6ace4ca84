"""`ranges`: the least and the most of each total, such as all wind power, among plans near the optimum.

An end is sought as the least of a total, or of its negative. With the row "total ≤ t" the optimum is a falling function
of t, and the end is where that meets the budget. Only the row's bound changes between solves, so each starts warm.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from benders_nz.analysis.conclusion import concluded
from benders_nz.errors import InputError
from benders_nz.files.names import fold, suggestion
from benders_nz.methods.interface import Method
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Floats, Problem, Rows
from benders_nz.results.headlines import terms_of
from benders_nz.results.result import Result
from benders_nz.results.run_summary import records
from benders_nz.results.words import amount
from benders_nz.solves import Solves
from benders_nz.source import NamedPlan, Source, Total
from benders_nz.text import quoted
from benders_nz.tolerances import NEAR_ZERO, SMALLEST_GAP

# An end is found to this share of its distance from the optimal plan, plus this share of the total's whole span.
_PRECISION, _LEAST_PRECISION = 5e-3, 1e-5
_MOST_STEPS, _MOST_TOTALS = 40, 200
# In multiples of a typical size: the longest first step, and the total beyond which an end is left open.
_REACH, _FURTHEST = 10, 1e5
_ENDS = {"least": 1.0, "most": -1.0}


@dataclass(eq=False)
class _End:
    """The least of `weights` · plan within the budget lies between `outer` and `inner`."""

    total: Total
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

    def as_total(self, level: float) -> float:
        """Turn a level of `weights` · plan back into the total, without its round-off."""
        total = _ENDS[self.name] * level + self.total.constant
        return 0.0 if abs(total) < NEAR_ZERO else round(total, 9)


def find_ranges(source: Source, slack: float, wanted: Sequence[str], solves: Solves) -> Result:
    """`wanted` has the names of the totals, or patterns with * in them. If it is empty, all are wanted."""
    if not 0 < slack < math.inf:
        raise InputError(f"The slack is {slack}. Give a positive share of the optimum, such as 0.02 for 2%.")
    named, solver = source.named_plan(), solves.series()
    source, totals = named.source or source, _chosen(named, wanted)
    optimum = solves.solve(source.problem, "optimum", by=solver, gap=min(solves.options.gap, slack * _PRECISION / 4))
    optimum = source.break_ties(optimum, solves)
    result = source.result(optimum, ranks=solves.ranks.size)
    if optimum.status != "optimal":
        return concluded("ranges", source, solves, result.extended({"slack": slack, "budget": None, "ranges": []}))

    sign = source.problem.sign
    optimum = replace(optimum, objective=sign * result.summary["objective"])
    search = _Search(named, totals, optimum, slack, solver, solves)
    for end in search.ends:
        search.narrow(end)
        if not solves.stopped:
            solves.say(f"{end.name} {end.total.name}: {amount(end.as_total(end.inner))}")
    objective = "objective_dollars" if terms_of(result.summary).currency else "objective"
    table = _ranges_table(named.heading, search.ends, objective, sign)
    plans = {(end.name, end.total.name): named.tables(end.plan) for end in search.ends}
    tables = {
        f"range_{name}": pd.concat({end: own[name] for end, own in plans.items()}, names=["end", "of"])
        .droplevel(-1)
        .reset_index()
        for name in next(iter(plans.values()))
    }
    whole = (
        f"The slack is a share of the whole cost: the objective, and {amount(named.fixed_cost)} that every plan pays."
    )
    notes = [whole] if named.fixed_cost else []
    facts = {"slack": slack, "budget": sign * search.budget, "fixed_cost": named.fixed_cost, "ranges": records(table)}
    return concluded("ranges", source, solves, result.extended(facts, {"ranges": table, **tables}, notes))


def _chosen(named: NamedPlan, wanted: Sequence[str]) -> list[Total]:
    def fits(total: Total, pattern: str) -> bool:
        return bool(re.fullmatch(".*".join(map(re.escape, fold(pattern).split("*"))), fold(total.name)))

    if not named.totals:
        raise InputError(f"Nothing is left to choose, so no {named.heading} has a range. Let some capacity be built.")
    for pattern in wanted:
        if not any(fits(total, pattern) for total in named.totals):
            names = [total.name for total in named.totals]
            raise InputError(f"There is no {named.heading} {quoted(pattern)}. {suggestion(pattern, names)}")
    totals = [total for total in named.totals if not wanted or any(fits(total, pattern) for pattern in wanted)]
    if len(totals) > _MOST_TOTALS:
        raise InputError(
            f"{len(totals):,} ranges are more than the limit of {_MOST_TOTALS}, since each takes several solves. "
            f"Choose some with --of, as in --of {quoted(totals[0].name)}."
        )
    return totals


def _ends(totals: list[Total], problem: Problem, optimum: Solution) -> list[_End]:
    """Each end starts between the optimal plan and the furthest that the first stage's own rows allow."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    assert optimum.plan is not None
    columns, rows, ends = problem.plan, problem.plan_rows, []
    allowed = {
        "bounds": Bounds(columns.lower, columns.upper),
        "constraints": LinearConstraint(rows.on_plan, rows.lower, rows.upper),
    }
    for total, (name, sign) in product(totals, _ENDS.items()):
        weights, plan = sign * total.weights.toarray()[0], optimum.plan
        furthest = milp(weights, **allowed)
        outer = furthest.fun if furthest.success else -math.inf
        ends.append(_End(total, name, weights, float(weights @ plan), outer, plan, optimum.objective))
    return ends


class _Search:
    def __init__(
        self, named: NamedPlan, totals: list[Total], optimum: Solution, slack: float, solver: Method, solves: Solves
    ) -> None:
        assert optimum.plan is not None
        problem = self._problem = named.problem
        self._slack, self._solver, self._solves, self._least = slack, solver, solves, optimum.objective
        self.ends = _ends(totals, problem, optimum)
        self.budget = optimum.objective + slack * abs(optimum.objective + named.fixed_cost)
        self._size = max(abs(self.budget), optimum.size)
        self._typical = max(1.0, named.typical_size or float(np.abs(optimum.plan).max()))
        self._totals_are_alike = named.typical_size is not None
        self._convex = not (problem.plan.integer.any() or problem.recourse.integer.any())

    def narrow(self, end: _End) -> None:
        """Newton's method on logarithms from the far side, and bisection where that gives no step.

        Far steps need little accuracy.
        """
        cap, gap = end.outer, max(min(self._slack, 0.1) / 4, SMALLEST_GAP)
        for _ in range(_MOST_STEPS):
            if self._solves.stopped or end.inner - end.outer <= self._tolerance(end, end.inner):
                return
            # Without a bound to start from, go out by steps, until the cost passes the budget.
            cap = max(cap, end.inner - _REACH * max(abs(end.inner), self._typical))
            if cap < -_FURTHEST * self._typical:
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
            if not self._convex:  # Duals prove nothing, so the last step must go beyond the budget.
                cap = min(cap, end.inner - 0.9 * self._tolerance(end, end.inner))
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
        columns, counted = self._problem.plan, end.weights != 0
        # The variables of a user's own problem may differ greatly in size, so each is then its own measure.
        typical = self._typical if self._totals_are_alike or abs(total) < NEAR_ZERO else abs(total)
        span = min(np.abs(end.weights[counted]) @ (columns.upper - columns.lower)[counted], _REACH * typical)
        return float(_LEAST_PRECISION * span + _PRECISION * abs(end.at_optimum - total))

    def _capped(self, end: _End, cap: float) -> Problem:
        problem, names = self._problem, (f"the {end.name} {end.total.name}",)
        nothing = csr_array((1, len(problem.recourse)))
        row = Rows(names, np.array([-np.inf]), np.array([cap]), csr_array(end.weights[None]), nothing)
        return replace(problem, plan_rows=problem.plan_rows + row)

    def _learn(self, end: _End, cap: float, solution: Solution, slope: float, gap: float) -> None:
        if solution.lower_bound > self.budget:
            counted = end.weights != 0
            is_whole = self._problem.plan.integer[counted].all() and not (end.weights[counted] % 1).any()
            end.outer = max(end.outer, math.floor(cap) + 1 if is_whole else cap)
        if self._convex and slope:
            # The duals prove a bound within the gap. It may be below the solution's own, as the last master's is.
            bound = solution.objective - gap * solution.size
            end.outer = max(end.outer, cap + (bound - self.budget) / slope)
        if solution.plan is not None and solution.objective <= self.budget:
            for other in self.ends:
                if other.weights @ solution.plan < other.inner:
                    other.plan, other.objective = solution.plan, solution.objective


def _ranges_table(heading: str, ends: list[_End], objective: str, sign: float) -> pd.DataFrame:
    rows: dict[str, dict[str, Any]] = {}
    for end in ends:
        name, unit, *_ = end.total
        row = rows.setdefault(name, {heading: name, "unit": unit, "optimal": end.as_total(end.at_optimum)})
        row[end.name], row[f"{end.name}_bound"] = map(end.as_total, (end.inner, min(end.outer, end.inner)))
        row[f"{end.name}_{objective}"] = sign * end.objective
    return pd.DataFrame(list(rows.values()))
