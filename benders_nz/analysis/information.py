"""The optima behind the EVPI and the VSS, all minimised: wait-and-see ≤ stochastic ≤ mean-value plan."""

import math
from dataclasses import dataclass, replace

import numpy as np

from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Bools, Floats, Problem
from benders_nz.problem.lifting import MOST_LIFTED_INTEGERS, Lifting
from benders_nz.problem.variants import mean_value, wait_and_see, with_plan
from benders_nz.solves import Solves


@dataclass(frozen=True, eq=False)
class Roles:
    """What the parts of a first stage mean."""

    committed: Bools
    """The columns that a mean-value plan settles. The others are chosen once the scenarios are known as a whole."""
    shared: Bools
    """The columns that describe all scenarios together, and so stay common even with foresight."""
    implied: Bools
    """The rows that only restate what the worst scenario requires, and so do not bind any other."""


@dataclass(frozen=True)
class Bounds:
    """An optimum lies between these. Both are +inf if there is no plan, and −inf if the cost falls without end."""

    lower: float = -math.inf
    upper: float = math.inf

    @staticmethod
    def of(solution: Solution) -> "Bounds":
        return Bounds(solution.lower_bound, -math.inf if solution.status == "unbounded" else solution.objective)


@dataclass(frozen=True)
class Optima:
    wait_and_see: Bounds
    stochastic: Bounds
    mean_value_plan: Bounds
    notes: list[str]
    mean_plan: Floats | None = None
    """The first stage that is best for the mean scenario."""
    mean_plan_run: Solution | None = None
    """Its committed part, run in the real scenarios."""

    @property
    def evpi(self) -> float:
        return self.stochastic.upper - self.wait_and_see.upper

    @property
    def vss(self) -> float:
        return self.mean_value_plan.upper - self.stochastic.upper

    @property
    def doubt(self) -> float:
        """The most by which either difference can be wrong."""
        widths = (bounds.upper - bounds.lower for bounds in (self.wait_and_see, self.stochastic, self.mean_value_plan))
        return max(filter(math.isfinite, widths))


def find_optima(
    problem: Problem, roles: Roles, optimum: Solution, solves: Solves, mean_gap: float | None = None
) -> Optima:
    """An optimum that is not found is NaN. `mean_gap` is for the problem of the mean scenario."""
    alone = replace(problem, plan_rows=problem.plan_rows.take(np.flatnonzero(~roles.implied)))
    notes: list[str] = []
    plan = _mean_value_plan(alone, solves, mean_gap, notes)
    run = None if plan is None else run_mean_value_plan(problem, plan, roles, solves, "mean-value plan")
    if run and run.status == "infeasible":
        notes.append("The mean-value plan is infeasible in some scenario, so the VSS is infinite.")
    on_the_mean = _UNKNOWN if run is None else Bounds.of(run)
    foresight = _wait_and_see(alone, roles, solves, notes)
    # Each problem allows the solutions of the next, so within the gaps it takes over any that is better than its own.
    stochastic = Bounds(optimum.lower_bound, float(np.fmin(optimum.objective, on_the_mean.upper)))
    foresight = replace(foresight, upper=float(np.minimum(foresight.upper, stochastic.upper)))
    return Optima(foresight, stochastic, on_the_mean, notes, plan, run)


_UNKNOWN = Bounds(math.nan, math.nan)


def run_mean_value_plan(problem: Problem, plan: Floats, roles: Roles, solves: Solves, label: str) -> Solution | None:
    """None if the run is stopped."""
    if solves.stopped:
        return None
    outcome = solves.solve(with_plan(problem, plan, roles.committed), label)
    return None if solves.stopped else outcome


def _mean_value_plan(alone: Problem, solves: Solves, gap: float | None, notes: list[str]) -> Floats | None:
    if solves.stopped:
        return None
    mean = solves.solve(mean_value(alone), "mean value", gap=gap)
    if solves.stopped:
        return None
    if mean.plan is None:
        notes.append(f"The mean-value problem is {mean.status}, so there is no plan of its to compare.")
    return mean.plan


def _wait_and_see(alone: Problem, roles: Roles, solves: Solves, notes: list[str]) -> Bounds:
    if solves.stopped:
        return _UNKNOWN
    problem = wait_and_see(alone, roles.shared)
    if (integers := int(problem.recourse.integer.sum()) * len(problem.scenarios)) > MOST_LIFTED_INTEGERS:
        notes.append(f"A plan for each scenario takes {integers:,} integers, too many for an EVPI. Use --sample N.")
        return _UNKNOWN
    if problem.recourse_rows.repeats is not None:
        # With its own plan in it, a long scenario would be one vast LP. In the master, the plans leave it in parts.
        problem = Lifting(problem, np.arange(len(problem.recourse)) >= len(alone.recourse)).problem
    outcome = solves.solve(problem, "wait and see")
    if outcome.status == "unbounded":
        notes.append("With foresight some scenario is unbounded, so the EVPI is infinite.")
    return _UNKNOWN if solves.stopped else Bounds.of(outcome)
