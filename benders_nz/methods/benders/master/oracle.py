"""All the ranks' subproblems, as the first rank sees them: a query goes in, and cuts and a point come out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from benders_nz.methods.benders.master.clusters import Clusters
from benders_nz.methods.benders.master.combination import Combination, TrialPoint
from benders_nz.methods.benders.master.cuts import Cuts
from benders_nz.methods.benders.master.ladder import Ladder
from benders_nz.methods.benders.messages import Ask, FeasibilityCut, Needed, Query
from benders_nz.methods.benders.subproblems.recourse import Packed
from benders_nz.methods.benders.subproblems.worker import Worker
from benders_nz.problem.arrays import Floats, Ints, Problem
from benders_nz.problem.sectors import Sectors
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
    sectors: Sectors
    ask: Ask
    clusters: Clusters
    ladder: Ladder | None
    accuracy: float
    """The gap to which the relaxations are worth solving, given how far they are from the truth."""
    queries: int = 0
    cluster_counts: dict[int, Ints] = field(default_factory=dict)
    """For each query of means, how many clusters each subproblem had."""
    held_duals: dict[int, Packed] = field(default_factory=dict)
    held_values: dict[int, csr_array] = field(default_factory=dict)
    """By query, what the first rank holds itself: from an earlier solve, or gathered for a checkpoint."""
    lost: set[int] = field(default_factory=set)
    """The queries whose values a checkpoint left out."""
    reasons: dict[int, list[str]] = field(default_factory=dict)
    """The rows behind each feasibility cut, by its query."""
    solves: int = 0
    _needed: Needed | None = None
    """For the workers, with the next query."""

    def evaluate(self, query: Query, exact: bool) -> tuple[Cuts, TrialPoint | None]:
        """By the clusters' means or the ladder's rung, unless `exact`.

        A sector that is infeasible, or is not asked, has no use for the point.
        """
        self.queries += 1
        ladder, number = self.ladder, self.queries
        exact |= ladder.wants_a_pass if ladder else not self.clusters.in_use
        by_scenario = exact or ladder is not None
        needed, self._needed = self._needed, None
        answer = self.ask(Worker.evaluate, number, query, exact, needed)
        self.solves += answer.solves
        if not by_scenario:
            self.cluster_counts[number] = self.clusters.sizes
        cuts = Cuts.of(
            number, query, answer, self.sectors.coupling.gathered(query.prices)[self.clusters.sector_of_group]
        )
        for group, cut in answer.feasibility_cuts.items():
            cuts.query[group] = self._file(cut, by_scenario)
        if answer.feasibility_cuts and exact and self.clusters.in_use:
            self.clusters.isolate(self.ask, answer.feasibility_cuts.values())
        if ladder and exact and (answer.feasibility_cuts or ladder.wants_a_pass):
            ladder.refine(self.ask)
        answer.cost[self.clusters.sector_of_group[list(answer.feasibility_cuts)]] = np.inf
        if query.sectors is not None:
            cuts, answer.cost[~query.sectors] = cuts[query.sectors[self.clusters.sector_of_group]], np.inf
        if self.problem.is_softened and answer.usage[-1] <= FEASIBILITY:
            answer.usage[-1] = 0
        point = TrialPoint(number, query.plan, query.prices, answer.cost, answer.usage, exact, earnings=answer.earnings)
        return cuts, point if np.isfinite(answer.cost).any() else None

    def sampled_error(self, query: Query) -> float:
        """What the clusters' means miss at this query, as a sample shows it. A tree too small to sample gives 0."""
        size = _SMALLEST_SAMPLE + _SAMPLES_PER_CLUSTER * self.clusters.sizes.mean()
        if (stride := int(len(self.problem.scenarios) / size)) < _LEAST_STRIDE:
            return 0.0
        planes = self.ask(Worker.sample, query, stride)
        self.solves += sum(len(found.heights) for found in planes.values())
        self.ask(Worker.guess_features, planes)
        return self.clusters.error(self.ask)

    def forget(self, cuts: Cuts, points: Iterable[TrialPoint]) -> None:
        """Free the recourse that no cut and no point needs."""
        duals, values = set(cuts.query.tolist()), {point.query for point in points if point.exact}
        self._needed = duals - self.held_duals.keys(), values - self.held_values.keys()
        self.held_duals = {number: self.held_duals[number] for number in self.held_duals.keys() & duals}
        self.held_values = {number: self.held_values[number] for number in self.held_values.keys() & values}
        self.cluster_counts = {number: counts for number, counts in self.cluster_counts.items() if number in duals}

    def gather_duals(self, cuts: Cuts) -> dict[int, Packed]:
        """Those behind these cuts. They are held from now on, so that the next checkpoint gathers only what is new."""
        queries = set(cuts.query.tolist())
        self.held_duals |= self.ask(Worker.duals, queries - self.held_duals.keys())
        return {number: self.held_duals[number] for number in queries}

    def gather_values(self, points: Iterable[TrialPoint]) -> dict[int, csr_array]:
        """Those behind these points, unless they are lost."""
        queries = {point.query for point in points if point.exact} - self.lost
        gathered = self.ask(Worker.values, queries - self.held_values.keys()) | self.held_values
        return {number: gathered[number] for number in queries}

    def has_lost(self, combination: Combination) -> bool:
        return any(point.query in self.lost for point in combination.points)

    def values(self, combination: Combination) -> Floats:
        """The second stage, combined as the plan is. One point at a time, since each may be large."""
        total = np.zeros((len(self.problem.scenarios), len(self.problem.recourse)))
        for weight, point in zip(combination.weights, combination.points, strict=True):
            values = self.gather_values([point])[point.query]
            weighted = values.data * weight[self.sectors.of_column][values.indices]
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
            own = cuts.query == number
            weight = np.bincount(cuts.group[own], multipliers[own], self.clusters.group_counts.sum())
            found, counts = packed.dense(duals.shape), self.cluster_counts.get(number)
            for index, subproblem in enumerate(self.subproblems):
                rows = slice(None) if counts is None else self.clusters.ancestors(index, counts[index])[table[index]]
                duals[:, subproblem.priced] += weight[groups[index], None] * found[:, subproblem.priced][rows]
        return duals

    def _file(self, cut: FeasibilityCut, exact: bool) -> int:
        """File a feasibility cut as a query of its own, since it rests on one member of its group alone."""
        self.queries += 1
        problem, scenarios = self.problem, len(self.problem.scenarios)
        priced = self.subproblems[cut.subproblem].priced
        self.held_duals[self.queries] = Packed.of(np.array([cut.member]), priced, cut.duals[None])
        if not exact:
            self.cluster_counts[self.queries] = self.clusters.sizes
        where = f" in {problem.scenarios.names[cut.member]}" if exact and scenarios > 1 else ""
        self.reasons[self.queries] = [problem.recourse_rows.names[row] + where for row in cut.rows[:_ROWS_NAMED]]
        return self.queries
