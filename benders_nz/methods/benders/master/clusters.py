"""Clusters of like scenarios, whose means stand in for them in most iterations.

Where only bounds, right-hand sides and T are uncertain, a subproblem's optimum is convex in them. By Jensen's
inequality a cluster's mean then costs no more than its members, so its cuts are true cuts. What the mean misses is at
most the covariance, within the cluster, of the entries and the optimum's slopes in them. After a pass over all the
scenarios, the clusters are split where that covariance lies, as in Song and Luedtke's adaptive partitions.

Each subproblem has its own clusters. The first are the master's groups, and later ones stay in their parent's group.
"""

from collections.abc import Collection, Sequence

import numpy as np

from benders_nz.methods.benders.master.state import State
from benders_nz.methods.benders.messages import Ask, FeasibilityCut, Split
from benders_nz.methods.benders.subproblems.worker import Worker
from benders_nz.problem.arrays import Floats, Ints, Part, Problem
from benders_nz.problem.separation import Subproblem

_GROUPS = 32
# A larger master costs little beside subproblems that have this many columns, or rows that repeat.
_LARGE_SUBPROBLEM = 600
_GROUPS_IF_LARGE = 128
_GROUPS_IN_A_NODE = 32
_MOST_CLUSTERS = 4096
# Means are worth solving only while they are few beside the scenarios.
_GREATEST_SHARE = 1 / 2
_MOST_ROUNDS = 40
_LEAST_SPREAD = 1e-12


class _Moments:
    """A subproblem's sums from `LocalScenarios.split`, with a row for each cluster."""

    def __init__(self, sums: Floats) -> None:
        self.members, self.weight = sums[:, 0], sums[:, 1]
        entries, self.features, self.products = np.hsplit(sums[:, 2:], 3)
        self.means = entries / np.where(self.weight > 0, self.weight, 1)[:, None]
        self.covariance = self.products - self.features * self.means
        """The covariance of each entry and its feature, times the cluster's weight."""


