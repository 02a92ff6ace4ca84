"""The VSS of a study whose limits are paid for at their shadow prices, instead of being kept.

The plan for the mean year just meets each limit in that year. In the real years it can often keep the limit only by
shedding load, and the plain VSS is then mostly the value of that lost load. Here the plan may miss a limit, and pays
the optimum's shadow price on each unit over, or earns it on each unit under. That is the Lagrangian, under which the
optimum costs what it did and, without integers, is still the best plan. So this VSS lies between 0 and the plain one.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from benders_nz import tolerances
from benders_nz.analysis.information import Optima, Roles, run_mean_value_plan
from benders_nz.kinds.study.model.build import compile_study
from benders_nz.kinds.study.model.extension import Extension
from benders_nz.kinds.study.model.limits import expected_total
from benders_nz.kinds.study.results.shadow_prices import limit_tables, scenario_rows, single_price
from benders_nz.kinds.study.results.solved_model import SolvedModel, clean
from benders_nz.kinds.study.results.totals import risk_weight
from benders_nz.methods.solution import Operation, Solution
from benders_nz.problem.arrays import Floats, Problem
from benders_nz.problem.compile import Compiled
from benders_nz.problem.sampling import Listed, Population
from benders_nz.solves import Solves

PRICING_KEYS = ("vss_at_shadow_prices", "mean_value_plan_at_shadow_prices", "priced_limits", "mean_value_lost_load_mwh")

_WHOLE = "The shadow prices hold with the optimum's whole-number choices fixed, so the VSS at them may be too low."
_NO_STAND_IN = (
    "There is no VSS at shadow prices: with whole-number choices, those prices are too low to stand in for the limits."
)


@dataclass(frozen=True)
class PricedRun:
    facts: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    doubt: float = 0.0


@dataclass(frozen=True, eq=False)
class LimitPricing:
    compiled: Compiled
    extend: Extension | None
    draw: Callable[[Population], Problem]
    """From the study's years to those that were planned on."""
    roles: Roles
    solves: Solves

    def of(self, optimum: Solution, optima: Optima) -> PricedRun:
        lost = {"limits_kept": self._lost_load(self.compiled, optima.mean_plan_run), "at_shadow_prices": None}
        facts: dict[str, Any] = {"mean_value_lost_load_mwh": lost}
        solved = self._solved(self.compiled, optimum)
        limits = priced_limits(solved, optimum)
        if limits.empty or optima.mean_plan is None or self.solves.stopped:
            return PricedRun(facts)

        compiled, constant = with_charges(solved, optimum, list(limits.index), self.extend)
        problem = self.draw(Listed(replace(compiled.problem, constant=compiled.problem.constant + constant)))
        run = run_mean_value_plan(problem, optima.mean_plan, self.roles, self.solves, "the same at shadow prices")
        if run is None or run.status != "optimal":
            return PricedRun(facts)
        # Keeping the limits is one way of running the plan at these prices, and is never charged anything.
        cost, best = min(run.objective, optima.mean_value_plan.upper), optima.stochastic
        has_integers = problem.plan.integer.any() or compiled.problem.recourse.integer.sum() > len(solved.year.exempt)
        if has_integers and cost < best.lower - tolerances.CROSSING * optimum.size:
            return PricedRun(facts, [_NO_STAND_IN])
        cost = max(cost, best.upper)
        reached = limit_tables(self._solved(compiled, run), replace(run, plan_duals=None))["limits"].value
        lost["at_shadow_prices"] = self._lost_load(compiled, run)
        facts |= {"vss_at_shadow_prices": cost - best.upper, "mean_value_plan_at_shadow_prices": cost}
        facts["priced_limits"] = [
            {"limit": x.limit, "price": x.shadow_price_dollars_per_unit, "value": float(reached[x.Index])}
            for x in limits.itertuples()
        ]
        return PricedRun(facts, [_WHOLE] if has_integers else [], run.objective - run.lower_bound)

    def _solved(self, compiled: Compiled, solution: Solution) -> SolvedModel:
        """By the study's years. Each has the mean of its draws, and their share of the sample as its probability."""
        assert solution.plan is not None and solution.operation is not None
        problem = compiled.problem
        drawn = self.draw(Listed(replace(problem, scenarios=replace(problem.scenarios, values=np.asarray)))).scenarios
        years, count = drawn.values(np.arange(len(drawn))).astype(int), len(problem.scenarios)

        def by_year(by_draw: Floats) -> Floats:
            if np.array_equal(years, np.arange(count)):
                return by_draw
            totals = np.zeros((count, by_draw.shape[1]))
            np.add.at(totals, years, by_draw)
            return totals / np.maximum(1, np.bincount(years, minlength=count))[:, None]

        values, duals = solution.operation.values, solution.operation.duals
        operation = Operation(by_year(values), None if duals is None else by_year(duals))
        solved = SolvedModel(compiled, solution.plan, operation)
        solved.probability = np.bincount(years, drawn.probability, count).astype(float)
        return solved

    def _lost_load(self, compiled: Compiled, run: Solution | None) -> float | None:
        """None at a risk weight of 1, at which the years outside the tail may run anyhow."""
        if run is None or run.status != "optimal" or risk_weight(solved := self._solved(compiled, run)) == 1:
            return None
        return float(clean(solved.mean([expected_total(solved.year, solved.data, "lost_load")]))[0])


def priced_limits(solved: SolvedModel, optimum: Solution) -> pd.DataFrame:
    """Those to be paid for. A limit on capacity is kept, since the plan keeps it. So is one without a shadow price."""
    limits = limit_tables(solved, optimum)["limits"]
    return limits[(limits.quantity != "capacity") & limits.shadow_price_dollars_per_unit.notna()]


def with_charges(
    solved: SolvedModel, optimum: Solution, numbers: list[int], extend: Extension | None
) -> tuple[Compiled, float]:
    """The model with a charge in place of each of these limits, and the constant that its objective lacks.

    A limit on each scenario has a price in each. A chance limit's is 0 in the years that the optimum exempts.
    A budget's level is the allowance that the optimum gives this node of a tree.
    """
    study, on_average = solved.data.study, solved.on_average
    prices: dict[tuple[str, Any], Floats] = {}
    constant = 0.0
    for number in numbers:
        limit, rows = study.settings.limit[number], scenario_rows(solved, number)
        by_year = list(-solved.duals(rows).T)
        expected, level = on_average.expected_limit, limit.sign * study.level(limit)
        if number in on_average.within_allowance:
            expected, level = on_average.within_allowance, float(solved.mean([solved.plan.allowance[number]])[0])
        if number in expected and expected[number].active:
            rows = [expected[number]]
            by_year = [np.full(len(solved.years), single_price(solved, optimum, number))]
        for row, price in zip(rows, np.maximum(by_year, 0.0), strict=True):
            prices[row.parent_component().name, row.index()] = price
            constant -= float(solved.probability @ price) * level

    def charge(model: Any) -> None:
        if extend is not None:
            extend(model)
        for (family, index), price in prices.items():
            row = model.find_component(family)[index]
            row.deactivate()
            model.cost.expr += model.inputs.this_year(price) * row.expr.args[0]

    return compile_study(study, charge), constant
