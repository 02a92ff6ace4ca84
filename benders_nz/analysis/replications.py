"""Confidence intervals by multiple replications, after Mak, Morton and Wood. All objectives here are minimised.

On average, a sample's optimum is no more than the true one, and a given plan costs in a sample what it truly costs.
So the difference, taken on the same sample, is on average no less than the plan's true gap.

A row that holds in expectation would spoil the first of those facts, as a sample's version of it may be the harder to
meet. So the sample's optimum pays a price in its place, fixed beforehand, and by weak duality the fact stands. The
plan does have to meet the row in each sample, which by Jensen's inequality can only raise its average cost.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benders_nz.problem.arrays import Floats, Problem
from benders_nz.problem.sampling import Seed
from benders_nz.problem.variants import priced
from benders_nz.results.headlines import amount
from benders_nz.solves import Solves

Draw = Callable[[Seed], Problem]
"""From a seed to a problem on the sample that it draws."""


@dataclass(frozen=True, eq=False)
class Replications:
    """For each sample, a lower bound on its optimum and an upper bound on the plan's cost, so that the solver's own
    gaps can only widen the intervals. A bound that is infinite in any sample leaves the interval open."""

    optimum: Floats
    plan: Floats

    @property
    def gap(self) -> Floats:
        return self.plan - self.optimum

    def gap_at_most(self, confidence: float) -> float:
        return max(0.0, _mean_at_most(self.gap, confidence))

    def optimum_between(self, confidence: float) -> tuple[float, float]:
        """Each end may be wrong half as often as the whole."""
        each = (1 + confidence) / 2
        return -_mean_at_most(-self.optimum, each), _mean_at_most(self.plan, each)


def replicate(free: Draw, fixed: Draw, duals: Floats, count: int, seed: int, solves: Solves) -> Replications:
    """`fixed` draws the same scenarios as `free`, with the plan pinned. A stop leaves the finished samples."""
    pairs: list[tuple[float, float]] = []
    solvers = solves.series(), solves.series()
    while len(pairs) < count and not solves.stopped:
        own_seed = (seed, len(pairs) + 1)
        problems = priced(free(own_seed), duals), fixed(own_seed)
        optimum, plan = (solves.solve(problem, by=solver) for problem, solver in zip(problems, solvers, strict=True))
        if not solves.stopped:
            # A sample without a feasible plan says nothing of the optimum that an average could use.
            pairs.append((-math.inf if optimum.status == "infeasible" else optimum.lower_bound, plan.objective))
            solves.say(f"replication {len(pairs)} of {count}: gap {amount(pairs[-1][1] - pairs[-1][0])}")
    return Replications(*np.array(pairs).reshape(-1, 2).T)


def _mean_at_most(draws: Floats, confidence: float) -> float:
    """The upper end of Student's one-sided interval."""
    from scipy.special import stdtrit

    if len(draws) < 2 or not np.isfinite(draws).all():
        return math.inf
    return float(draws.mean() + stdtrit(len(draws) - 1, confidence) * draws.std(ddof=1) / math.sqrt(len(draws)))
