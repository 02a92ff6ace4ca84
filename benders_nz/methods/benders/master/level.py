"""Choose the next trial point by the level method, in the plan and the prices together.

The cuts bound the optimum from below, as a function of the plan. The points bound it from above, as a function of the
prices. Each of the two moves only as far as it takes for its own bound to promise a share of the gap. As the shares add
up to less than the whole, the answer must break one of the promises, and so improves a bound.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from benders_nz.lp.interior import InteriorPoint
from benders_nz.lp.program import Program
from benders_nz.lp.projection import project
from benders_nz.methods.benders.master.combination import Combination, TrialPoint, totals
from benders_nz.methods.benders.master.master_problem import Master, MasterSolution
from benders_nz.methods.benders.master.repairs import onto_rows, rounded_to
from benders_nz.methods.benders.messages import CutRequest
from benders_nz.problem.arrays import Bools, Floats, Problem
from benders_nz.problem.nodes import Nodes
from benders_nz.problem.scaling import typical
from benders_nz.tolerances import SMALLEST_GAP

_LEVELS = 0.15, 0.15
"""The plan's level is the lower bound plus one share of the gap. The prices' is the upper bound less the other."""
_LEVELS_IF_LARGE = 0.4, 0.1
"""The shares for a node with many columns, where a long step often overshoots and costs the subproblems pivots."""
_HIGHEST_LEVEL = 0.7
"""Each time that progress stalls, the plan's share goes half way to this."""
_MOST_COLUMNS_WITH_PENALTIES = 20
"""With soft rows, a plan with more columns than this counts as large."""

# Steps are measured against a variable's range, unless that is so wide as to mean "no bound".
_WIDEST_RANGE = 1e4
_NARROWEST_SCALE_WITHOUT_RANGE = 128.0
# Variables that are in no subproblem, θ and Q among them, are this much freer to move.
_FREEDOM = 10
# In a large master, a column is also freer where the cuts' slopes in it hardly differ, by this power of that flatness.
_MOST_FLATNESS = 20
_POWER_OF_FLATNESS = 0.4
# In an inexact solution every cut has some dual. Those of a group add up to 1.
_LEAST_INEXACT_DUAL = 0.1

_FIRST_BOX = 16
_FIRST_PENALTY = 0.01
"""The first penalty on shortfalls, as a share of a typical cost of the plan."""
_EXTREME_PRICE = 500
_BOX_GROWTH = 4


def first_box(problem: Problem, nodes: Nodes) -> Floats:
    """The first cap on each coupling row's price, at which its usage outweighs a typical cost."""
    usage, cost = problem.coupling_rows.on_recourse, nodes.coupling.filled(nodes.typical_cost)
    price = _FIRST_BOX * cost
    if problem.is_softened:
        # A shortfall must be the costliest way out. Beyond that, a low penalty makes for far fewer iterations.
        price[-1] = max(_FIRST_PENALTY * typical(problem.plan.cost, cost[-1]), 2 * np.abs(problem.recourse.cost).max())
    return price / [typical(usage[[row]].data, 1.0) for row in range(usage.shape[0])]


def first_plan(problem: Problem) -> Floats:
    """The first trial plan is a quarter of the way up each range, since most of what could be built is not."""
    lower, upper = problem.plan.lower, problem.plan.upper
    ranged = upper - lower <= _WIDEST_RANGE
    plan = np.clip(0, lower, upper)
    plan[ranged] = lower[ranged] + (upper - lower)[ranged] / 4
    return plan


