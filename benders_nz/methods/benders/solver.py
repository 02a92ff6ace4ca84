"""Benders decomposition of any two-stage problem, on one rank or many."""

import math
from dataclasses import replace

import numpy as np

from benders_nz.errors import InputError
from benders_nz.methods.benders.checkpoint import load_state, save_state
from benders_nz.methods.benders.decomposition import Decomposition
from benders_nz.methods.benders.master.run import Run
from benders_nz.methods.benders.master.state import State
from benders_nz.methods.benders.revision import carry_over, same_scenarios, same_shape
from benders_nz.methods.benders.subproblems.batches import NeedsBounds, Unbounded
from benders_nz.methods.benders.subproblems.distribution import bare, distribute
from benders_nz.methods.benders.subproblems.worker import Worker
from benders_nz.methods.checkpoint.file import CheckpointFile
from benders_nz.methods.interface import Method
from benders_nz.methods.lifting import MOST_LIFTED_INTEGERS, lifted_integers
from benders_nz.methods.solution import History, Options, Solution, Watch
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.stop import Clock
from benders_nz.parallel.team import Team
from benders_nz.problem.arrays import Floats, Part, Problem
from benders_nz.tolerances import LARGE_BOUND


class Benders(Method):
    """A later solve keeps the cuts, points and bases that are still valid for its problem."""

    name = "benders"
    keeps_checkpoints = True

    def __init__(self, ranks: Ranks) -> None:
        super().__init__(ranks)
        self._decomposition: Decomposition | None = None
        self._workers: Team | None = None
        self._run: Run | None = None
        self._trusted = LARGE_BOUND

    def refuses(self, problem: Problem) -> str | None:
        if (count := lifted_integers(problem)) <= MOST_LIFTED_INTEGERS:
            return None
        example = problem.recourse.names[int(problem.recourse.integer.argmax())]
        return (
            f"The second stage has {count:,} integer variables over all scenarios, such as {example}. Benders "
            f"decomposition takes them into its master, which holds at most {MOST_LIFTED_INTEGERS:,}. "
            "Use --method extensive, or fewer scenarios."
        )

    def _solve(self, problem: Problem, options: Options, watch: Watch | None, store: CheckpointFile | None) -> Solution:
        clock = Clock(options.time_limit)
        last = self._run.state() if self._run else load_state(store, self.name) if store else None
        before, self._run = self._decomposition, None

        def save(*, at_the_end: bool = False) -> None:
            if store and (at_the_end or store.is_due()):
                save_state(store, self.name, run.state(for_a_checkpoint=True), run.search.measure.floor)

        while True:
            decomposition, run = self._prepare(problem, before, last, History(options, clock, watch))
            self._decomposition, self._run = decomposition, run
            try:
                solution = run.solve(save)
                save(at_the_end=True)
                return decomposition.restore(solution)
            except NeedsBounds as error:
                if decomposition.next_trusted is None:
                    raise InputError(str(error)) from None
            except Unbounded:
                verdict = self._if_the_cost_falls_for_ever(problem, options, clock)
                if decomposition.next_trusted is None or verdict.status != "unbounded":
                    return verdict
            self._trusted = decomposition.next_trusted

    def _if_the_cost_falls_for_ever(self, problem: Problem, options: Options, clock: Clock) -> Solution:
        """The problem is unbounded only if there is a feasible plan, which a solve without costs will find."""
        verdict = self.for_further_solves().solve(_without_costs(problem), options.after(clock.elapsed))
        status = "unbounded" if verdict.plan is not None else verdict.status
        bound = math.inf if status == "infeasible" else -math.inf
        return Solution(status, math.inf, bound, clock.elapsed, conflict=verdict.conflict)

    def _prepare(
        self, problem: Problem, old: Decomposition | None, last: State | Floats | None, history: History
    ) -> tuple[Decomposition, Run]:
        state = last if isinstance(last, State) else None
        # A checkpoint of an early format has cuts and points for the whole problem, whatever its nodes.
        by_node = state is None or state.nodes > 1 or (old is not None and old.original is not problem)
        split = state.subproblem_of_column if state and old is None else None
        new = Decomposition(problem, state.scaling if state else None, self._trusted, by_node=by_node, split=split)
        if old is None and state and not new.keeps_scaling:
            raise InputError("The checkpoint is of a problem of another size. Solve without --resume.")
        alike = old is not None and same_shape(old, new)
        if state and old and old.original is not new.original:
            unchanged = alike and same_scenarios(old.problem, new.problem)
            state = carry_over(state, old.problem, new.problem) if unchanged else None
        dealt = distribute(new.problem, new.subproblems, self.ranks.size)
        warm = self._workers if alike and old is self._decomposition else None
        self._workers = self.ranks.start_workers(Worker, dealt, warm, bare(new.problem), len(new.nodes))
        run = Run(new, self._workers, state, history)
        level = run.search.level
        if isinstance(last, np.ndarray) and len(last) == len(level.plan):
            level.plan = last / new.scaling.plan
        elif isinstance(last, State) and alike and not state:
            # No cuts carry over, but the last solve's final trial point is still a good start.
            level.plan, level.prices, level.box = last.plan, last.prices, last.box
        return new, run


def _without_costs(problem: Problem) -> Problem:
    scenarios = problem.scenarios
    return replace(
        problem,
        plan=replace(problem.plan, cost=np.zeros(len(problem.plan))),
        recourse=replace(problem.recourse, cost=np.zeros(len(problem.recourse))),
        scenarios=replace(scenarios, values=lambda numbers: scenarios.values(numbers) * (scenarios.part != Part.COST)),
        constant=0.0,
    )
