"""One rank's scenarios, and the questions that the first rank may ask of it.

No reply grows with the number of scenarios, apart from those that hand over the final answer or a checkpoint.
"""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.sparse import csr_array

from benders_nz.methods.benders.messages import CutReply, CutRequest, Needed, Planes, Split, Sums
from benders_nz.methods.benders.subproblems.aggregated_scenarios import AggregatedScenarios
from benders_nz.methods.benders.subproblems.batches import NeedsBounds, Solved
from benders_nz.methods.benders.subproblems.distribution import RankScenarios, deal
from benders_nz.methods.benders.subproblems.local_scenarios import LocalScenarios
from benders_nz.methods.benders.subproblems.recourse import Packed, SparseBuilder
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.stop import Clock
from benders_nz.problem.arrays import Floats, Ints, Problem


class Worker:
    def __init__(
        self, ranks: Ranks, shares: Sequence[RankScenarios], before: "Worker | None", problem: Problem, nodes: int
    ) -> None:
        """Reuse the bases of the worker `before`, whose subproblems have the same shape."""
        self._problem, self._ranks, self._nodes = problem, ranks, nodes
        self._width = max((len(share.subproblem.plan) for share in shares), default=len(problem.plan))
        self._clock = Clock()
        self._groups = 0
        self._duals: dict[int, SparseBuilder] = {}
        self._values: dict[int, SparseBuilder] = {}
        kind = LocalScenarios if problem.recourse_rows.repeats is None else AggregatedScenarios
        self._local = [kind(problem, index, share) for index, share in enumerate(shares)]
        for local, old in zip(self._local, before._local if before else (), strict=False):
            local.inherit(old)

    def evaluate(self, number: int, request: CutRequest, exact: bool, needed: Needed | None) -> CutReply:
        """Solve this rank's scenarios if `exact`, and otherwise their relaxations. First drop what is not `needed`."""
        groups, problem = self._groups, self._problem
        if needed:
            self._duals = {kept: self._duals[kept] for kept in self._duals.keys() & needed[0]}
            self._values = {kept: self._values[kept] for kept in self._values.keys() & needed[1]}
        self._clock.check()
        slopes, usage = np.zeros((groups, self._width)), np.zeros(len(request.prices))
        answer = CutReply(np.zeros(groups), slopes, usage, np.zeros(self._nodes))
        duals = self._duals[number] = SparseBuilder((len(problem.scenarios), len(problem.priced_rows)))
        values = self._values[number] = SparseBuilder((len(problem.scenarios), len(problem.recourse)))
        for local in (local for local in self._local if request.nodes is None or request.nodes[local.subproblem.node]):
            for members, batch, solved in local.answers(local.localised(request), exact, self._clock):
                self._ranks.heed_failures()
                local.add_to(answer, members, batch, solved)
                numbers = members.numbers[batch]
                duals.add(numbers, local.subproblem.priced, solved.bounds.priced_duals(solved.multipliers))
                if exact and request.anchored and self._problem.horizon < np.inf:
                    self._keep_within_horizon(request, solved)
                if exact:
                    values.add(numbers, local.subproblem.columns, solved.values)
        return answer

    def sample(self, request: CutRequest, stride: int) -> Sums[int, Planes]:
        """Solve one scenario in every `stride`. Each rank starts at another place, so the sample is no larger for
        being spread over many."""
        planes = Sums[int, Planes]()
        chosen = slice(int(stride * (self._ranks.rank + 0.5) / self._ranks.size), None, stride)
        for local in self._local:
            for batch, solved in local.solve(local.scenarios, own := local.localised(request), self._clock, chosen):
                self._ranks.heed_failures()
                planes += Sums({local.index: local.planes(own, batch, solved)})
        return planes

    def guess_features(self, planes: dict[int, Planes]) -> None:
        for subproblem, found in planes.items():
            self._local[subproblem].guess_features(found)

    def reclass(self, bands: int, tolerance: float) -> None:
        """Move to another level of time aggregation. Relaxations whose total error was within `tolerance` may stay."""
        for local in self._local:
            assert isinstance(local, AggregatedScenarios)
            local.reclass(bands, tolerance / len(self._local))

    def set_clock(self, limit: float | None, heeds_signals: bool = True) -> None:
        self._clock = Clock(limit, heeds_signals)

    def split(self, splits: dict[int, list[Split]], sizes: Ints) -> Sums[int, Floats]:
        """Split each subproblem's clusters, and give their moments."""
        return Sums(
            (local.index, local.split(splits.get(local.index, ()), sizes[local.index])) for local in self._local
        )

    def adopt_clusters(self, means: Sequence[Floats], weights: Sequence[Floats], groups: Sequence[Ints]) -> None:
        self._groups = 1 + max((int(group.max()) for group in groups), default=-1)
        dealt = deal([np.flatnonzero(weight > 0) for weight in weights], self._ranks.rank, self._ranks.size)
        for subproblem, local in enumerate(self._local):
            local.adopt_means(dealt[subproblem], means[subproblem], weights[subproblem], groups[subproblem])

    def clusters(self) -> Ints:
        """Each subproblem's cluster for each scenario, with 0 for other ranks' scenarios."""
        table = np.zeros((len(self._local), len(self._problem.scenarios)), dtype=np.int64)
        for local in self._local:
            table[local.index, local.scenarios.numbers] = local.scenarios.cluster
        return table

    def clusters_of(self, members: Sequence[tuple[int, int]]) -> Ints:
        """The cluster for each pair of a subproblem and a scenario, with 0 for other ranks' scenarios."""
        held = [(self._local[subproblem].scenarios, scenario) for subproblem, scenario in members]
        return np.array([own.cluster[own.numbers == scenario].sum() for own, scenario in held])

    def restore_clusters(self, table: Ints) -> None:
        for local in self._local:
            local.scenarios.cluster[:] = table[local.index, local.scenarios.numbers]

    def duals(self, requests: Collection[int]) -> Sums[int, Packed]:
        return Sums({number: self._duals[number].pack() for number in requests})

    def values(self, requests: Collection[int]) -> Sums[int, csr_array]:
        return Sums({number: self._values[number].assemble() for number in requests})

    def _keep_within_horizon(self, request: CutRequest, solved: Solved) -> None:
        """Raise if a value passes the horizon, where it may break one of the far bounds that were left out."""
        if np.abs(np.r_[request.plan, solved.values[solved.feasible].ravel()]).max(initial=0) > self._problem.horizon:
            raise NeedsBounds