class Clusters:
    def __init__(self, problem: Problem, subproblems: Sequence[Subproblem]) -> None:
        self._nodes = np.array([subproblem.node for subproblem in subproblems], dtype=np.int64)
        self.parents: list[list[int]] = [[0] for _ in subproblems]
        """For each subproblem, the cluster that each cluster was split from."""
        self.group_counts = np.ones(len(subproblems), dtype=np.int64)
        self.in_use = not np.isin(problem.scenarios.part, (Part.COST, Part.RECOURSE, Part.COUPLING)).any()
        aggregates_time = problem.recourse_rows.repeats is not None
        self.in_use &= not aggregates_time
        large = aggregates_time or len(problem.recourse) >= _LARGE_SUBPROBLEM * len(subproblems)
        nodes = int(self._nodes.max(initial=0)) + 1
        self._groups = max(_GROUPS_IF_LARGE if large else _GROUPS, _GROUPS_IN_A_NODE * nodes)
        self._most = min(_MOST_CLUSTERS * nodes, _GREATEST_SHARE * len(subproblems) * len(problem.scenarios))

    @property
    def sizes(self) -> Ints:
        return np.array([len(parents) for parents in self.parents], dtype=np.int64)

    @property
    def node_of_group(self) -> Ints:
        return np.repeat(self._nodes, self.group_counts)

    def form_groups(self, ask: Ask) -> None:
        """Form the master's groups, by repeatedly splitting the most varied cluster on its most varied entry."""
        moments = self._split(ask, {})
        sizes = [np.where((square := sums.products[0] / sums.weight[0]) > 0, square, 1) for sums in moments]
        while (room := self._groups - self.sizes.sum()) > 0:
            spreads = [sums.covariance / size for sums, size in zip(moments, sizes, strict=True)]
            if not (splits := self._choose(moments, spreads, _LEAST_SPREAD, room)):
                break
            moments = self._split(ask, splits)
        self.group_counts = self.sizes
        self._hand_out(ask, moments)

    def resume(self, ask: Ask, state: State) -> None:
        self.parents, self.group_counts = list(map(list, state.parents)), state.group_counts
        self.in_use = state.clusters_in_use
        ask(Worker.restore_clusters, state.cluster_table)
        self._hand_out(ask, self._split(ask, {}))

    def error(self, ask: Ask) -> float:
        """A bound on the error of the clusters' means, by the scenarios' last known slopes."""
        return sum(sums.covariance.sum() for sums in self._split(ask, {}))

    def refine(self, ask: Ask, tolerance: float) -> None:
        """Split clusters until their error in the last full pass is within `tolerance`, or give them up if too many."""
        before, moments = self.sizes.sum(), self._split(ask, {})
        for _ in range(_MOST_ROUNDS):
            errors = [sums.covariance for sums in moments]
            room = int(self._most - self.sizes.sum())
            if room <= 0 or sum(error.sum() for error in errors) <= tolerance:
                break
            worst = max(error.sum(axis=1).max() for error in errors)
            moments = self._split(ask, self._choose(moments, errors, worst / 3, room))
        self._hand_out(ask, moments)
        self.in_use &= self.sizes.sum() > before

    def isolate(self, ask: Ask, feasibility_cuts: Collection[FeasibilityCut]) -> None:
        """Give the scenarios that were infeasible a cluster each, as the means hid them."""
        splits: dict[int, list[Split]] = {}
        found = ask(Worker.clusters_of, [(cut.subproblem, cut.member) for cut in feasibility_cuts])
        for cut, cluster in zip(feasibility_cuts, found, strict=True):
            split = Split(int(cluster), self._new_cluster(cut.subproblem, int(cluster)), scenario=cut.member)
            splits.setdefault(cut.subproblem, []).append(split)
        self._hand_out(ask, self._split(ask, splits))

    def ancestors(self, subproblem: int, size: int) -> Ints:
        """For each of a subproblem's clusters, the one that held it when there were `size` of them."""
        ancestor = np.arange(len(self.parents[subproblem]))
        for cluster in range(size, len(ancestor)):
            ancestor[cluster] = ancestor[self.parents[subproblem][cluster]]
        return ancestor

    def groups(self, subproblem: int) -> Ints:
        """The master's group for each of a subproblem's clusters."""
        return self.group_counts[:subproblem].sum() + self.ancestors(subproblem, self.group_counts[subproblem])

    def _choose(self, moments: list[_Moments], scores: list[Floats], least: float, room: int) -> dict[int, list[Split]]:
        """Split the clusters with the greatest scores, each at its mean of the feature that scores most."""
        candidates = [
            (total, subproblem, cluster)
            for subproblem, score in enumerate(scores)
            for cluster, total in enumerate(score.sum(axis=1).tolist())
            if total >= least and moments[subproblem].members[cluster] > 1
        ]
        splits: dict[int, list[Split]] = {}
        for _, subproblem, cluster in sorted(candidates, reverse=True)[:room]:
            entry = int(scores[subproblem][cluster].argmax())
            threshold = moments[subproblem].features[cluster, entry] / moments[subproblem].weight[cluster]
            split = Split(cluster, self._new_cluster(subproblem, cluster), entry, threshold)
            splits.setdefault(subproblem, []).append(split)
        return splits

    def _new_cluster(self, subproblem: int, parent: int) -> int:
        self.parents[subproblem].append(parent)
        return len(self.parents[subproblem]) - 1

    def _split(self, ask: Ask, splits: dict[int, list[Split]]) -> list[_Moments]:
        sums = ask(Worker.split, splits, self.sizes)
        return [_Moments(sums[subproblem]) for subproblem in range(len(self.parents))]

    def _hand_out(self, ask: Ask, moments: list[_Moments]) -> None:
        groups = [self.groups(subproblem) for subproblem in range(len(moments))]
        self.in_use &= self.sizes.sum() < self._most
        means, weights = [sums.means for sums in moments], [sums.weight for sums in moments]
        ask(Worker.adopt_clusters, means, weights, groups)
