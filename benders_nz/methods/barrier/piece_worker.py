"""One rank's part in a barrier solve: a thread for each of its pieces."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from threadpoolctl import ThreadpoolController

from benders_nz.lp.presolve import Contradiction
from benders_nz.methods.barrier.barrier_run import BarrierRun
from benders_nz.methods.barrier.central_path import Lost, TooFar, WarmStart
from benders_nz.methods.barrier.cutter import Piece
from benders_nz.methods.barrier.supervisor import Supervisor
from benders_nz.methods.checkpoint.archive import Saved
from benders_nz.methods.flat_form import FlatForm
from benders_nz.methods.solution import Options, Solution
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.threads import Threads
from benders_nz.tolerances import LARGE_BOUND

_LIBRARIES = ThreadpoolController()


class Task(NamedTuple):
    piece: Piece
    saved: Saved | None
    supervisor: Supervisor | None


class PieceWorker:
    """`counts` gives the pieces of each rank that has any. With the same counts as `before`, it starts warm."""

    def __init__(self, ranks: Ranks, tasks: list[Task], before: "PieceWorker | None", counts: Sequence[int]) -> None:
        self._tasks = dict(enumerate(tasks))
        tasks.clear()
        if before and before._threads.counts == counts:
            self._threads: Threads = before._threads
            self._warm: list[WarmStart] = before._warm
        else:
            self._threads, self._warm = Threads(ranks, counts), [WarmStart() for _ in self._tasks]

    def solve(self, options: Options) -> list[Solution | None]:
        """A solution for each piece, or None for each if the method has found no optimum."""

        # The threads of NumPy's BLAS would only take the cores from ours.
        with _LIBRARIES.limit(limits=1):
            return self._threads.run(partial(self._solve_piece, options))

    def _solve_piece(self, options: Options, thread: int) -> Solution | None:
        piece, saved, supervisor = self._tasks.pop(thread)
        comm, warm = self._threads.communicators[thread], self._warm[thread]
        comm.start_timing()
        trusted = float(saved.arrays["trusted"]) if saved else LARGE_BOUND
        for flat in FlatForm.each(piece.problem, options.gap, trusted, piece.sharing(comm)):
            run, saved = BarrierRun(flat, options, saved, supervisor), None
            try:
                return run.solve(warm)
            except TooFar:
                warm.point = None
            except (Lost, Contradiction):
                break
        return None
