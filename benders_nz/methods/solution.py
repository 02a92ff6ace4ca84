"""What every method is asked, and what it answers. All objectives here are minimised."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Literal

from benders_nz.errors import InputError
from benders_nz.methods.gap_measure import relative_gap
from benders_nz.parallel.stop import Clock, Stop
from benders_nz.problem.arrays import Floats, Ints, Problem
from benders_nz.problem.scaling import Scaling
from benders_nz.problem.variants import second_stage_costs
from benders_nz.tolerances import DEFAULT_GAP, SMALLEST_GAP

Status = Literal["optimal", "infeasible", "unbounded"] | Stop

_AN_INSTANT = 1e-9


@dataclass(frozen=True)
class Options:
    gap: float = DEFAULT_GAP
    time_limit: float | None = None
    max_iterations: int | None = None
    threads: int | None = None
    """The most threads that the barrier may use on each rank. By default, a lone process uses all its cores."""
    in_series: bool = False
    """Whether the same method goes on to solve like problems, so that a warm start would pay."""
    why_iterate: str | None = None
    """A reason for `auto` to pass over the extensive form, which has no iterations and keeps no checkpoint."""

    def __post_init__(self) -> None:
        if not SMALLEST_GAP <= self.gap < 1:
            raise InputError(f"The gap is {self.gap}. Give a share from {SMALLEST_GAP} up to 1, such as 1e-4.")
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(f"The time limit is {self.time_limit}. Give a positive number of seconds.")
        if self.max_iterations is not None and self.max_iterations < 1:
            raise InputError(f"The iteration limit is {self.max_iterations}. Give 1 or more.")
        if self.threads is not None and not (isinstance(self.threads, Integral) and self.threads >= 1):
            raise InputError(f"The number of threads is {self.threads!r}. Give a whole number, 1 or more.")

    def after(self, seconds: float, gap: float | None = None) -> "Options":
        """The options for a further solve, within what is left of the time after these seconds."""
        return replace(
            self,
            gap=max(gap or self.gap, SMALLEST_GAP),
            time_limit=self.time_limit and max(self.time_limit - seconds, _AN_INSTANT),
        )


@dataclass(frozen=True)
class Iteration:
    """The best bounds so far, which are infinite until there is one. Seconds and LP solves are running totals."""

    number: int
    seconds: float
    lower_bound: float
    upper_bound: float
    lp_solves: int
    floor: float = 0.0
    """The floor of the gap, as in a `Solution`."""

    @property
    def gap(self) -> float:
        return relative_gap(self.lower_bound, self.upper_bound, self.floor)


class _Maximising(Iteration):
    """An iteration of a maximisation, whose best plan gives the lower bound. The gap is a share of that."""

    @property
    def gap(self) -> float:
        return relative_gap(-self.upper_bound, -self.lower_bound, self.floor)


def in_own_sense(step: Iteration, maximise: bool) -> Iteration:
    """The solver minimises, so a maximisation's bounds are turned back before anyone sees them."""
    if not maximise:
        return step
    return replace(_Maximising(**vars(step)), lower_bound=0.0 - step.upper_bound, upper_bound=0.0 - step.lower_bound)


Watch = Callable[[Iteration], None]
"""Called on the first rank after each iteration."""


class History(list[Iteration]):
    """A solve's iterations and its limits. Its seconds and LP solves count on from any earlier runs that it resumes."""

    def __init__(self, options: Options, clock: Clock, watch: Watch | None) -> None:
        self.options, self.clock, self._watch = options, clock, watch
        self.before = Iteration(0, 0.0, -math.inf, math.inf, 0)
        """The last iteration of the earlier runs."""

    def resume(self, earlier: Sequence[Iteration]) -> None:
        self[:], self.before = earlier, earlier[-1] if earlier else self.before

    @property
    def seconds(self) -> float:
        return self.before.seconds + self.clock.elapsed

    @property
    def iterations_left(self) -> float:
        return (self.options.max_iterations or math.inf) - (len(self) - self.before.number)

    def note(self, lower: float, upper: float, floor: float, lp_solves: int = 0) -> None:
        self.append(Iteration(len(self) + 1, self.seconds, lower, upper, self.before.lp_solves + lp_solves, floor))
        if self._watch:
            self._watch(self[-1])


