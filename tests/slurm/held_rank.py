"""benders-nz, but it saves a checkpoint after iteration $HOLD_AFTER, and waits at the end of the next.

Each rank first writes its process id to `rank_N`. The wait begins with a file `held`, and ends with a signal or a file
`released`. A run that finds `held` there already does not wait, so a requeued job goes on to its end. In every run,
the first rank lists its shared memory in `memory_RESTARTS`.
"""

import os
import sys
from itertools import count
from pathlib import Path

from processes import shared_memory
from waiting import wait_for

from benders_nz.cli import main
from benders_nz.methods.barrier import barrier_method
from benders_nz.methods.checkpoint import pace
from benders_nz.parallel.ranks import world
from benders_nz.parallel.stop import signalled

last_saved, iterations, is_due = int(os.environ["HOLD_AFTER"]), count(1), pace.Pace.is_due


def held(self):
    iteration = next(iterations)
    if iteration == last_saved:
        return wait_for(lambda: is_due(self), "a checkpoint to fall due")
    if iteration == last_saved + 1:
        Path("held").touch()
        wait_for(lambda: signalled() or Path("released").exists(), "a signal")
    return iteration > last_saved + 1 and is_due(self)


barrier_method._FEWEST_ENTRIES_A_RANK = 1  # So that every rank has a piece of a small problem.
if not Path("held").exists() and os.environ.get("SLURM_ARRAY_TASK_ID", "0") == "0":
    pace.Pace.is_due, pace._LEAST_SECONDS = held, 0
    Path(f"rank_{world().rank}").write_text(str(os.getpid()))
if world().is_root:
    Path(f"memory_{os.environ.get('SLURM_RESTART_COUNT', 0)}").write_text(" ".join(map(str, shared_memory("self"))))
sys.exit(main(sys.argv[1:]))
