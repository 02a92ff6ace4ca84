"""The barrier method behind the methods' interface. Numba is imported only once it is to solve something."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import chain, islice, repeat
from typing import TYPE_CHECKING

import numpy as np

from benders_nz.methods.auto import choose_another
from benders_nz.methods.checkpoint.file import CheckpointFile
from benders_nz.methods.flat_form import entries_of
from benders_nz.methods.interface import Method
from benders_nz.methods.registry import method_class
from benders_nz.methods.solution import History, Options, Solution, Watch
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.stop import Clock, Stopped
from benders_nz.parallel.team import Team
from benders_nz.parallel.threads import default_threads
from benders_nz.problem.arrays import Problem
from benders_nz.text import tell

if TYPE_CHECKING:
    from benders_nz.methods.barrier.piece_worker import PieceWorker, Task

MOST_BARRIER_ENTRIES = 200_000_000
"""The limit on a rank's columns, rows and entries together. Each takes some 200 bytes, and more on a large grid."""

# With fewer entries in a piece, an iteration would mostly wait for messages.
_FEWEST_ENTRIES_A_RANK = 20_000
# Threads take turns to run Python, so n of them need n² times this many entries.
_ENTRIES_FOR_THREADS = 125_000

_COMPILING = "Compiling the barrier method for this machine. It takes some seconds, and is done only once."


class BarrierMethod(Method):
    """Divides the problem among the ranks and their threads. A later problem with the same matrix starts warm."""

    name = "barrier"
    keeps_checkpoints = True

    def __init__(self, ranks: Ranks) -> None:
        super().__init__(ranks)
        self._team: Team | None = None

    def refuses(self, problem: Problem) -> str | None:
        if integers := problem.extensive_size()["integer_variables"]:
            return (
                f"The barrier method takes no integer variables, and this problem has {integers:,}. "
                "Use --method benders or --method extensive, or leave the choice to --method auto."
            )
        if (entries := entries_of(problem)) > MOST_BARRIER_ENTRIES * self.ranks.size:
            return (
                f"The barrier method would hold {entries:,} columns, rows and entries; the most is "
                f"{MOST_BARRIER_ENTRIES:,} for each rank. Use more ranks, --method benders, or fewer scenarios."
            )
        return None

    def _solve(self, problem: Problem, options: Options, watch: Watch | None, store: CheckpointFile | None) -> Solution:
        threads = options.threads or default_threads(self.ranks)
        ranks, threads = _ranks_and_threads(entries_of(problem), self.ranks.size, threads)
        try:
            self.ranks.start_workers(_load_kernels, [rank < ranks for rank in range(self.ranks.size)], None)
        except Stopped as stop:
            return Solution(stop.status, math.inf, -math.inf, 0.0)
        from benders_nz.methods.barrier.division import Division
        from benders_nz.methods.barrier.piece_worker import Task
        from benders_nz.methods.barrier.supervisor import Supervisor

        clock = Clock(options.time_limit)
        division, pieces = Division.of(problem, ranks * threads)
        supervisor = Supervisor(self.name, division, History(options, clock, watch), store)
        counts = [len(own) for own in np.array_split(range(len(division)), ranks) if len(own)]
        tasks = map(Task, pieces, supervisor.load(), chain([supervisor], repeat(None)))
        team = self._deal(tasks, counts)
        del pieces, tasks
        if None in (solutions := team.ask(_solve_pieces, options)):
            return self._hand_over(problem, options, watch, clock)
        self._team = team  # Only one that has found an optimum starts warm.
        return supervisor.joined(solutions)

    def _deal(self, tasks: "Iterator[Task]", counts: list[int]) -> Team:
        """Give each rank its count of tasks, in order. The other ranks get none."""
        before, self._team = self._team, None
        shares = (list(islice(tasks, count)) for count in chain(counts, repeat(0)))
        return self.ranks.start_workers(_worker, shares, before, counts)

    def _hand_over(self, problem: Problem, options: Options, watch: Watch | None, clock: Clock) -> Solution:
        """The other methods prove infeasibility and unboundedness, and name the conflict."""
        method = method_class(choose_another(problem).method)(self.ranks)
        solution = method.solve(problem, options.after(clock.elapsed), watch)
        return replace(solution, seconds=clock.elapsed, method_reason="the barrier method found no optimum")


def _ranks_and_threads(entries: int, ranks: int, threads: int) -> tuple[int, int]:
    """The numbers of ranks and threads, up to those given, that a problem of this size can keep busy."""
    ranks = max(1, min(ranks, entries // _FEWEST_ENTRIES_A_RANK))
    return ranks, max(1, min(threads, int(math.sqrt(entries / ranks / _ENTRIES_FOR_THREADS))))


def _load_kernels(ranks: Ranks, is_needed: bool, _: None) -> None:
    if is_needed:
        import benders_nz.methods.barrier.piece_worker  # noqa: F401
        from benders_nz.lp.kernel import load_kernels

        load_kernels(cache(lambda: tell(_COMPILING) if ranks.is_root else None), Clock().check)


def _worker(ranks: Ranks, tasks: "list[Task]", before: "PieceWorker | None", counts: list[int]) -> "PieceWorker | None":
    """A rank that has no piece needs no kernels."""
    if not tasks:
        return None
    from benders_nz.methods.barrier.piece_worker import PieceWorker

    return PieceWorker(ranks, tasks, before, counts)


def _solve_pieces(worker: "PieceWorker | None", options: Options) -> list[Solution | None]:
    return worker.solve(options) if worker else []
