"""Confidence intervals by multiple replications, after Mak, Morton and Wood. All objectives here are minimised.

On average, a sample's optimum is no more than the true one, and a given plan costs in a sample what it truly costs.
So the difference, taken on the same sample, is on average no less than the plan's true gap.

A row that holds in expectation would spoil the first of those facts, as a sample's version of it may be the harder to
meet. So the sample's optimum pays a price in its place, fixed beforehand, and by weak duality the fact stands. The
plan does have to meet the row in each sample, which by Jensen's inequality can only raise its average cost.
"""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from benders_nz import tolerances
from benders_nz.errors import InputError
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Floats, Problem
from benders_nz.problem.sampling import Population, check_sample
from benders_nz.problem.variants import priceable_rows, priced, with_plan
from benders_nz.results.result import Result
from benders_nz.results.run_summary import finite
from benders_nz.results.statistics import margin_of_error, require_confidence
from benders_nz.results.words import amount
from benders_nz.solves import Solves
from benders_nz.source import Fixed, Source

_LARGEST_DEFAULT_SAMPLE = 100
_NOTHING_PROVEN = (math.inf, -math.inf, 0.0)


@dataclass(frozen=True)
class Replicating:
    """The samples that the user asks for."""

    size: int | None
    """If it is given, the plan is made on that many draws, and each replication has as many."""
    seed: int
    count: int
    confidence: float

    def __post_init__(self) -> None:
        check_sample(1 if self.size is None else self.size, self.seed)
        if not isinstance(self.count, Integral) or self.count < 0 or self.count == 1:
            raise InputError(f"{self.count} replications give no interval. Ask for 2 or more, or 0 for none.")
        require_confidence(self.confidence)


def with_intervals(
    result: Result, source: Source, tested: Fixed | None, optimum: Solution, asked: Replicating, solves: Solves
) -> Result:
    """Add intervals on the true optimum, and on the gap of the `tested` plan, or else of the optimum's."""
    result = result.extended({"sample": asked.size, "seed": asked.seed, "interval": None})
    if optimum.status != "optimal" or solves.stopped:
        return result
    fixed, plan, cost = (source, optimum.plan, optimum.objective) if tested is None else _as_run(tested, solves)
    if plan is None:
        return result
    if tested is not None and tested.findings:
        result = result.extended(
            notes=["The plan breaks rules that the optimum keeps, which flatters its gap. `evaluate` lists them."]
        )
    assert source.population is not None and fixed.population is not None and optimum.coupling_duals is not None
    size = int(asked.size or min(source.population.count, _LARGEST_DEFAULT_SAMPLE))
    bounds, costs = _replicate(source.population, optimum.coupling_duals, fixed.population, plan, size, asked, solves)
    if len(costs) < 2:
        return result
    sign = source.problem.sign
    # If all the scenarios were solved, the intervals must hold what that proved, even if no sample drew a rare one.
    proven = (optimum.lower_bound, optimum.objective, cost - optimum.objective)
    interval = _interval(bounds, costs, asked.confidence, sign, proven if asked.size is None else _NOTHING_PROVEN)
    interval |= {"sample": size, "given_plan": tested is not None}
    table = pd.DataFrame({"replication": np.arange(len(costs)) + 1, "plan_objective": sign * costs})
    table = table.assign(bound=sign * bounds, gap=costs - bounds)
    return result.extended({"interval": interval}, {"replications": table}, _cautions(source.problem, bounds, costs))


def _as_run(tested: Fixed, solves: Solves) -> tuple[Source, Floats | None, float]:
    """The whole first stage of a given plan, and its cost. A solve chooses any part of it that the plan leaves open."""
    fixed, run = tested.run(solves)
    if run.status != "infeasible":
        return fixed, run.plan, run.objective
    if ((columns := fixed.problem.plan).lower < columns.upper).any():
        raise InputError("The plan cannot be run under this input. `evaluate` says why.")
    return fixed, columns.lower, math.inf


def _replicate(
    free: Population, duals: Floats, fixed: Population, plan: Floats, size: int, asked: Replicating, solves: Solves
) -> Floats:
    """For each sample, a lower bound on its optimum and an upper bound on the plan's cost.

    So the solver's own gaps can only widen the intervals. If the run is stopped, the finished samples count.
    """
    pairs: list[tuple[float, float]] = []
    solvers = solves.series(), solves.series()
    while len(pairs) < asked.count and not solves.stopped:
        seed = (asked.seed, len(pairs) + 1)
        problems = priced(free.sample(size, seed), duals), with_plan(fixed.sample(size, seed), plan)
        optimum, run = (solves.solve(problem, by=solver) for problem, solver in zip(problems, solvers, strict=True))
        if not solves.stopped:
            # A sample without a feasible plan says nothing of the optimum that an average could use.
            pairs.append((-math.inf if optimum.status == "infeasible" else optimum.lower_bound, run.objective))
            solves.say(f"replication {len(pairs)} of {asked.count}: gap {amount(pairs[-1][1] - pairs[-1][0])}")
    return np.array(pairs).reshape(-1, 2).T


def _interval(
    bounds: Floats, costs: Floats, confidence: float, sign: float, proven: tuple[float, ...]
) -> dict[str, Any]:
    """`proven` has a lower and an upper bound on the optimum, and the plan's gap. The intervals are widened to them."""

    def at_most(draws: Floats, confidence: float) -> float:
        margin = margin_of_error(draws, confidence)
        return margin if margin == math.inf else float(draws.mean()) + margin

    each_end = (1 + confidence) / 2
    ends = min(-at_most(-bounds, each_end), proven[0]), max(at_most(costs, each_end), proven[1])
    least, most = (sign * end for end in ends[:: int(sign)])
    return {
        "confidence": confidence,
        "replications": len(costs),
        "plan_objective": finite(sign * costs.mean()),
        "mean_gap": finite((costs - bounds).mean()),
        "gap_at_most": finite(max(0.0, at_most(costs - bounds, confidence), proven[2])),
        "optimum_at_least": finite(least),
        "optimum_at_most": finite(most),
    }


def _cautions(problem: Problem, bounds: Floats, costs: Floats) -> list[str]:
    notes = []
    if failures := int(np.isinf(costs).sum()):
        notes.append(f"The plan is infeasible in {failures} of the {len(costs)} samples, so its gap has no bound.")
    elif np.ptp(costs - bounds) <= tolerances.AT_BOUND * np.abs(costs).max():
        notes.append("All samples show the same gap, as they may by chance when they are small. Try larger ones.")
    if len(problem.coupling_rows) and (problem.recourse.integer.any() or not priceable_rows(problem).all()):
        notes.append("The intervals are only a guide: their theory does not cover limits on yes-or-no choices by year.")
    elif len(problem.coupling_rows):
        notes.append(
            "The intervals err on the wide side: in each sample the plan must keep the limits that hold in "
            "expectation, while the optimum only pays their shadow prices."
        )
    return notes
