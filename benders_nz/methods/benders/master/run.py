"""One solve, on the first rank: from a state, through the loop and its limits, to a solution."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from benders_nz.errors import InputError
from benders_nz.methods.benders.decomposition import Decomposition
from benders_nz.methods.benders.master.checking import first_accuracy
from benders_nz.methods.benders.master.clusters import Clusters
from benders_nz.methods.benders.master.cuts import Cuts
from benders_nz.methods.benders.master.integers import converge_with_integers
from benders_nz.methods.benders.master.level import Level, first_box, first_plan
from benders_nz.methods.benders.master.master_problem import Master, MasterSolution
from benders_nz.methods.benders.master.oracle import Oracle
from benders_nz.methods.benders.master.rounding import converge_and_round
from benders_nz.methods.benders.master.salvage import recover, salvage
from benders_nz.methods.benders.master.search import Search
from benders_nz.methods.benders.master.state import State
from benders_nz.methods.benders.master.time_aggregation import TimeAggregation
from benders_nz.methods.benders.subproblems.worker import Worker
from benders_nz.methods.solution import History, Operation, Solution, Status
from benders_nz.parallel.stop import Stopped
from benders_nz.parallel.team import Team
from benders_nz.problem.separation import subproblem_of_column

# After a signal or the time limit, a run with no proven plan may take this long to prove one.
_GRACE_SECONDS = 2.0
# A checkpoint leaves out the values if there are more than this. They are bulky, and a resumed solve seldom needs them.
_MOST_SAVED_VALUES = 300_000
_NOT_OPERATED = (
    "The plan is from the checkpoint, and this run stopped before it had worked out its operation again. "
    "Resume with --max-iterations 1 to have those tables."
)


class Run:
    def __init__(self, decomposition: Decomposition, workers: Team, state: State | None, history: History) -> None:
        problem, subproblems, nodes = decomposition.problem, decomposition.subproblems, decomposition.nodes
        self._problem, self._scaling, self._constant = problem, decomposition.scaling, decomposition.original.constant
        self._workers, self._ask, self._history, self._clock = workers, workers.ask, history, history.clock
        self._subproblem_of_column = subproblem_of_column(subproblems)
        clusters = Clusters(problem, subproblems)
        aggregation = TimeAggregation() if problem.recourse_rows.repeats else None
        oracle = Oracle(problem, subproblems, nodes, self._ask, clusters, aggregation, first_accuracy(nodes))
        if state is None:
            clusters.form_groups(self._ask)
            prices, box = np.zeros(len(problem.coupling_rows)), first_box(problem, nodes)
            level = Level(problem, nodes, first_plan(problem), prices, box)
        elif np.array_equal(state.subproblem_of_column, self._subproblem_of_column):
            oracle.resume(state)
            level = Level(problem, nodes, state.plan, state.prices, state.box)
        else:
            raise InputError("The checkpoint splits the problem into other subproblems. Solve without --resume.")
        cuts, points = (state.cuts, state.points) if state else (Cuts.none(nodes), ())
        master = Master(problem, nodes, clusters.node_of_group, cuts, self._clock)
        self.search = Search(oracle, master, level, points, history, self._constant)
        if state:
            self._resume(state)

    def solve(self, save_if_due: Callable[[], None]) -> Solution:
        search, options = self.search, self._history.options
        search.save_if_due = save_if_due
        self._ask(Worker.set_clock, self._clock.remaining)
        optimum: MasterSolution | None
        try:
            converge = converge_with_integers if self._problem.plan.integer.any() else converge_and_round
            optimum = converge(search, options.gap)
            while not recover(search, options.gap):
                search.drop_lost_points()
                optimum = converge(search, options.gap)
            status: Status = "infeasible" if search.incumbent is None else "optimal"
        except Stopped as stop:
            status, optimum = stop.status, None
            self._salvage(status)
        return self._solution(status, optimum)

    def state(self, for_a_checkpoint: bool = False) -> State:
        """The state for a later solve. It leaves out the earnings and the floors, which only set tolerances."""
        search = self.search
        oracle, level, clusters = search.oracle, search.level, search.oracle.clusters
        numbers = len(search.points.exact) * len(self._problem.scenarios) * len(self._problem.recourse)
        return State(
            scaling=self._scaling,
            subproblem_of_column=self._subproblem_of_column,
            nodes=len(oracle.nodes),
            cuts=search.master.cuts,
            points=tuple(replace(point, earnings=0.0) for point in search.points),
            lower_bound=search.lower_bound + self._constant,
            accuracy=oracle.accuracy,
            history=tuple(replace(step, floor=0.0) for step in self._history),
            plan=level.plan,
            prices=level.prices,
            box=level.box,
            parents=[list(parents) for parents in clusters.parents],
            group_counts=clusters.group_counts,
            clusters_in_use=bool(clusters.in_use),
            cluster_table=self._ask(Worker.clusters),
            requests=oracle.requests,
            cluster_counts=dict(oracle.cluster_counts),
            duals=oracle.gather_duals(search.master.cuts),
            values={} if for_a_checkpoint and numbers > _MOST_SAVED_VALUES else oracle.gather_values(search.points),
        )

    def _resume(self, state: State) -> None:
        """Take up the state's bound and history, and scale the master by its last plan's cost."""
        search, master = self.search, self.search.master
        last = state.cuts[state.cuts.request == state.cuts.request[state.cuts.cost > 0].max(initial=0)]
        second_stage = np.abs(last.constant + master.slopes(last) @ state.plan).sum()
        master.rescale(second_stage + np.abs(self._problem.plan.cost) @ np.abs(state.plan))
        search.lower_bound = state.lower_bound - self._constant - math.ulp(self._constant)
        self._history.resume([replace(step, floor=search.measure.floor) for step in state.history])

    def _salvage(self, status: Status) -> None:
        if status != "iteration_limit":
            self._ask(Worker.set_clock, _GRACE_SECONDS, False)
        with suppress(Stopped):
            if self.search.incumbent is None:
                salvage(self.search)
            else:
                recover(self.search, 0.0)

    def _solution(self, status: Status, optimum: MasterSolution | None) -> Solution:
        search, oracle, seconds = self.search, self.search.oracle, self._history.seconds
        profile = {
            "master": self._clock.elapsed - self._workers.asking_seconds,
            "subproblems": self._workers.busy_seconds,
            "waiting": self._workers.asking_seconds - self._workers.busy_seconds,
            "lp_solves": oracle.solves,
        }
        (lower, upper), floor = search.reported_bounds, search.measure.floor
        solution = Solution(status, upper, lower, seconds, history=tuple(self._history), profile=profile, floor=floor)
        if status == "infeasible":
            return replace(solution, lower_bound=math.inf, conflict=search.master.conflict(oracle.reasons))
        if search.incumbent is None:
            return solution
        chosen = search.choice or search.incumbent
        solution = replace(solution, objective=chosen.cost + self._constant, plan=chosen.plan)
        if oracle.has_lost(chosen):
            return replace(solution, notes=(_NOT_OPERATED,))
        values = oracle.values(chosen)
        if optimum is None:
            return replace(solution, operation=Operation(values, None))
        return replace(
            solution,
            plan_duals=optimum.plan_duals,
            coupling_duals=optimum.coupling_duals,
            reduced_costs=search.master.reduced_costs(optimum),
            operation=Operation(values, oracle.duals(search.master.cuts, optimum.cut_duals)),
        )
