"""`python held_command.py PLACE ARGUMENTS...` is benders-nz, but it waits at a place until it has heard of a signal.

So the signal cannot come too late. Each rank first writes its process id to `rank_N`, and the wait begins with a file
`held`.
"""

import os
import sys
import time
from itertools import count
from pathlib import Path

from benders_nz.cli import main
from benders_nz.kinds.study import study_source as from_study
from benders_nz.lp.highs import Solver
from benders_nz.methods.barrier import barrier_method
from benders_nz.methods.checkpoint.pace import Pace
from benders_nz.parallel.ranks import world
from benders_nz.parallel.stop import signalled

PLACES = {
    "reading": (from_study, "compile_study", 1),
    "endless_build": (from_study, "compile_study", 1),
    "iteration": (Pace, "is_due", 20),
    "barrier": (Pace, "is_due", 12),
    "highs": (Solver, "run", 1),
}

place, *arguments = sys.argv[1:]
owner, name, call = PLACES[place]
original, calls = getattr(owner, name), count(1)


def held(*passed):
    if next(calls) == call:
        Path("held").touch()
        while place == "endless_build" or not signalled():
            time.sleep(0.01)
    return original(*passed)


barrier_method._FEWEST_ENTRIES_A_RANK = 1  # So that every rank has a piece of a small problem.
setattr(owner, name, held)
Path(f"rank_{world().rank}").write_text(str(os.getpid()))
world().on_each(int)
sys.exit(main(arguments))