@dataclass(frozen=True, eq=False)
class Operation:
    """The second stage under the plan, a row for each scenario."""

    values: Floats
    """The values y, which meet every row, including the coupling rows, and cost what the solution reports."""
    duals: Floats | None
    """For each of the problem's `priced_rows`: the objective's rise for a unit more on the row's bound in that
    scenario, divided by the scenario's probability. None unless the solution is optimal."""


@dataclass(frozen=True, eq=False)
class Solution:
    """Without a feasible plan, `objective` is +inf and `plan` is None.

    A dual is the objective's rise for a unit more on a row's bound. With integers, it holds with those fixed.
    Only an optimal solution has duals. Without integers, they prove a lower bound that is within the gap asked for.
    """

    status: Status
    objective: float
    lower_bound: float
    seconds: float
    plan: Floats | None = None
    plan_duals: Floats | None = None
    coupling_duals: Floats | None = None
    reduced_costs: Floats | None = None
    """The duals of the bounds of the plan's columns."""
    operation: Operation | None = None
    """The second stage, which only the first rank has."""
    history: tuple[Iteration, ...] = ()
    conflict: tuple[str, ...] = ()
    """If infeasible: the names of rows and columns that cannot all hold."""
    profile: dict[str, float] = field(default_factory=dict)
    """Seconds on the `master`, on `subproblems` and `waiting`, the count of `lp_solves`, and the barrier's `pieces`."""
    notes: tuple[str, ...] = ()
    """What a reader of the result should be told."""
    floor: float = 0.0
    """An objective nearer to 0 than this cannot be proven to a share of itself, so its gap is a share of this."""
    is_interior: bool = False
    """Whether the plan may stop just short of its bounds, as an interior point does."""
    method: str = ""
    """The name of the method that found it. `Method.solve` fills it in."""
    method_reason: str | None = None
    """Why that method ran, unless it was asked for, as a clause that can follow the word "since"."""

    @property
    def size(self) -> float:
        """What the gap is a share of. Any tolerance on the objective should be a share of it too."""
        return max(abs(self.objective), self.floor)

    @property
    def gap(self) -> float:
        return relative_gap(self.lower_bound, self.objective, self.floor)

    def cost_in(self, problem: Problem) -> float:
        """That problem's objective at this plan and this operation."""
        assert self.plan is not None and self.operation is not None
        running = problem.scenarios.probability @ second_stage_costs(problem, self.operation.values)
        return float(problem.constant + problem.plan.cost @ self.plan + running)

    def without_operation(self) -> "Solution":
        return replace(self, operation=None)

    def improved(self, plan: Floats, values: Floats, objective: float) -> "Solution":
        """With another plan and second stage, for which the duals still hold."""
        operation = self.operation and replace(self.operation, values=values)
        lower_bound = min(self.lower_bound, objective)
        return replace(self, plan=plan, operation=operation, objective=objective, lower_bound=lower_bound)

    def unscaled(self, scaling: Scaling, priced_rows: Ints) -> "Solution":
        """Turn a solution of the scaled problem into one of the original."""

        def times(numbers: Floats | None, factor: Floats) -> Floats | None:
            return None if numbers is None else numbers * factor

        operation = self.operation and Operation(
            self.operation.values * scaling.recourse, times(self.operation.duals, scaling.recourse_rows[priced_rows])
        )
        return replace(
            self,
            plan=times(self.plan, scaling.plan),
            plan_duals=times(self.plan_duals, scaling.plan_rows),
            coupling_duals=times(self.coupling_duals, scaling.coupling_rows),
            reduced_costs=times(self.reduced_costs, 1 / scaling.plan),
            operation=operation,
        )
