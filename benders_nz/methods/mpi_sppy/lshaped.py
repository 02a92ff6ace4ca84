"""mpi-sppy's L-shaped method, run to our gap and within our limits."""

import math
import sys
from functools import partial
from typing import Any

import numpy as np
from mpisppy.opt.lshaped import LShapedMethod

from benders_nz import tolerances
from benders_nz.errors import InputError, SolverError
from benders_nz.methods.mpi_sppy.bridge import Bridge
from benders_nz.methods.mpi_sppy.bundles import refuse_unbounded
from benders_nz.methods.mpi_sppy.checked_comm import CheckedComm
from benders_nz.methods.mpi_sppy.persistent import solver_name
from benders_nz.methods.mpi_sppy.refusals import REMEDY
from benders_nz.methods.mpi_sppy.tracker import Tracker
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.stop import Clock
from benders_nz.problem.arrays import Floats

_WHO = "The L-shaped method"
# With time for only this many iterations of average length, the run is about to end.
_LAST_ITERATIONS = 5


def run(tracker: Tracker, ranks: Ranks) -> None:
    bundles, bridge = tracker.bundles, Bridge(tracker.bundles, ranks)
    ranks.on_root(lambda: refuse_unbounded(bridge.first_stage, "the first stage", _WHO))
    floors = bundles.probability * [reach.least_cost for reach in bridge.reaches]
    if floors.min() == -math.inf:
        name = bundles.name(int(floors.argmin()))
        raise InputError(f"{_WHO} cannot start, since the cost of scenario {name} has no lower bound. {REMEDY}")

    comm = CheckedComm.of(ranks)
    with solver_name(tracker) as solver:
        options = {
            "root_solver": solver,
            "sp_solver": solver,
            "valid_eta_lb": dict(zip(bridge.names, floors.tolist(), strict=True)),
            "max_iter": sys.maxsize,
            "verbose": False,
        }
        method = _Method(options, bridge.names, bridge.scenario_creator, mpicomm=comm)
        method.spcomm = method.hub = _LShapedHub(method, tracker, comm)
        comm.together(method.solve)
    method.hub.finish()


class _Method(LShapedMethod):
    hub: "_LShapedHub"

    def solve(self) -> None:
        try:
            self.lshaped_algorithm()
        except RuntimeError as error:
            # A subproblem that was stopped looks to the cut generator like one that failed.
            self.hub.tracker.clock.check()
            raise SolverError(f"{_WHO} failed: {error} {REMEDY}") from error

    def create_subproblem(self, scenario_name: str) -> Any:
        Clock().check()
        return super().create_subproblem(scenario_name)

    def set_eta_bounds(self) -> None:
        """Start the clock, since this is mpi-sppy's last call before its loop."""
        self.mpicomm.check_ranks()
        self.hub.tracker.start()


class _LShapedHub:
    """mpi-sppy calls `sync` and then `is_converged`: once with each plan, and once with that plan's cuts.

    To price every plan would slow the method. So the cuts estimate each one's cost, and the most promising is priced
    when it may close the gap, when the run is about to end, and whenever the count of iterations has doubled.
    """

    def __init__(self, method: _Method, tracker: Tracker, comm: CheckedComm) -> None:
        self.tracker, self._method, self._bundles, self._comm = tracker, method, tracker.bundles, comm
        self._price = partial(tracker.price, method=tracker.helper(comm.ranks))
        self._point = np.zeros(0)
        """The master's latest solution: the first stage, and then each scenario's cost."""
        self._promising: Floats | None = None
        self._estimate = math.inf
        self._done = False

    def sync(self, send_nonants: bool) -> None:
        self._comm.check_ranks()
        self._comm.shared(self._after_master if send_nonants else self._after_cuts)

    def is_converged(self) -> bool:
        return self._done

    def finish(self) -> None:
        """If mpi-sppy ended by itself, it had no cut for its last plan."""
        if not self._done:
            self._price(self._point)
            self._comm.ranks.locally(self.tracker.end_iteration)

    def _after_master(self) -> None:
        method, tracker, ranks = self._method, self.tracker, self._comm.ranks
        point = np.array([variable.value for variable in (*method.root_vars, *method.root.eta.values())])
        # Cuts too weak to move the master would be made again for ever.
        stalled, self._point = np.array_equal(point, self._point), point
        tracker.lower_bound = max(tracker.lower_bound, self._bundles.objective(method._LShaped_bound))
        is_last = stalled or tracker.history.iterations_left == 1
        if self._promising is not None and (is_last or ranks.on_root(self._worth_pricing)):
            self._price(self._promising)
            self._promising, self._estimate = None, tracker.upper_bound
        if is_last or not tracker.history:
            self._price(point)
        ranks.locally(tracker.end_iteration)
        self._done = stalled or any(ranks.on_each(lambda: tracker.reason_to_stop))

    def _after_cuts(self) -> None:
        bundles, size = self._bundles, self._bundles.first_stage_size
        shortfall = sum(self._comm.ranks.on_each(lambda: sum(map(_shortfall, self._method.root.bender.subproblems))))
        plan_cost = bundles.problem.plan.cost @ self._point[: len(bundles.problem.plan)] / bundles.unit
        estimate = bundles.objective(plan_cost + self._point[size:].sum() + shortfall)
        if estimate < self._estimate:
            self._promising, self._estimate = self._point, estimate

    def _worth_pricing(self) -> bool:
        tracker, done = self.tracker, len(self.tracker.history)
        return (
            tracker.would_close(self._estimate)
            or done.bit_count() == 1
            or tracker.clock.remaining < _LAST_ITERATIONS * tracker.clock.elapsed / done
        )


def _shortfall(subproblem: Any) -> float:
    """How far a scenario's new cut raises its cost at the master's plan. A feasibility cut raises it infinitely."""
    breach, weight = subproblem._z.value, -subproblem.dual[subproblem.obj_con]
    if weight > 0:
        return breach / weight
    return math.inf if breach > tolerances.FEASIBILITY else 0.0
