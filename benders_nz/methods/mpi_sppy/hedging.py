"""mpi-sppy's progressive hedging, with its Lagrangian spoke, and a spoke that prices the scenarios' mean plan."""

import math
import sys
import time
from typing import Any

import numpy as np
from mpisppy.cylinders.hub import PHHub
from mpisppy.cylinders.lagrangian_bounder import LagrangianOuterBound
from mpisppy.cylinders.spoke import InnerBoundNonantSpoke
from mpisppy.opt.ph import PH
from mpisppy.phbase import PHBase
from mpisppy.spin_the_wheel import WheelSpinner
from mpisppy.utils.xhat_eval import Xhat_Eval

from benders_nz import tolerances
from benders_nz.errors import SolverError
from benders_nz.methods.mpi_sppy.bridge import Bridge
from benders_nz.methods.mpi_sppy.bundles import Bundles, refuse_unbounded
from benders_nz.methods.mpi_sppy.persistent import solver_name
from benders_nz.methods.mpi_sppy.tracker import Tracker
from benders_nz.parallel.ranks import Ranks
from benders_nz.problem.arrays import Floats
from benders_nz.problem.scaling import typical

_NAP_SECONDS = 0.002
# A larger ρ brings the scenarios together sooner, but gives weaker lower bounds.
_SHARE_OF_THE_COST = 0.2
# This share of the typical cost, or spread, stands in for one that is zero or tiny.
_SHARE_OF_THE_USUAL = 0.2


def run(tracker: Tracker, ranks: Ranks) -> None:
    bundles, bridge = tracker.bundles, Bridge(tracker.bundles, ranks)

    def check_scenarios() -> None:
        for number in bridge.own:
            tracker.clock.check()
            program = bundles.program(number, bridge.first_stage)
            refuse_unbounded(program, f"scenario {bundles.name(number)}", "Progressive hedging")

    ranks.locally(check_scenarios)
    with solver_name(tracker) as solver:

        def cylinder(role: str, kind: type, method: type) -> dict[str, Any]:
            options = {
                "solver_name": solver,
                "PHIterLimit": sys.maxsize,
                "defaultPHrho": 1.0,
                "convthresh": 0.0,
                "verbose": False,
                "display_progress": False,
                "tracker": tracker,
            }
            models = {"all_scenario_names": bridge.names, "scenario_creator": bridge.scenario_creator}
            return {f"{role}_class": kind, "opt_class": method, "opt_kwargs": {"options": options, **models}}

        spokes = [cylinder("spoke", _LowerBound, PHBase), cylinder("spoke", _UpperBound, Xhat_Eval)]
        wheel = WheelSpinner(cylinder("hub", _HedgingHub, _Hedging), spokes)
        wheel.spin(ranks.comm)

    ranks.locally(wheel.spcomm.raise_any_failure)
    if wheel.on_hub():
        tracker.lower_bound = bundles.objective(wheel.BestOuterBound)
    # Only the first rank of the pricing spoke has the dispatch.
    own = tracker.best if tracker.best and tracker.best.operation else None
    for priced, seconds in ranks.gather(lambda: (own, tracker.pricing_seconds)):
        tracker.offer(priced)
        tracker.pricing_seconds = max(tracker.pricing_seconds, seconds)


class _Hedging(PH):
    def Iter0(self) -> float:
        """Solve each scenario alone, and set ρ from the spread of their plans."""
        bound = super().Iter0()
        models = list(self.local_scenarios.values())
        plans = np.array([[variable.value for variable in model.first.values()] for model in models])
        chances = np.array([model._mpisppy_probability for model in models])
        mean = self.mpicomm.allreduce(chances @ plans)
        spread = self.mpicomm.allreduce(chances @ np.abs(plans - mean))
        rho = _rho(self.options["tracker"].bundles, spread)
        for model in models:
            for index, number in zip(model._mpisppy_data.nonant_indices, rho.tolist(), strict=True):
                model._mpisppy_model.rho[index] = number
        return bound


