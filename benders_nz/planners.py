"""The planners whose costs `assess` compares. All objectives here are minimised.

    one who foresees the scenario ≤ the stochastic planner ≤ rivals who ignore the uncertainty

The first difference is the value of perfect information (EVPI). The second is the value of the stochastic solution
(VSS). This file has the planners of any two-stage problem, and a kind may have others.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from benders_nz.methods.lifting import MOST_LIFTED_INTEGERS, Lifting
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Bools, Floats, Problem
from benders_nz.problem.variants import mean_value, wait_and_see, with_plan
from benders_nz.results.run_summary import finite

Figures = Mapping[str, float]


class Case(NamedTuple):
    """The problem whose optimum is a planner's cost."""

    problem: Problem | None
    """None if the planner's plan cannot be carried out."""
    label: str
    figures: Callable[[Solution], Figures] = lambda _: {}
    """Reads from an optimum whatever else is to be reported, such as its lost load."""


@dataclass(frozen=True)
class Cost:
    """Bounds on an optimum. They are +inf if no plan is feasible, −inf if it is unbounded, and NaN if it is unknown."""

    lower: float = math.nan
    upper: float = math.nan
    figures: Figures = field(default_factory=dict)


Costs = Mapping[str, Cost]
"""By the planner's name."""


@dataclass(eq=False)
class Planners:
    problem: Problem
    committed: Bools
    """The columns that the mean-value plan fixes. The other columns are chosen for the real scenarios."""
    shared: Bools
    """The columns that describe all the scenarios together, such as a value at risk. Foresight cannot move them."""
    implied: Bools
    """The first stage's rows that only restate what the worst scenario needs. They must not bind another scenario."""
    notes: list[str] = field(default_factory=list)
    is_certain: bool = field(default=False, kw_only=True)
    """Whether there is only one outcome. All the planners then solve the same problem."""

    seer: ClassVar[str] = "wait_and_see"
    stochastic: ClassVar[str] = "stochastic"
    values: ClassVar[Mapping[str, str]] = {"vss": "mean_value_plan"}
    """For each key of the summary, the rival whose extra cost it is."""
    allows: ClassVar[Iterable[tuple[str, str]]] = ()
    """Pairs of rivals, of which the first may choose any plan of the second."""
    impossible: ClassVar[Mapping[str, str]] = {
        "mean_value_plan": "The mean-value plan is infeasible in some scenario, so the VSS is infinite."
    }
    """What to say if a rival has no feasible plan."""
    always_replicates: ClassVar[bool] = True
    """If not, replications take too long to run unless the user gives a sample size or a plan to test."""
    mean_gap_share: ClassVar[float] = 1.0
    """The mean scenario is solved to this share of the gap."""

    def figures(self, optimum: Solution) -> Figures:
        return {}

    def with_foresight(self) -> Iterable[tuple[float, Case]]:
        """The seer's cost is the weighted sum of these optima. There are none if it is too hard to find."""
        if self.problem.has_mean_plan:
            self.notes.append("There is no EVPI, since the first stage's costs or bounds differ between the scenarios.")
            return []
        alone = self._without_implied_rows()
        problem = wait_and_see(alone, self.shared)
        if (integers := int(problem.recourse.integer.sum()) * len(problem.scenarios)) > MOST_LIFTED_INTEGERS:
            self.notes.append(
                f"A plan for each scenario takes {integers:,} integers, too many for an EVPI. Use --sample N."
            )
            return []
        if problem.recourse_rows.repeats is not None:
            # With its own plan in it, a long scenario would be one huge LP. With the plans in the master, it splits.
            problem = Lifting(problem, np.arange(len(problem.recourse)) >= len(alone.recourse)).problem
        return [(1.0, Case(problem, "wait and see"))]

    def for_the_mean(self) -> Problem:
        return mean_value(self._without_implied_rows())

    def rivals(self, mean_plan: Floats | None) -> dict[str, Case]:
        """`mean_plan` solves the problem `for_the_mean`. Without one, the rivals who follow it are left out."""
        if mean_plan is None:
            return {}
        fixed = with_plan(self.problem, mean_plan, self.committed)
        return {"mean_value_plan": Case(fixed, "mean-value plan", self.figures)}

    def at_shadow_prices(self, optimum: Solution, mean_plan: Floats | None, costs: Costs) -> dict[str, Case]:
        """Rivals who may miss the limits, and pay the optimum's shadow prices for that."""
        return {}

    def facts(self, costs: Costs, priced: Costs) -> dict[str, Any]:
        """Keys for the summary, beside the differences in cost."""
        return {name: finite(self.problem.sign * costs[name].upper) for name in (self.seer, "mean_value_plan")}

    def tables(self, costs: Costs, priced: Costs) -> dict[str, Any]:
        from pandas import DataFrame

        bounds = self.problem.sign * np.array([(cost.upper, cost.lower) for cost in costs.values()]) + 0.0
        return {"worth": DataFrame({"problem": list(costs), "objective": bounds[:, 0], "bound": bounds[:, 1]})}

    def _without_implied_rows(self) -> Problem:
        return replace(self.problem, plan_rows=self.problem.plan_rows.take(np.flatnonzero(~self.implied)))
