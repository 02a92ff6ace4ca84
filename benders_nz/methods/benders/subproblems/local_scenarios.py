"""What one rank holds of one subproblem: some of its scenarios, and some of its clusters' means."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from benders_nz.methods.benders.messages import CutReply, CutRequest, FeasibilityCut, Planes, Split, Sums
from benders_nz.methods.benders.subproblems.batches import Solved, SubproblemSolver
from benders_nz.methods.benders.subproblems.distribution import RankScenarios
from benders_nz.parallel.stop import Clock
from benders_nz.problem.arrays import Floats, Ints, Problem

# Arrays of a batch of this many numbers stay in the processor's cache.
_NUMBERS_IN_A_BATCH = 30_000


@dataclass(frozen=True, eq=False)
class Members:
    """Scenarios, or clusters' means. `entries` has a row for each."""

    numbers: Ints
    entries: Floats
    weight: Floats
    cluster: Ints
    bases: list[Any]

    def take_bases(self, other: "Members") -> None:
        known = dict(zip(other.numbers.tolist(), other.bases, strict=True))
        self.bases[:] = [known.get(number) for number in self.numbers.tolist()]


class LocalScenarios:
    def __init__(self, problem: Problem, index: int, share: RankScenarios) -> None:
        self._problem, self.index, self.subproblem, self._name = problem, index, share.subproblem, share.name
        order = _neighbourly_order(share.entries)
        numbers, entries = share.numbers[order], share.entries[order]
        weight = share.probability[order]
        self.scenarios = Members(numbers, entries, weight, np.zeros_like(numbers), [None] * len(numbers))
        self.means = Members(numbers[:0], entries[:0], weight[:0], numbers[:0], [])
        self.features = entries.copy()
        """The numbers by which clusters are split: at first the entries, and later the optimum's slopes in them."""
        self._group_of_cluster = numbers[:0]

    @cached_property
    def solver(self) -> SubproblemSolver:
        return SubproblemSolver(self._own_problem, self.subproblem.rows, self._name)

    @cached_property
    def _own_problem(self) -> Problem:
        return self.subproblem.of(self._problem)

    def localised(self, request: CutRequest) -> CutRequest:
        """The request in its node's own columns and rows, which is how the other methods here take it."""
        return replace(
            request, plan=request.plan[self.subproblem.plan], prices=request.prices[self.subproblem.coupling]
        )

    def answers(self, request: CutRequest, exact: bool, clock: Clock) -> Iterator[tuple[Members, slice, Solved]]:
        """Solve this rank's scenarios if `exact`, and otherwise its clusters' means."""
        members = self.scenarios if exact else self.means
        for batch, solved in self.solve(members, request, clock):
            if exact:
                self.features[batch] = self.planes(request, batch, solved).slopes
            yield members, batch, solved

    def solve(
        self, members: Members, request: CutRequest, clock: Clock, chosen: slice = slice(None)
    ) -> Iterator[tuple[slice, Solved]]:
        """Solve the chosen members, and yield their answers a batch at a time."""
        places = range(len(members.numbers))[chosen]
        count = 1 + _NUMBERS_IN_A_BATCH // self.solver.bounds.size if places else 1
        for start in places[::count]:
            batch = slice(start, start + count * places.step, places.step)
            bases = members.bases[batch]
            yield batch, self.solver.solve(request, members.entries[batch], bases, clock)
            if places.step == 1:
                members.bases[batch] = bases

    def add_to(self, answer: CutReply, members: Members, batch: slice, solved: Solved) -> None:
        bounds, entries, weight = solved.bounds, solved.entries, members.weight[batch]
        group = self._group_of_cluster[members.cluster[batch]]
        groups = np.unique(group)
        constants, slopes = bounds.cuts(solved.multipliers, entries, weight * (group == groups[:, None]))
        answer.constants[groups] += constants
        answer.slopes[groups, : slopes.shape[1]] += slopes
        answer.cost[self.subproblem.node] += solved.cost @ weight
        answer.usage[self.subproblem.coupling] += weight @ solved.usage
        answer.earnings += float(solved.earnings @ weight)
        answer.solves += len(weight)
        for blocked in set(group[~solved.feasible].tolist()):
            worst = int(np.where(~solved.feasible & (group == blocked), solved.bound, -np.inf).argmax())
            proof = solved.multipliers[[worst]]
            (constant,), (slope,) = bounds.cuts(proof, entries[[worst]], np.ones((1, 1)))
            rows = bounds.rows_behind(proof[0])
            member, duals = int(members.numbers[batch][worst]), bounds.priced_duals(proof)[0] / weight[worst]
            cut = FeasibilityCut(solved.bound[worst], constant, slope, self.index, member, rows, duals)
            answer.feasibility_cuts += Sums({blocked: cut})

    def planes(self, request: CutRequest, batch: slice, solved: Solved) -> Planes:
        """A supporting plane for each scenario of a batch. An infeasible one's is flat, and infinitely low."""
        slopes = self.solver.bounds.sensitivity(solved.multipliers, request.plan) * solved.feasible[:, None]
        heights = solved.bound - np.vecdot(slopes, self.scenarios.entries[batch])
        return Planes(np.where(solved.feasible, heights, -np.inf), slopes)

    def guess_features(self, planes: Planes) -> None:
        """Give each scenario the slopes of its highest plane. They are exact if that plane has its duals."""
        entries = self.scenarios.entries
        runs = np.array_split(entries, 1 + len(entries) * len(planes.heights) // _NUMBERS_IN_A_BATCH)
        highest = [(planes.heights + run @ planes.slopes.T).argmax(axis=1) for run in runs]
        self.features = planes.slopes[np.concatenate(highest)]

    def split(self, splits: Sequence[Split], clusters: int) -> Floats:
        """Apply the splits. Then sum 1, w, w·ξ, w·g and w·g·ξ by cluster, for weights w, entries ξ and features g."""
        members, count = self.scenarios, len(self.scenarios.numbers)
        for split in splits:
            inside = np.flatnonzero(members.cluster == split.cluster)
            if split.scenario >= 0:
                moves = members.numbers[inside] == split.scenario
            else:
                moves = self.features[inside, split.entry] > split.threshold
            members.cluster[inside[moves]] = split.new
        weights = csr_array((members.weight, (members.cluster, np.arange(count))), shape=(clusters, count))
        terms = np.ones(count), members.entries, self.features, self.features * members.entries
        return np.column_stack([np.bincount(members.cluster, minlength=clusters), *(weights @ x for x in terms)])

    def inherit(self, old: "LocalScenarios") -> None:
        """Start from what was learnt of a subproblem of the same shape."""
        self.scenarios.take_bases(old.scenarios)
        self.means = old.means

    def adopt_means(self, clusters: Ints, means: Floats, weights: Floats, groups: Ints) -> None:
        old, self._group_of_cluster = self.means, groups
        self.means = Members(clusters, means[clusters], weights[clusters], clusters, [])
        self.means.take_bases(old)


def _neighbourly_order(entries: Floats) -> Ints:
    """An order in which each scenario is like the one before, so that it can start from that one's basis."""
    if entries.size == 0:
        return np.arange(len(entries))
    size = np.abs(entries).max(axis=0)
    return KDTree(entries / np.where(size > 0, size, 1), leafsize=1).indices
