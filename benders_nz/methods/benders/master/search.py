"""What the loop knows: its cuts and trial points, and the bounds that they prove."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from benders_nz import tolerances
from benders_nz.errors import ILL_SCALED, SolverError
from benders_nz.methods.benders.master.combination import Combination, TrialPoint
from benders_nz.methods.benders.master.inexact_master import InexactSolver
from benders_nz.methods.benders.master.level import Level
from benders_nz.methods.benders.master.master_problem import Master, MasterSolution
from benders_nz.methods.benders.master.oracle import Oracle
from benders_nz.methods.benders.master.stall import Stall
from benders_nz.methods.benders.master.trial_points import NodePoints, TrialPoints
from benders_nz.methods.benders.messages import CutRequest
from benders_nz.methods.benders.subproblems.batches import Unbounded
from benders_nz.methods.gap_measure import GapMeasure
from benders_nz.methods.solution import History
from benders_nz.parallel.stop import Stopped
from benders_nz.problem.arrays import Floats
from benders_nz.problem.scaling import least_cost

# Within this many times the gap that is asked for, a trial point may well be part of the answer.
_END_GAME = 10
_TRACES = 0.01
# Once the bounds are within this share of the costs, every other step is Kelley's, which may hit the optimum.
_TOO_CLOSE_TO_PROJECT = 1e-6


class Search:
    """The `lower_bound` and the `incumbent` hold for the whole problem, whatever bounds the master has just now."""

    def __init__(
        self,
        oracle: Oracle,
        master: Master,
        level: Level,
        points: Sequence[TrialPoint],
        history: History,
        constant: float,
    ) -> None:
        self.oracle, self.master, self.level, self.history = oracle, master, level, history
        self.problem, self.clock = master.problem, master.clock
        self.points = (NodePoints if len(master.nodes) > 1 else TrialPoints)(self.problem, master.nodes, points)
        self._inexact, self._inexact_step_failed = InexactSolver(master, level), False
        self._took_a_kelley_step = self._widened_since_a_pass = False
        self.lower_bound = -math.inf
        self.last_penalty = 0.0
        """The penalty that shortfalls paid at the last check of a softened problem, or 0 if that check had a margin."""
        self.incumbent = self._approximate = self.points.best_whole_combination()
        self.choice: Combination | None = None
        """A plan that is within the gap, and is to be reported in place of the incumbent."""
        self._measure = GapMeasure(history.options.gap, constant, least_cost(self.problem))
        self.save_if_due: Callable[[], None] = lambda: None

    @property
    def upper_bound(self) -> float:
        return math.inf if self.incumbent is None else self.incumbent.cost

    @property
    def reported_bounds(self) -> tuple[float, float]:
        """The bounds, with the constant. If round-off puts the lower above the upper, the upper serves as both."""
        return min(
            self.lower_bound, self.upper_bound
        ) + self._measure.constant, self.upper_bound + self._measure.constant

    @property
    def measure(self) -> GapMeasure:
        """The measure of the gap at the best plan so far."""
        best = self.incumbent or self._approximate
        return self._measure.at(best.cost, best.earnings(self.problem)) if best else self._measure

    @property
    def gap(self) -> float:
        return self.measure.between(self.lower_bound, self.upper_bound)

    @property
    def usable(self) -> list[TrialPoint]:
        """The points that may be combined within the master's bounds."""
        return self.points.within(self.master.bounds)

    def combine(self, points: Sequence[TrialPoint], penalties: Floats | None = None) -> Combination | None:
        return self.points.cheapest(points, self.master.bounds, penalties)

    def approximate(self) -> Combination | None:
        """The best combination of all the usable points, with penalties."""
        self._approximate = self.combine(self.usable, self.level.box)
        return self._approximate

    def proven(self) -> Combination | None:
        return self.combine([point for point in self.usable if point.exact])

    def closes(self, found: Combination, gap: float) -> bool:
        """Whether this plan is within the gap of the lower bound."""
        return self.measure.between(self.lower_bound, found.cost) <= gap

    def before_iteration(self) -> None:
        self.clock.check()
        if self.history.iterations_left <= 0:
            raise Stopped("iteration_limit")

    def after_iteration(self) -> None:
        self.history.note(*self.reported_bounds, self.measure.floor, self.oracle.solves)
        self.save_if_due()

    def solve_master(self, approximate: Combination | None, gap: float, stall: Stall) -> MasterSolution:
        """Solve the master. A large one with one node is solved inexactly, unless the last inexact step failed."""
        master, failed, self._inexact_step_failed = self.master, self._inexact_step_failed, False
        if failed or approximate is None or not master.is_large or len(master.nodes) > 1:
            return master.solve()
        optimum = self._inexact.solve(approximate.cost, gap * self.measure.size(approximate.cost))
        return replace(master.polish(optimum), interior=optimum.interior) if stall.is_nearly_stuck else optimum

    def ask(self, request: CutRequest, exact: bool = False) -> TrialPoint | None:
        """Solve the subproblems at a trial point, and keep the point and its cuts. Gives it if all were feasible."""
        cuts, found = self.oracle.evaluate(request, exact)
        point = found if found and np.isfinite(found.recourse_cost).all() else None
        if not self.points and point and request.anchored and request.with_cost:
            self.master.rescale(abs(point.cost(self.problem)) + max(abs(point.recourse_cost.sum()), point.earnings))
        elif not self.points:
            # Until a plan has proved feasible, only the cuts show how large the costs are.
            size = np.abs(cuts.constant[cuts.cost > 0]).sum() + np.abs(self.problem.plan.cost) @ np.abs(request.plan)
            self.master.rescale(max(self.master.objective_size, float(size)))
        if found and request.anchored and request.with_cost:
            self.points.append(found)
        self._widened_since_a_pass &= not (found and found.exact)
        self.master.add(cuts)
        return point

    def widen_box(self, approximate: Combination, optimum: MasterSolution) -> bool:
        """Raise the caps on prices that are too low, and say if any rose. The penalty rises once between full passes.

        A coarse relaxation can cost less than the lower bound, and any penalty then looks too low.
        """
        too_low = self.level.where_the_box_binds(approximate, optimum)
        if self.problem.is_softened:
            too_low[-1] &= not self._widened_since_a_pass
            self._widened_since_a_pass |= bool(too_low[-1])
        self.level.widen_box(too_low)
        return bool(too_low.any())

    def step(
        self, optimum: MasterSolution, points: list[TrialPoint], approximate: Combination, stall: Stall, gap: float
    ) -> None:
        """Solve at the level method's next trial point. If an inexact step fails, the next iteration's is exact."""
        level, master, apart = self.level, self.master, self.measure.between(optimum.bound, approximate.cost)
        # The last traces of a shortfall are too small for a projection, and the master may not notice their penalty.
        only_traces = self.problem.is_softened and apart < _TRACES * gap
        if only_traces and approximate.breach[-1]:
            level.widen_box(np.arange(len(level.box)) == len(level.box) - 1)
        if stall.is_stuck:
            level.shorten_steps()
            master.keep_cuts_longer()
        is_close = approximate.cost - optimum.bound < _TOO_CLOSE_TO_PROJECT * master.objective_size
        self._took_a_kelley_step = stall.is_stuck or only_traces or (is_close and not self._took_a_kelley_step)
        if self._took_a_kelley_step:
            level.kelley_step(master, optimum, approximate)
        elif (in_use := level.step(master, optimum, points, approximate)) is None:
            self._inexact_step_failed = True
            return
        else:
            master.age(in_use)
            if master.is_large and stall.is_moving and apart < _END_GAME * gap:
                level.round_plan(master, optimum, approximate)
        master.rescale(max(abs(approximate.cost), approximate.earnings(self.problem)))
        self.ask(level.request)
        if stall.is_stuck and len(level.prices) > self.problem.is_softened:
            level.prices = np.clip(-optimum.coupling_duals, -level.box, level.box)
            self.ask(CutRequest(approximate.plan, level.request.prices))
        if approximate.breach.any() and level.prices_are_extreme:
            self.ask(replace(level.request, with_cost=False))

    def follow_ray(self) -> None:
        """Solve far along a ray of the unbounded master. The cuts bar it, or show the problem to be unbounded."""
        rows, direction = self.problem.coupling_rows, self.master.ray()
        request = CutRequest(direction, self.level.prices, anchored=False)
        for exact in (False, True):
            point = self.ask(request, exact)
            if point is None or not direction.any():
                return
            terms = np.append(self.problem.plan.cost * direction, point.recourse_cost)
            usage = rows.on_plan @ direction + point.recourse_usage
            if terms.sum() + self.level.prices @ usage >= -tolerances.DESCENT * np.abs(terms).sum():
                return
            if point.exact:
                break
        overuse = np.where(np.isfinite(np.where(usage > 0, rows.upper, rows.lower)), usage, 0)
        if np.abs(overuse).max(initial=0) <= tolerances.FEASIBILITY and terms.sum() < 0:
            raise Unbounded
        self.level.push_prices(overuse)

    def update_bounds(self, optimum: MasterSolution, proven: Combination | None) -> None:
        if not self.master.is_restricted:
            self.lower_bound = max(self.lower_bound, optimum.bound)
        if proven and proven.cost < self.upper_bound and self.points.is_whole(proven):
            self.incumbent = proven
        for lower, upper in ((self.lower_bound, self.incumbent), (optimum.bound, proven)):
            if upper and lower - upper.cost > tolerances.CROSSING * max(abs(upper.cost), self.master.objective_size):
                raise SolverError(
                    "The lower bound has passed the cost of a plan, so neither is trusted. "
                    f"{ILL_SCALED}, or use --method extensive."
                )

    def stalled(self, iterations: int) -> SolverError:
        """The error for a loop whose bounds have stopped moving."""
        if self.incumbent is None:
            cause = "no plan that meets every constraint has been found"
        elif self.gap < 1:
            cause = f"the solver's tolerances hold them at a gap of {self.gap:.1e}. Ask for a wider gap"
        else:
            cause = "they are still far apart"
        return SolverError(
            f"The bounds have not moved for {iterations} iterations: {cause}. {ILL_SCALED}, or use --method extensive."
        )

    def drop_lost_points(self) -> None:
        self.points[:] = [point for point in self.points if point.request not in self.oracle.lost]
        self.incumbent, self.choice = self.points.best_whole_combination(), None