@dataclass(eq=False)
class Level:
    problem: Problem
    nodes: Nodes
    plan: Floats
    prices: Floats
    """These and `plan` are the latest trial point."""
    box: Floats
    """The cap on the size of each price. It is also the penalty on a combination that breaks that coupling row."""
    _setbacks: int = 0

    @property
    def request(self) -> CutRequest:
        """The request at the latest trial point. A shortfall pays the full penalty, as no plan may have any."""
        if self.problem.is_softened:
            self.prices = np.append(self.prices[:-1], self.box[-1])
        return CutRequest(self.plan, self.prices)

    @property
    def prices_are_extreme(self) -> bool:
        """Whether the prices are so high that the coupling rows may be impossible to meet."""
        return bool(np.any(np.abs(self.prices) > self._extreme_prices))

    @cached_property
    def _extreme_prices(self) -> Floats:
        return _EXTREME_PRICE * first_box(self.problem, self.nodes)

    def where_the_box_binds(self, approximate: Combination, optimum: MasterSolution) -> Bools:
        """The broken rows whose prices are near their caps, in nodes whose penalties dwarf their share of the gap."""
        gap = approximate.cost - optimum.bound - SMALLEST_GAP * abs(approximate.cost)
        rows, broken = self.nodes.coupling, approximate.breach > 0
        at_the_edge = rows.gathered(broken & (np.abs(self.prices) >= self.box / _BOX_GROWTH)).any(axis=1)
        penalty = rows.gathered(self.box * approximate.breach).sum(axis=1)
        dwarfed = self.nodes.share * gap <= at_the_edge * penalty / 2
        if len(self.nodes) > 1 and len(optimum.coupling_duals) and gap > 0:
            # Some node always has more than its share of the penalties, so the master must want a higher price too.
            broken &= np.abs(optimum.coupling_duals) >= self.box / 2
        return broken & (rows.filled(dwarfed) > 0)

    def widen_box(self, rows: Bools) -> None:
        self.box = np.where(rows, _BOX_GROWTH * self.box, self.box)

    def step(
        self, master: Master, optimum: MasterSolution, points: Sequence[TrialPoint], approximate: Combination
    ) -> Bools | None:
        """Move the plan and the prices. Gives the cuts that shaped the move or the bound, or None if it fails."""
        gap = max(0.0, approximate.cost - optimum.bound)
        large = master.is_large or (self.problem.is_softened and len(self.plan) > _MOST_COLUMNS_WITH_PENALTIES)
        share, price_share = _LEVELS_IF_LARGE if large and len(self.nodes) == 1 else _LEVELS
        share += (_HIGHEST_LEVEL - share) * (1 - 0.5**self._setbacks)
        level = optimum.bound + share * gap
        centre = np.concatenate([approximate.plan, optimum.values[len(self.plan) :]])
        if optimum.interior:
            binding = self._move_plan_inexactly(master, optimum.interior, centre, level, (1 - share) * gap / 2)
            if binding is None:
                return None
        elif (binding := self._move_plan(master, centre, level)) is None:
            self.plan = master.repaired(optimum.plan + share * (approximate.plan - optimum.plan))
        if len(self.nodes) > 1:
            self.prices = approximate.prices
        elif len(self.prices):
            self._move_prices(master, points, approximate, approximate.cost - price_share * gap)
        supporting = optimum.cut_duals > (_LEAST_INEXACT_DUAL if optimum.inexact else 0)
        return supporting if binding is None else supporting | binding

    def kelley_step(self, master: Master, optimum: MasterSolution, approximate: Combination) -> None:
        """Jump to the master's optimum and the combination's prices, as plain Benders does, with no projection."""
        self.plan, self.prices = master.repaired(optimum.plan), approximate.prices

    def shorten_steps(self) -> None:
        """Raise the level, because the cuts keep promising far more than a step finds."""
        self._setbacks += 1

    def seek_feasibility(self, master: Master) -> None:
        """Move the plan just far enough to meet the master's rows."""
        centre = np.concatenate([self.plan, np.zeros(master.width - len(self.plan))])
        if self._move_plan(master, centre, np.inf, feasibility_only=True) is None:
            self.plan = master.repaired(self.plan)

    def push_prices(self, overuse: Floats) -> None:
        """Raise the caps of the overused rows, and price every row in proportion to its overuse."""
        self.widen_box(overuse != 0)
        self.prices = self.box * overuse / (np.abs(overuse).max(initial=0) or 1)

    def round_plan(self, master: Master, optimum: MasterSolution, approximate: Combination) -> None:
        """Round the plan to the targets that it is near, or that both the bound and the approximate point are near.

        An inexact projection never lands on a target, and each point with near-zero values costs a further pass.
        """
        agreed = master.rounding_targets(approximate.plan)
        targets = np.where(agreed == master.rounding_targets(optimum.plan), agreed, master.rounding_targets(self.plan))
        plan = master.without_waste(rounded_to(self.plan, targets, master.feasible_set))
        self.plan = onto_rows(plan, self.problem.rounding, master.feasible_set)

    def scale(self, master: Master, plan: Floats) -> Floats:
        """The natural size of a step in each of the master's columns."""
        ranges, cuts = self.problem.plan.upper - self.problem.plan.lower, master.cuts
        scale = np.where(ranges <= _WIDEST_RANGE, ranges, np.maximum(np.abs(plan), _NARROWEST_SCALE_WITHOUT_RANGE))
        scale = np.where(scale > 0, scale, 1) * np.where(master.on_plan(np.abs(cuts.slope), cuts.group), 1, _FREEDOM)
        share, own = self._shares(master)
        bend = np.zeros(0)
        if master.is_large:
            bend = master.on_plan(cuts.spread(master.groups), slice(None)) * scale / share
        if (curved := bend > 0).any():
            flatness = np.clip(np.median(bend[curved]) / bend[curved], 1 / _MOST_FLATNESS, _MOST_FLATNESS)
            scale[curved] *= flatness**_POWER_OF_FLATNESS
        size = _FREEDOM * master.objective_size * own
        usage = size[:, None] / self.nodes.coupling.gathered(self.box, 1.0)[master.node_of_group]
        return np.r_[scale, size / master.unit, usage.ravel()]

    def metric(self, master: Master, plan: Floats) -> Floats:
        """The scale for projections, which allows longer steps in a node that has less of the cost."""
        share, own = self._shares(master)
        return self.scale(master, plan) / np.sqrt(np.r_[share, own, own.repeat(self.nodes.coupling.width)])

    def _shares(self, master: Master) -> tuple[Floats, Floats]:
        """The share of the cost that belongs to the node of each of the plan's columns, and of each group."""
        share = self.nodes.share
        return self.nodes.plan.filled(share, share.min()), share[master.node_of_group]

    def _move_plan(self, master: Master, centre: Floats, level: float, feasibility_only: bool = False) -> Bools | None:
        width = len(self.plan)
        program = master.feasible_set if feasibility_only else master.program
        columns, scale = len(program.cost), self.metric(master, centre[:width])
        if (found := project(program, level / master.unit, centre[:columns], scale[:columns], master.clock)) is None:
            return None
        point, binding = found
        self.plan = master.repaired(point[:width])
        return binding[len(binding) - len(master.cuts) :]

    def _move_plan_inexactly(
        self, master: Master, interior: InteriorPoint, centre: Floats, level: float, leeway: float
    ) -> Bools | None:
        """Project inexactly. This fails if the repaired plan misses the level by more than the `leeway`."""
        width = len(self.plan)
        if (found := interior.project(level / master.unit, centre, self.metric(master, centre[:width]))) is None:
            return None
        point, duals = found
        plan = master.without_waste(point[:width])
        if master.unit * master.program.objective(master.with_least_costs(plan, point)) > level + leeway:
            return None
        self.plan = plan
        return duals[master.own_rows :] > _LEAST_INEXACT_DUAL

    def _move_prices(self, master: Master, points: Sequence[TrialPoint], best: Combination, level: float) -> None:
        """Move to the nearest prices at which no trial point's Lagrangian is below the level.

        Each price is the difference of two non-negative ones: on its row's upper bound, and on its lower.
        """
        rows, (cost, usage), box = self.problem.coupling_rows, totals(self.problem, points), np.tile(self.box, 2)
        finite, nothing = np.isfinite(bound := np.r_[rows.upper, -rows.lower]), np.zeros(len(box))
        excess = np.vstack([usage, -usage]) - np.where(finite, bound, 0)[:, None]
        program = Program(nothing, nothing, box * finite, csr_array(excess.T), level - cost, np.full(len(cost), np.inf))
        found = project(program, np.inf, np.r_[self.prices, -self.prices], box, master.clock)
        self.prices = best.prices if found is None else np.subtract(*np.split(found[0], 2))