def _rho(bundles: Bundles, spread: Floats) -> Floats:
    """A share of each variable's cost, for each unit by which the scenarios differ on it."""
    costs = np.zeros(len(spread))
    costs[: len(bundles.problem.plan)] = np.abs(bundles.problem.plan.cost) / bundles.unit
    usual_spread = typical(np.where(spread > tolerances.FEASIBILITY, spread, 0.0), 1.0)
    costs = np.where(costs > 0, costs, _SHARE_OF_THE_USUAL * typical(costs, 1.0))
    return _SHARE_OF_THE_COST * costs / np.maximum(spread, _SHARE_OF_THE_USUAL * usual_spread)


class _Cylinder:
    """What the hub and the spokes share. One that fails goes on answering, so that the others can end in good order."""

    opt: Any
    fullcomm: Any
    failure: Exception | None = None

    @property
    def tracker(self) -> Tracker:
        return self.opt.options["tracker"]

    def start(self) -> None:
        self.fullcomm.Barrier()
        self.tracker.start()

    def raise_any_failure(self) -> None:
        if self.failure:
            raise self.failure


class _HedgingHub(_Cylinder, PHHub):
    def main(self) -> None:
        self.start()
        try:
            super().main()
        except RuntimeError as error:
            # mpi-sppy raises this on all the hub's ranks if its first subproblems are stopped, or fail.
            if not self.opt.allreduce_or(self.tracker.clock.reason_to_stop is not None):
                self.failure = SolverError(f"Progressive hedging failed: {error} Use --method benders.")

    def is_converged(self, screen_trace: bool = False) -> bool:
        super().is_converged(screen_trace=False)
        tracker = self.tracker
        tracker.lower_bound = tracker.bundles.objective(self.BestOuterBound)
        tracker.upper_bound = tracker.bundles.objective(self.BestInnerBound)
        if self.current_iteration() > 0:
            tracker.end_iteration()
        return self.opt.allreduce_or(tracker.reason_to_stop is not None)


class _Spoke(_Cylinder):
    def got_kill_signal(self) -> bool:
        """Without the nap, a spoke with nothing to do would take a core from the others."""
        time.sleep(_NAP_SECONDS)
        return super().got_kill_signal()  # type: ignore[misc]


class _LowerBound(_Spoke, LagrangianOuterBound):
    def main(self) -> None:
        self.start()
        super().main()
        if self.update_Ws():
            self.send_bound(self._set_weights_and_solve(need_solution=False))

    def lagrangian(self, *arguments: Any, **keywords: Any) -> float:
        """Clear the old bounds first, or mpi-sppy would reuse them for a scenario that is unbounded or stopped."""
        for model in self.opt.local_scenarios.values():
            model._mpisppy_data.outer_bound = -math.inf
        return super().lagrangian(*arguments, **keywords)


class _UpperBound(_Spoke, InnerBoundNonantSpoke):
    def main(self) -> None:
        self.start()
        self._helper = self.tracker.helper(Ranks(self.cylinder_comm))
        while not self.got_kill_signal():
            self._price_the_mean()
        self._price_the_mean()

    def finalize(self) -> None:
        """Do nothing. mpi-sppy would load the best plan into the scenario models, which this spoke never solves."""

    def _price_the_mean(self) -> None:
        if not self.update_nonants() or self.failure:
            return
        tracker, bundles = self.tracker, self.tracker.bundles
        chances = np.array([model._mpisppy_probability for model in self.opt.local_scenarios.values()])
        plans = self.localnonants[: len(chances) * bundles.first_stage_size].reshape(len(chances), -1)
        try:
            tracker.price(self.cylinder_comm.allreduce(chances @ plans), self._helper)
        except SolverError as error:
            self.failure = error
        self.send_bound((tracker.upper_bound - bundles.problem.constant) / bundles.unit)
