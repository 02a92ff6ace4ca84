"""mpi-sppy's methods for any two-stage problem."""

import math
import os
import tempfile
from contextlib import chdir, redirect_stdout
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import ClassVar

from benders_nz.errors import InputError, SolverError
from benders_nz.methods.benders.solver import Benders
from benders_nz.methods.checkpoint.file import CheckpointFile
from benders_nz.methods.interface import Method
from benders_nz.methods.mpi_sppy.bundles import MOST_BUNDLES, Bundles, Infeasible
from benders_nz.methods.mpi_sppy.refusals import integers_refusal, ranks_refusal
from benders_nz.methods.mpi_sppy.tracker import Tracker
from benders_nz.methods.solution import Options, Solution, Watch
from benders_nz.parallel.stop import Stopped, catch_signals
from benders_nz.problem.arrays import Problem
from benders_nz.problem.pyomo_start import start_pyomo


class _MpiSppy(Method):
    on_every_rank = True
    _helper: ClassVar[type[Method]] = Benders
    """The method that costs trial plans, confirms infeasibility and breaks ties. mpi-sppy is too slow for those."""
    _module: ClassVar[str]
    _who: ClassVar[str]
    _cylinders: ClassVar[int]
    _takes_integers_in_the_plan: ClassVar[bool] = True
    _most_iterations: ClassVar[int | None] = None
    """For a method that may never close its gap. It applies unless the user sets a limit of either kind."""

    def refuses(self, problem: Problem) -> str | None:
        bundles = min(MOST_BUNDLES, len(problem.scenarios))
        if not len(problem.plan):
            return "mpi-sppy needs a first-stage variable, and there is none. Use --method benders."
        refusal = integers_refusal(problem.recourse, "second", self._who)
        if not (refusal or self._takes_integers_in_the_plan):
            refusal = integers_refusal(problem.plan, "first", self._who)
        return refusal or ranks_refusal(self.ranks.size, bundles, self._cylinders, self._who)

    def for_further_solves(self) -> Method:
        return self._helper(self.ranks)

    def _solve(self, problem: Problem, options: Options, watch: Watch | None, store: CheckpointFile | None) -> Solution:
        if options.max_iterations is None and options.time_limit is None:
            options = replace(options, max_iterations=self._most_iterations)
        ranks = self.ranks
        tracker = Tracker(Bundles(problem), options, watch if ranks.is_root else None, self._helper)
        # mpi-sppy talks on standard output, which belongs to the result.
        with catch_signals(), Path(os.devnull).open("w", encoding="utf-8") as nowhere, redirect_stdout(nowhere):
            module = ranks.locally(lambda: _import(self._module))
            try:
                module.run(tracker, ranks)
                reason = tracker.clock.reason_to_stop or "iteration_limit"
            except Stopped as stop:
                reason = stop.status
            except Infeasible:
                return _confirm_infeasible(problem, options, self.for_further_solves())
        return ranks.on_root(lambda: tracker.solution(reason), Solution.without_operation)


class LShaped(_MpiSppy):
    """The L-shaped method, with a cut for each scenario. The ranks share the subproblems."""

    name = "lshaped"
    _module, _who, _cylinders = "lshaped", "The L-shaped method", 1


class ProgressiveHedging(_MpiSppy):
    """Progressive hedging on a third of the ranks, and a spoke for each bound on the other thirds."""

    name = "ph"
    _module, _who, _cylinders = "hedging", "Progressive hedging", 3
    _most_iterations, _takes_integers_in_the_plan = 1000, False


def _import(module: str) -> ModuleType:
    """Import one of our mpi-sppy modules from a scratch folder, since mpi-sppy overwrites log files where it starts."""
    try:
        import_module("mpi4py.MPI")
    except (ImportError, RuntimeError) as error:
        raise InputError(
            "mpi-sppy needs an MPI library, even on one rank. "
            "Load the cluster's MPI module, or install the extra benders-nz[mpich]."
        ) from error
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as elsewhere, chdir(elsewhere):
        start_pyomo()
        return import_module(f"benders_nz.methods.mpi_sppy.{module}")


def _confirm_infeasible(problem: Problem, options: Options, helper: Method) -> Solution:
    """Our own method checks the verdict, and names the cause."""
    verdict = helper.solve(problem, Options(options.gap, options.time_limit))
    if verdict.objective < math.inf or verdict.status == "unbounded":
        raise SolverError("mpi-sppy found no feasible plan, but there is one. Use --method benders.")
    return replace(verdict, history=(), profile={})
