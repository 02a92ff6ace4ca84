"""The barrier method on saved arrays, in a process that holds nothing else. The first rank prints its figures as JSON.

from_arrays.py solve FILE THREADS         its time, and each rank's memory. It may run under mpiexec.
from_arrays.py estimate FILE RANKS        its estimated time on so many ranks
"""

import json
import pickle
import resource
import sys
from pathlib import Path

import simulated_ranks

from benders_nz.lp.kernel import load_kernels
from benders_nz.methods.registry import method_class
from benders_nz.methods.solution import Options, Solution
from benders_nz.parallel.ranks import world
from benders_nz.problem.arrays import Problem


def peaks_mib() -> list[float]:
    return world().on_each(lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def figures_of(solution: Solution) -> dict:
    figures = {name: getattr(solution, name) for name in ("status", "method", "seconds", "objective", "lower_bound")}
    ends = [step.seconds for step in solution.history]
    each = (ends[-2] - ends[0]) / (len(ends) - 2)  # The first includes setting up, and the last cleans the answer.
    return figures | solution.profile | {"iterations": len(ends), "seconds_an_iteration": each}


def solve(problem: Problem, threads: int) -> dict:
    return figures_of(method_class("barrier")(world()).solve(problem, Options(threads=threads)))


def estimate(problem: Problem, ranks: int) -> dict:
    solution, figures = simulated_ranks.estimate(problem, ranks)
    return figures_of(solution) | figures


if __name__ == "__main__":
    job, file, count = sys.argv[1:]
    load_kernels(lambda: None, lambda: None)
    idle, problem = peaks_mib(), None
    if world().is_root:
        with Path(file).open("rb") as stream:
            problem = pickle.load(stream)
    figures = {"solve": solve, "estimate": estimate}[job](problem, int(count))
    figures |= {"idle_mib": idle[0], "peaks_mib": peaks_mib()}
    if world().is_root:
        print(json.dumps(figures))
