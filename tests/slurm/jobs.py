"""The scripts, and what their jobs leave in the folder that they were submitted from."""

import sys
from pathlib import Path

from local_slurm import PATH
from places import ROOT
from waiting import wait_for

SOLVE, SWEEP = (ROOT / "slurm" / name for name in ("solve.sbatch", "sweep.sbatch"))
HELD_RANK = Path(__file__).with_name("held_rank.py")


def log_of(folder, job):
    path = folder / f"slurm-{job}.out"
    return path.read_text() if path.exists() else ""


def stand_in(folder, commands, program="benders-nz"):
    """The environment in which a program is these shell commands."""
    (folder / "bin").mkdir(exist_ok=True)
    (folder / "bin" / program).write_text(f"#!/bin/sh\n{commands}\n")
    (folder / "bin" / program).chmod(0o755)
    return {"PATH": f"{folder / 'bin'}:{PATH}"}


def holding(folder, after=2):
    """The environment in which a job's first run saves after that iteration, and waits at the end of the next."""
    helpers = ROOT / "tests/helpers"
    command = f'PYTHONPATH="$PYTHONPATH:{helpers}" exec "{sys.executable}" "{HELD_RANK}" "$@"'
    return stand_in(folder, command) | {"HOLD_AFTER": str(after)}


def held_ranks(slurm, folder):
    """Waits for the hold, and gives the ranks' process ids."""
    wait_for(lambda: (folder / "held").exists() or slurm.is_idle(), "the hold", every=0.1)
    assert (folder / "held").exists()
    return [int(path.read_text()) for path in sorted(folder.glob("rank_*"))]
