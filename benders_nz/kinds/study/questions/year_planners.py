"""The planners that `assess` compares on a study of one year, who differ in what they know of the weather."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from benders_nz.kinds.study.model.extension import Extension
from benders_nz.kinds.study.model.study_model import StudyModel
from benders_nz.kinds.study.questions.fixed_plan import size_variables
from benders_nz.kinds.study.questions.limit_pricing import lost_load, priced_limits, solved_at, with_charges
from benders_nz.kinds.study.results.shadow_prices import limit_tables
from benders_nz.methods.solution import Solution
from benders_nz.planners import Case, Cost, Costs, Figures, Planners
from benders_nz.problem.arrays import Floats
from benders_nz.problem.variants import with_plan
from benders_nz.results.run_summary import finite

_RIVAL = "mean_value_plan"
_WHOLE = "The shadow prices hold with the optimum's whole-number choices fixed, so the VSS at them may be too low."


class YearPlanners(Planners):
    # Plans that cost nearly the same in the mean year differ far more in the real years.
    mean_gap_share = 0.01

    def __init__(self, model: StudyModel, extend: Extension | None) -> None:
        (year,), problem = model.years, model.problem
        block, columns, rows = year.model.plan, np.arange(len(problem.plan)), np.arange(len(problem.plan_rows))
        at_risk = [block.value_at_risk] if hasattr(block, "value_at_risk") else []
        super().__init__(
            problem,
            committed=np.isin(columns, list(map(year.plan_column, size_variables(year.model)))),
            shared=np.isin(columns, list(map(year.plan_column, at_risk))),
            implied=np.isin(rows, [year.row(row) for row in block.reachable.values() if row.active]),
        )
        self._model, self._extend = model, extend
        self._prices: dict[int, float] = {}
        """The shadow prices at which limits are paid for, by the limit's number."""

    def figures(self, optimum: Solution) -> Figures:
        return lost_load(self._model, optimum)

    def at_shadow_prices(self, optimum: Solution, mean_plan: Floats | None, costs: Costs) -> dict[str, Case]:
        if mean_plan is None or not (charged := with_charges(self._model, optimum, self._extend)):
            return {}
        limits = priced_limits(*solved_at(self._model, optimum, 0))
        self._prices = dict(zip(limits.limit.tolist(), limits.shadow_price_dollars_per_unit.tolist(), strict=True))
        problem = with_plan(charged.problem, mean_plan, self.committed)
        return {_RIVAL: Case(problem, "the same at shadow prices", partial(self._reached, charged))}

    def _reached(self, charged: StudyModel, run: Solution) -> Figures:
        problem, exempt = self.problem, self._model.years[0].model.year.exempt
        if problem.plan.integer.any() or problem.recourse.integer.sum() > len(exempt):
            self.notes.append(_WHOLE)
        solved, own = solved_at(charged, run, 0)
        limits = limit_tables(solved, replace(own, plan_duals=None))["limits"]
        return {**lost_load(charged, run), **{f"limit {x.limit}": x.value for x in limits.itertuples()}}

    def facts(self, costs: Costs, priced: Costs) -> dict[str, Any]:
        paid = priced.get(_RIVAL, Cost())
        runs = {"limits_kept": costs[_RIVAL], "at_shadow_prices": paid}
        lost = {name: finite(cost.figures.get("lost_load_mwh", np.nan)) for name, cost in runs.items()}
        return super().facts(costs, priced) | {
            "vss_at_shadow_prices": finite(paid.upper - costs[self.stochastic].upper),
            "mean_value_plan_at_shadow_prices": finite(paid.upper),
            "priced_limits": [
                {"limit": n, "price": x, "value": paid.figures[f"limit {n}"]} for n, x in self._prices.items()
            ]
            if priced
            else None,
            "mean_value_lost_load_mwh": None if np.isnan(costs[self.stochastic].upper) else lost,
        }
