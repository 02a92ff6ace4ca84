"""`python killed_solves.py STUDY RUNS` kills that many solves at random moments, and resumes each in its own folder.

Each solve is a fork of this process, which spares it the imports.
"""

import os
import random
import signal
import sys
import time
from pathlib import Path

import benders_nz
from benders_nz.methods.checkpoint.pace import Pace


def solve_until_killed(study, out, iteration, delay):
    """Saves after every iteration, so that many kills come during a save."""
    reader, writer = os.pipe()
    if (child := os.fork()) == 0:
        try:
            Pace.is_due = lambda _: os.write(writer, b".") > 0
            benders_nz.solve(study, out=out)
            time.sleep(60)
        finally:
            os._exit(1)
    os.close(writer)
    for _ in range(iteration):
        os.read(reader, 1)
    time.sleep(delay)
    os.kill(child, signal.SIGKILL)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL


if __name__ == "__main__":
    study, chance = benders_nz.load_study(sys.argv[1]), random.Random(0)
    unbroken = benders_nz.solve(study, out="unbroken").summary
    for run in range(int(sys.argv[2])):
        iteration = chance.randint(1, unbroken["iterations"])
        out = Path(f"killed_{run}_after_{iteration}")
        solve_until_killed(study, out, iteration, chance.uniform(0, 2 * unbroken["seconds"] / unbroken["iterations"]))
        benders_nz.solve(study, out=out, resume=True)
