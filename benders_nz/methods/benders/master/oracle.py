"""All the ranks' subproblems, as the first rank sees them: a request goes in, and cuts and a point come out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from benders_nz.methods.benders.master.clusters import Clusters
from benders_nz.methods.benders.master.combination import Combination, TrialPoint
from benders_nz.methods.benders.master.cuts import Cuts
from benders_nz.methods.benders.master.state import State
from benders_nz.methods.benders.master.time_aggregation import TimeAggregation
from benders_nz.methods.benders.messages import Ask, CutRequest, FeasibilityCut, Needed
from benders_nz.methods.benders.subproblems.recourse import Packed
from benders_nz.methods.benders.subproblems.worker import Worker
from benders_nz.problem.arrays import Floats, Ints, Problem
from benders_nz.problem.nodes import Nodes
from benders_nz.problem.separation import Subproblem
from benders_nz.tolerances import FEASIBILITY

# A sample has this many scenarios of each subproblem, and more for each cluster. It must be well short of a full pass.
_SMALLEST_SAMPLE = 24
_SAMPLES_PER_CLUSTER = 1.5
_LEAST_STRIDE = 3
_ROWS_NAMED = 10


@dataclass(eq=False)
class Oracle:
    problem: Problem
    subproblems: Sequence[Subproblem]
    nodes: Nodes
    ask: Ask
    clusters: Clusters
    aggregation: TimeAggregation | None
    accuracy: float
    """The gap to which the relaxations are worth solving, given their error."""
    requests: int = 0
    cluster_counts: dict[int, Ints] = field(default_factory=dict)
    """For each request that solved clusters' means, how many clusters each subproblem then had."""
    held_duals: dict[int, Packed] = field(default_factory=dict)
    held_values: dict[int, csr_array] = field(default_factory=dict)
    """The duals and values that the first rank holds, by request: from an earlier solve, or for a checkpoint."""
    lost: set[int] = field(default_factory=set)
    """The requests whose values a checkpoint left out."""
    reasons: dict[int, list[str]] = field(default_factory=dict)
    """The rows behind each feasibility cut, by its request."""
    solves: int = 0
    _needed: Needed | None = None
    """What the workers must still keep. It is sent with the next request."""

    def resume(self, state: State) -> None:
        self.clusters.resume(self.ask, state)
        self.accuracy, self.requests, self.cluster_counts = state.accuracy, state.requests, dict(state.cluster_counts)
        self.held_duals, self.held_values = dict(state.duals), dict(state.values)
        self.lost = (exact := {point.request for point in state.points if point.exact}) - state.values.keys()
        if self.aggregation:
            self.aggregation.wants_a_pass = bool(exact)

    def evaluate(self, request: CutRequest, exact: bool) -> tuple[Cuts, TrialPoint | None]:
        """Solve the subproblems: in a full pass if `exact`, and otherwise by clusters or time aggregation.

        The point's cost is infinite in a node that is infeasible or is not asked.
        """
        self.requests += 1
        aggregation, number = self.aggregation, self.requests
        exact |= aggregation.wants_a_pass if aggregation else not self.clusters.in_use
        by_scenario = exact or aggregation is not None
        needed, self._needed = self._needed, None
        answer = self.ask(Worker.evaluate, number, request, exact, needed)
        self.solves += answer.solves
        if not by_scenario:
            self.cluster_counts[number] = self.clusters.sizes
        prices = self.nodes.coupling.gathered(request.prices)[self.clusters.node_of_group]
        cuts = Cuts.of(number, request, answer, prices)
        for group, cut in answer.feasibility_cuts.items():
            cuts.request[group] = self._file(cut, by_scenario)
        if answer.feasibility_cuts and exact and self.clusters.in_use:
            self.clusters.isolate(self.ask, answer.feasibility_cuts.values())
        if aggregation and exact and (answer.feasibility_cuts or aggregation.wants_a_pass):
            aggregation.refine(self.ask)
        answer.cost[self.clusters.node_of_group[list(answer.feasibility_cuts)]] = np.inf
        if request.nodes is not None:
            cuts, answer.cost[~request.nodes] = cuts[request.nodes[self.clusters.node_of_group]], np.inf
        if self.problem.is_softened and answer.usage[-1] <= FEASIBILITY:
            answer.usage[-1] = 0
        if not np.isfinite(answer.cost).any():
            return cuts, None
        return cuts, TrialPoint(number, request.plan, request.prices, answer.cost, answer.usage, exact, answer.earnings)

    def sampled_error(self, request: CutRequest) -> float:
        """Estimate the clusters' error at this request from a sample. With too few scenarios to sample, return 0."""
        size = _SMALLEST_SAMPLE + _SAMPLES_PER_CLUSTER * self.clusters.sizes.mean()
        if (stride := int(len(self.problem.scenarios) / size)) < _LEAST_STRIDE:
            return 0.0
        planes = self.ask(Worker.sample, request, stride)
        self.solves += sum(len(found.heights) for found in planes.values())
        self.ask(Worker.guess_features, planes)
        return self.clusters.error(self.ask)

    def forget(self, cuts: Cuts, points: Iterable[TrialPoint]) -> None:
        """Free the second-stage duals and values that no cut and no point needs."""
        duals, values = set(cuts.request.tolist()), {point.request for point in points if point.exact}
        self._needed = duals - self.held_duals.keys(), values - self.held_values.keys()
        self.held_duals = {number: self.held_duals[number] for number in self.held_duals.keys() & duals}
        self.held_values = {number: self.held_values[number] for number in self.held_values.keys() & values}
        self.cluster_counts = {number: counts for number, counts in self.cluster_counts.items() if number in duals}

    def gather_duals(self, cuts: Cuts) -> dict[int, Packed]:
        """Gather the duals behind these cuts. They are then held here, so the next checkpoint gathers only new ones."""
        requests = set(cuts.request.tolist())
        self.held_duals |= self.ask(Worker.duals, requests - self.held_duals.keys())
        return {number: self.held_duals[number] for number in requests}

    def gather_values(self, points: Iterable[TrialPoint]) -> dict[int, csr_array]:
        """Gather the second-stage values behind these points, except those that a checkpoint left out."""
        requests = {point.request for point in points if point.exact} - self.lost
        gathered = self.ask(Worker.values, requests - self.held_values.keys()) | self.held_values
        return {number: gathered[number] for number in requests}

    def has_lost(self, combination: Combination) -> bool:
        return any(point.request in self.lost for point in combination.points)

    def values(self, combination: Combination) -> Floats:
        """The second stage, combined as the plan is. One point at a time, since each may be large."""
        total = np.zeros((len(self.problem.scenarios), len(self.problem.recourse)))
        for weight, point in zip(combination.weights, combination.points, strict=True):
            values = self.gather_values([point])[point.request]
            weighted = values.data * weight[self.nodes.of_column][values.indices]
            total += csr_array((weighted, values.indices, values.indptr), values.shape)
        return total

    def duals(self, cuts: Cuts, multipliers: Floats) -> Floats:
        """The duals behind the master's cuts, averaged with its multipliers on them.

        Those are duals of the whole problem. A subproblem's own duals at the final plan are not, as it is degenerate.
        """
        duals = np.zeros((len(self.problem.scenarios), len(self.problem.priced_rows)))
        if not duals.size:
            return duals
        active = multipliers > 0
        cuts, multipliers = cuts[active], multipliers[active]
        table = self.ask(Worker.clusters)
        groups = [self.clusters.groups(subproblem)[table[subproblem]] for subproblem in range(len(self.subproblems))]
        for number, packed in self.gather_duals(cuts).items():
            own = cuts.request == number
            weight = np.bincount(cuts.group[own], multipliers[own], self.clusters.group_counts.sum())
            found, counts = packed.dense(duals.shape), self.cluster_counts.get(number)
            for index, subproblem in enumerate(self.subproblems):
                rows = slice(None) if counts is None else self.clusters.ancestors(index, counts[index])[table[index]]
                duals[:, subproblem.priced] += weight[groups[index], None] * found[:, subproblem.priced][rows]
        return duals

    def _file(self, cut: FeasibilityCut, exact: bool) -> int:
        """File a feasibility cut as a request of its own, since it rests on one member of its group alone."""
        self.requests += 1
        problem, scenarios = self.problem, len(self.problem.scenarios)
        priced = self.subproblems[cut.subproblem].priced
        self.held_duals[self.requests] = Packed.of(np.array([cut.member]), priced, cut.duals[None])
        if not exact:
            self.cluster_counts[self.requests] = self.clusters.sizes
        where = f" in {problem.scenarios.names[cut.member]}" if exact and scenarios > 1 else ""
        self.reasons[self.requests] = [problem.recourse_rows.names[row] + where for row in cut.rows[:_ROWS_NAMED]]
        return self.requests
