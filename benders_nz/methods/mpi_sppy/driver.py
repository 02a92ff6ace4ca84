"""mpi-sppy's methods for any two-stage problem. All ranks call these functions together."""

import math
import os
import tempfile
from collections.abc import Callable
from contextlib import chdir, redirect_stdout
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

from benders_nz.errors import InputError, SolverError
from benders_nz.methods.benders.solver import Benders
from benders_nz.methods.mpi_sppy.bundles import Bundles, Infeasible
from benders_nz.methods.mpi_sppy.refusals import refuse_integers, refuse_ranks
from benders_nz.methods.mpi_sppy.tracker import Tracker
from benders_nz.methods.solution import Options, Solution, Watch
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.stop import Stopped, catch_signals
from benders_nz.problem.arrays import Problem

MOST_HEDGING_ITERATIONS = 1000
"""Unless the user sets a limit of either kind: the method may never close its gap."""


def solve_lshaped(problem: Problem, options: Options, ranks: Ranks, watch: Watch | None = None) -> Solution:
    """The L-shaped method, with a cut for each scenario. The ranks share the subproblems."""
    who, bundles = "The L-shaped method", Bundles(problem)
    refuse_integers(problem.recourse, "second", who)
    refuse_ranks(ranks.size, len(bundles), 1, who)
    return _run("lshaped", bundles, options, ranks, watch)


def solve_ph(problem: Problem, options: Options, ranks: Ranks, watch: Watch | None = None) -> Solution:
    """Progressive hedging on a third of the ranks, and a spoke for each bound on the other thirds."""
    who, bundles = "Progressive hedging", Bundles(problem)
    refuse_integers(problem.recourse, "second", who)
    refuse_integers(problem.plan, "first", who)
    refuse_ranks(ranks.size, len(bundles), 3, who)
    if options.max_iterations is None and options.time_limit is None:
        options = replace(options, max_iterations=MOST_HEDGING_ITERATIONS)
    return _run("hedging", bundles, options, ranks, watch)


def _run(method: str, bundles: Bundles, options: Options, ranks: Ranks, watch: Watch | None) -> Solution:
    if not len(bundles.problem.plan):
        raise InputError("mpi-sppy needs a first-stage variable, and there is none. Use --method benders.")
    tracker = Tracker(bundles, options, watch if ranks.is_root else None)
    # mpi-sppy talks on standard output, which belongs to the result.
    with catch_signals(), Path(os.devnull).open("w", encoding="utf-8") as nowhere, redirect_stdout(nowhere):
        run: Callable[[Bundles, Tracker, Ranks], None] = ranks.locally(lambda: _import(method)).run
        try:
            run(bundles, tracker, ranks)
            reason = tracker.clock.reason_to_stop or "iteration_limit"
        except Stopped as stop:
            reason = stop.status
        except Infeasible:
            return _confirm_infeasible(bundles.original, options, ranks)
    whole = tracker.best
    shared = ranks.on_root(lambda: replace(tracker.solution(reason), operation=None))
    return replace(shared, operation=whole.operation) if whole and ranks.is_root else shared


def _import(method: str) -> ModuleType:
    """Importing mpi-sppy starts MPI, and overwrites log files in the working folder."""
    try:
        import_module("mpi4py.MPI")
    except (ImportError, RuntimeError) as error:
        raise InputError(
            "mpi-sppy needs an MPI library, even on one rank. "
            "Load the cluster's MPI module, or install the extra benders-nz[mpich]."
        ) from error
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as elsewhere, chdir(elsewhere):
        return import_module(f"benders_nz.methods.mpi_sppy.{method}")


def _confirm_infeasible(problem: Problem, options: Options, ranks: Ranks) -> Solution:
    """Our own method checks the verdict, and names the cause."""
    verdict = Benders(problem, ranks).solve(Options(options.gap, options.time_limit))
    if verdict.objective < math.inf or verdict.status == "unbounded":
        raise SolverError("mpi-sppy found no feasible plan, but there is one. Use --method benders.")
    return replace(verdict, history=(), profile={})
