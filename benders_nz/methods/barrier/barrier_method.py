"""The barrier method behind the methods' interface. Numba is imported only once it is to solve something."""

import math
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from benders_nz.methods.auto import choose_another
from benders_nz.methods.checkpoint.file import CheckpointFile
from benders_nz.methods.flat_form import FlatForm, entries_of
from benders_nz.methods.interface import Method
from benders_nz.methods.registry import method_class
from benders_nz.methods.solution import Iteration, Options, Solution, Watch
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.stop import Clock, Stopped
from benders_nz.problem.arrays import Problem
from benders_nz.text import tell
from benders_nz.tolerances import LARGE_BOUND

if TYPE_CHECKING:
    from benders_nz.methods.barrier.central_path import WarmStart

MOST_BARRIER_ENTRIES = 200_000_000
"""Columns, rows and matrix entries together. Each takes some 200 bytes, and more on a large grid."""

_COMPILING = "Compiling the barrier method for this machine. It takes some seconds, and is done only once."


class BarrierMethod(Method):
    """It solves on the first rank, while any others wait. A later problem with the same matrix starts warm."""

    name = "barrier"
    keeps_checkpoints = True

    def __init__(self, ranks: Ranks) -> None:
        super().__init__(ranks)
        self._warm: WarmStart | None = None

    def refuses(self, problem: Problem) -> str | None:
        if integers := problem.extensive_size()["integer_variables"]:
            return (
                f"The barrier method takes no integer variables, and this problem has {integers:,}. "
                "Use --method benders or --method extensive, or leave the choice to --method auto."
            )
        if (entries := entries_of(problem)) > MOST_BARRIER_ENTRIES:
            return (
                f"The barrier method would hold {entries:,} columns, rows and entries; the most is "
                f"{MOST_BARRIER_ENTRIES:,}. Use --method benders, or fewer scenarios."
            )
        return None

    def _solve(self, problem: Problem, options: Options, watch: Watch | None, store: CheckpointFile | None) -> Solution:
        from benders_nz.lp.kernel import load_kernels
        from benders_nz.lp.presolve import Contradiction
        from benders_nz.methods.barrier.barrier_run import BarrierRun
        from benders_nz.methods.barrier.central_path import Lost, TooFar, WarmStart

        try:
            load_kernels(cache(lambda: tell(_COMPILING)), Clock().check)
        except Stopped as stop:
            return Solution(stop.status, math.inf, -math.inf, 0.0)
        clock, saved = Clock(options.time_limit), store.load(self.name) if store else None
        warm = self._warm = self._warm or WarmStart()

        def save() -> None:
            if store and (state := run.state()):
                store.save(self.name, state, run.best.measure.floor)

        def after_iteration(step: Iteration) -> None:
            if watch:
                watch(step)
            if store and store.is_due():
                save()

        for flat in FlatForm.each(problem, options.gap, float(saved.arrays["trusted"]) if saved else LARGE_BOUND):
            run, saved, was_warm = BarrierRun(flat, options, clock, saved), None, warm.point is not None
            try:
                solution = run.solve(warm, after_iteration)
            except TooFar:
                warm.point = None
            except (Lost, Contradiction):
                self._warm = None
                if was_warm:
                    return self._solve(problem, options.after(clock.elapsed), watch, None)
                break
            else:
                save()
                return solution
        return self._hand_over(problem, options, watch, clock)

    def _hand_over(self, problem: Problem, options: Options, watch: Watch | None, clock: Clock) -> Solution:
        """The other methods prove infeasibility and unboundedness, and name the conflict."""
        method = method_class(choose_another(problem).method)(self.ranks)
        solution = method.solve(problem, options.after(clock.elapsed), watch)
        return replace(solution, seconds=clock.elapsed, method_reason="the barrier method found no optimum")
