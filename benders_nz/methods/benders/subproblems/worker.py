"""One rank's share of the subproblems, and the questions that the first rank may ask of it.

No reply grows with the number of scenarios, apart from those that hand over the final answer or a checkpoint. A method
with nothing to say replies 0, since replies are added up.
"""

import time
from collections.abc import Collection, Sequence

import numpy as np

from benders_nz.methods.benders.messages import Answer, Planes, Sample, Split, Sums
from benders_nz.methods.benders.subproblems.batches import Query
from benders_nz.methods.benders.subproblems.local_scenarios import Share
from benders_nz.methods.benders.subproblems.recourse import Patches, Record
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.stop import Clock
from benders_nz.problem.arrays import Floats, Ints, Problem
from benders_nz.problem.separation import Piece

# With fewer scenarios than this for each rank, a scenario's pieces go to different ranks.
_SCENARIOS_TO_STAY_WHOLE = 32


class Worker:
    def __init__(self, problem: Problem, pieces: Sequence[Piece], ranks: Ranks) -> None:
        self._problem, self._ranks = problem, ranks
        self._clock = Clock()
        self._groups = 0
        self._duals: dict[int, Patches] = {}
        self._values: dict[int, Patches] = {}

        # Dealt out at random, hard scenarios fall evenly on the ranks, whatever their order in the table.
        count = len(problem.scenarios)
        shuffled = np.random.default_rng(0).permutation(count)
        whole = count >= _SCENARIOS_TO_STAY_WHOLE * ranks.size
        dealt = self._deal([shuffled]) * len(pieces) if whole else self._deal([shuffled] * len(pieces))
        own = np.unique(np.concatenate([shuffled[:0], *dealt]))
        table = problem.scenarios.values(own)
        self._shares = [
            Share(problem, index, piece, numbers, table[np.ix_(np.searchsorted(own, numbers), piece.entries)])
            for index, (piece, numbers) in enumerate(zip(pieces, dealt, strict=True))
        ]

    def evaluate(self, number: int, query: Query, exact: bool) -> Answer:
        """Solve this rank's scenarios if `exact`, and otherwise its clusters' means."""
        start, groups = time.perf_counter(), self._groups
        self._clock.check()
        answer = Answer(np.zeros(groups), np.zeros((groups, len(query.plan))), np.zeros(len(query.prices)))
        duals, values = self._duals[number], self._values[number] = Patches.for_record(self._problem)
        for share in self._shares:
            members = share.scenarios if exact else share.means
            for batch, solved in share.solve(members, query, self._clock):
                self._ranks.heed_failures()
                share.add_to(answer, members, batch, solved)
                duals.add(
                    members.numbers[batch], share.piece.priced, share.subproblem.bounds.priced_duals(solved.multipliers)
                )
                if exact:
                    values.add(members.numbers[batch], share.piece.columns, solved.values)
                    share.features[batch] = share.planes(query, batch, solved).slopes
        answer.seconds = time.perf_counter() - start
        return answer

    def sample(self, query: Query, stride: int) -> Sample:
        """Solve one scenario in every `stride`. Each rank starts at another place, so the sample is no larger for
        being spread over many."""
        start, planes = time.perf_counter(), Sums[int, Planes]()
        chosen = slice(int(stride * (self._ranks.rank + 0.5) / self._ranks.size), None, stride)
        for share in self._shares:
            for batch, solved in share.solve(share.scenarios, query, self._clock, chosen):
                self._ranks.heed_failures()
                planes += Sums({share.index: share.planes(query, batch, solved)})
        return Sample(planes, sum(len(found.heights) for found in planes.values()), time.perf_counter() - start)

    def guess_features(self, planes: dict[int, Planes]) -> int:
        for piece, found in planes.items():
            self._shares[piece].guess_features(found)
        return 0

    def set_clock(self, limit: float | None, heeds_signals: bool = True) -> int:
        self._clock = Clock(limit, heeds_signals)
        return 0

    def split(self, splits: dict[int, list[Split]], sizes: Ints) -> Sums[int, Floats]:
        """Split each piece's clusters, and give their moments."""
        return Sums(
            (share.index, share.split(splits.get(share.index, ()), sizes[share.index])) for share in self._shares
        )

    def adopt_clusters(self, means: Sequence[Floats], weights: Sequence[Floats], groups: Sequence[Ints]) -> int:
        self._groups = 1 + max((int(group.max()) for group in groups), default=-1)
        dealt = self._deal([np.flatnonzero(weight > 0) for weight in weights])
        for piece, share in enumerate(self._shares):
            share.adopt_means(dealt[piece], means[piece], weights[piece], groups[piece])
        return 0

    def clusters(self) -> Ints:
        """Each piece's cluster for each scenario, with 0 for other ranks' scenarios."""
        table = np.zeros((len(self._shares), len(self._problem.scenarios)), dtype=np.int64)
        for share in self._shares:
            table[share.index, share.scenarios.numbers] = share.scenarios.cluster
        return table

    def clusters_of(self, members: Sequence[tuple[int, int]]) -> Ints:
        """The cluster for each pair of a piece and a scenario, with 0 for other ranks' scenarios."""
        held = [(self._shares[piece].scenarios, scenario) for piece, scenario in members]
        return np.array([own.cluster[own.numbers == scenario].sum() for own, scenario in held])

    def restore_clusters(self, table: Ints) -> int:
        for share in self._shares:
            share.scenarios.cluster[:] = table[share.index, share.scenarios.numbers]
        return 0

    def inherit_bases(self, other: "Worker") -> None:
        """Start from the bases of a worker whose subproblems have the same shape."""
        for share, old in zip(self._shares, other._shares, strict=True):
            share.scenarios.take_bases(old.scenarios)
            share.means = old.means

    def records(self, duals: Collection[int], values: Collection[int]) -> Sums[int, Record]:
        """The duals of the first queries, and the values of the second."""
        no_duals, no_values = Patches.for_record(self._problem)
        return Sums(
            (
                number,
                Record(
                    (self._duals[number] if number in duals else no_duals).assemble(),
                    (self._values[number] if number in values else no_values).assemble(),
                ),
            )
            for number in {*duals, *values}
        )

    def forget(self, duals: Collection[int], values: Collection[int]) -> int:
        """Keep only the records of these queries."""
        self._duals = {number: self._duals[number] for number in self._duals.keys() & duals}
        self._values = {number: self._values[number] for number in self._values.keys() & values}
        return 0

    def _deal(self, piles: Sequence[Ints]) -> list[Ints]:
        """This rank's part of each pile. They are laid end to end and cut evenly, so that a rank has few of them."""
        starts = np.cumsum([0, *map(len, piles)])
        first, last = (starts[-1] * rank // self._ranks.size for rank in (self._ranks.rank, self._ranks.rank + 1))
        return [pile[max(0, first - start) : max(0, last - start)] for pile, start in zip(piles, starts, strict=False)]
