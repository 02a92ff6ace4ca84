"""The methods by name. All ranks call one together."""

from collections.abc import Callable

from benders_nz.methods.benders.master.state import Checkpoint
from benders_nz.methods.benders.solver import Benders
from benders_nz.methods.extensive import solve_extensive
from benders_nz.methods.mpi_sppy.driver import solve_lshaped, solve_ph
from benders_nz.methods.solution import Options, Solution, Watch
from benders_nz.parallel.ranks import Ranks
from benders_nz.problem.arrays import Problem

Method = Callable[[Problem, Options, Ranks, Watch], Solution]


def solve_benders(
    problem: Problem, options: Options, ranks: Ranks, watch: Watch, checkpoint: Checkpoint | None = None
) -> Solution:
    return Benders(problem, ranks).solve(options, watch, checkpoint)


METHODS: dict[str, Method] = {
    "benders": solve_benders,
    "extensive": lambda problem, options, ranks, _: solve_extensive(problem, options, ranks),
    "lshaped": solve_lshaped,
    "ph": solve_ph,
}

AUTO = "auto"
"""Stands for benders or extensive, whichever suits the problem."""

ON_EVERY_RANK = ("lshaped", "ph")
"""These need the problem on every rank. The others can be called by the first rank alone, while it leads."""
