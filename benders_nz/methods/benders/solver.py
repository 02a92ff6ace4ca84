"""Benders decomposition of any two-stage problem, on one rank or many."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from benders_nz.errors import InputError
from benders_nz.methods.benders.decomposition import Decomposition
from benders_nz.methods.benders.master.run import Run
from benders_nz.methods.benders.master.state import Checkpoint, Start, State
from benders_nz.methods.benders.revision import carry_over, same_scenarios, same_shape
from benders_nz.methods.benders.subproblems.batches import Unbounded
from benders_nz.methods.solution import Options, Solution, Watch
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.stop import Clock
from benders_nz.problem.arrays import Part, Problem
from benders_nz.problem.scaling import Scaling


class Benders:
    """All ranks make one, and call its methods together. A later solve goes on from what an earlier one learnt."""

    def __init__(self, problem: Problem, ranks: Ranks) -> None:
        self._problem, self._ranks = problem, ranks
        self._decomposition: Decomposition | None = None
        # These two are on the first rank only.
        self._run: Run | None = None
        self._state: State | Start | None = None

    def revise(self, problem: Problem) -> None:
        """Turn to another problem, and keep the cuts, points and bases that are still valid for it."""
        self._problem = problem

    def solve(self, options: Options, watch: Watch | None = None, checkpoint: Checkpoint | None = None) -> Solution:
        clock, ranks, old = Clock(options.time_limit), self._ranks, self._decomposition

        def recall() -> Scaling | None:
            self._state = self._run.state() if self._run else checkpoint.load() if checkpoint else None
            return self._state.scaling if isinstance(self._state, State) else None

        scaling = ranks.lead(old and old.worker, recall)
        decomposition = self._decomposition = ranks.locally(lambda: Decomposition(self._problem, ranks, scaling))
        if old is None and scaling is not None and not decomposition.keeps_scaling:
            raise InputError("The checkpoint is of a problem of another size. Solve without --resume.")
        alike, unchanged = (False, False) if old is None else self._inherit(old, decomposition)

        def run() -> Solution:
            last, self._state, self._run = self._state, None, None
            state = last if isinstance(last, State) else None
            if state and old and old.original is not decomposition.original:
                state = carry_over(state, old.problem, decomposition.problem) if unchanged else None
            self._run = Run(decomposition, partial(ranks.ask, decomposition.worker), state, clock)
            level = self._run.search.level
            if isinstance(last, Start) and len(last.plan) == len(level.plan):
                level.plan = last.plan / decomposition.scaling.plan
            elif isinstance(last, State) and alike and not state:
                # It starts where the solve of a similar problem ended.
                level.plan, level.prices, level.box = last.plan, last.prices, last.box
            return decomposition.restore(self._run.solve(options, watch, checkpoint))

        try:
            return ranks.lead(decomposition.worker, run, for_others=Solution.without_operation)
        except Unbounded:
            # That is so only if there is a feasible plan, which a solve without costs will find.
            verdict = Benders(_without_costs(self._problem), ranks).solve(options.after(clock.elapsed))
            status = "unbounded" if verdict.plan is not None else verdict.status
            bound = math.inf if status == "infeasible" else -math.inf
            return Solution(status, math.inf, bound, clock.elapsed, conflict=verdict.conflict)

    def _inherit(self, old: Decomposition, new: Decomposition) -> tuple[bool, bool]:
        """Take over the bases if the subproblems have the same shape. Returns that, and whether the scenarios are the
        same too."""
        ranks = self._ranks
        if not same_shape(old.problem, new.problem):
            return False, False
        new.worker.inherit_bases(old.worker)
        own = np.arange(ranks.rank, len(new.problem.scenarios), ranks.size)
        return True, all(ranks.on_each(lambda: same_scenarios(old.problem, new.problem, own)))


def _without_costs(problem: Problem) -> Problem:
    scenarios = problem.scenarios
    return replace(
        problem,
        plan=replace(problem.plan, cost=np.zeros(len(problem.plan))),
        recourse=replace(problem.recourse, cost=np.zeros(len(problem.recourse))),
        scenarios=replace(scenarios, values=lambda numbers: scenarios.values(numbers) * (scenarios.part != Part.COST)),
        constant=0.0,
    )
