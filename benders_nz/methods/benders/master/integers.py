"""Integers in the plan, by outer approximation.

The master, as a MIP, gives a lower bound and proposes the integers. With those fixed, the usual loop solves for the
rest, until it finds a better plan or shows that there is none. Its cuts hold for all integers, so each round teaches
the MIP about the proposals that it has yet to make.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from benders_nz.errors import SolverError
from benders_nz.lp.highs import ILL_CONDITIONED_INTEGERS, Solver
from benders_nz.methods.benders.master.loop import converge
from benders_nz.methods.benders.master.master_problem import MasterSolution
from benders_nz.methods.benders.master.rounding import converge_and_round
from benders_nz.methods.benders.master.search import Search
from benders_nz.problem.arrays import Bools, Floats

# While the bounds are far apart, a round need only be solved to this share of the distance, and to this gap at most.
_SHARE_OF_THE_GAP = 0.25
_LOOSEST_GAP = 3e-3


def converge_with_integers(search: Search, gap: float) -> MasterSolution:
    """Returns the master's optimum with the incumbent's integers fixed, whose duals are the prices."""
    idle = search.master.cuts.idle
    # Pinned cuts mean that a resumed solve is past the relaxation. It keeps those that its last round was using.
    resumed = (idle < 0).any()
    search.master.pin(idle == 0 if resumed else _cuts_that_settle(search, max(gap, _LOOSEST_GAP)))
    while search.lower_bound < math.inf and (apart := search.gap) > gap:
        round_gap = max(gap, min(_LOOSEST_GAP, _SHARE_OF_THE_GAP * apart))
        before = search.oracle.requests, search.lower_bound, search.upper_bound
        proposal = _propose(search, round_gap / 4)
        if proposal is not None and search.gap > gap:
            upper = search.upper_bound
            no_better = upper if search.incumbent is None else upper - round_gap / 2 * search.measure.size(upper)
            with _fixed(search, proposal):
                search.master.pin(_cuts_that_settle(search, round_gap / 2, no_better))
            if before == (search.oracle.requests, search.lower_bound, search.upper_bound):
                raise SolverError(ILL_CONDITIONED_INTEGERS)
    if search.incumbent is None:
        return MasterSolution.at(math.inf)
    with _fixed(search, search.incumbent.plan):
        return converge_and_round(search, gap)


def _cuts_that_settle(search: Search, gap: float, cutoff: float = math.inf) -> Bools:
    return search.master.polish(converge(search, gap, cutoff)).cut_duals > 0


@contextmanager
def _fixed(search: Search, plan: Floats) -> Iterator[None]:
    """Fix the integers as in this plan. A stop leaves them fixed, so that a plan with them may still be salvaged."""
    columns, whole = search.problem.plan, np.round(plan) + 0.0
    search.master.restrict(*(np.where(columns.integer, whole, side) for side in (columns.lower, columns.upper)))
    search.level.plan = np.where(columns.integer, whole, plan)
    yield
    search.master.restrict(columns.lower, columns.upper)


def _propose(search: Search, gap: float) -> Floats | None:
    """Solve the master with its integers, and raise the lower bound to its own."""
    master, width = search.master, len(search.problem.plan)
    integer = np.concatenate([search.problem.plan.integer, np.zeros(master.width - width, dtype=bool)])
    size = search.measure.size(search.lower_bound if search.incumbent is None else search.upper_bound)
    program = replace(master.program, integer=integer)
    solver = Solver.mixed_integer(program, mip_rel_gap=0.0, mip_abs_gap=gap * size / master.unit)
    solver.obey(search.clock)
    outcome = solver.settle("the master problem with its integers")
    if outcome != "optimal" and (outcome == "unbounded" or search.incumbent is not None):
        solver.give_up("the master problem with its integers")
    search.lower_bound = max(search.lower_bound, master.unit * solver.mip_bound if outcome == "optimal" else math.inf)
    return np.array(solver.solution()[0][:width]) if outcome == "optimal" else None
