"""All the ranks' subproblems, as the first rank sees them: a query goes in, and cuts and a point come out."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from benders_nz.methods.benders.master.clusters import Ask, Clusters
from benders_nz.methods.benders.master.cuts import Cuts
from benders_nz.methods.benders.master.trial_points import Blend, Point
from benders_nz.methods.benders.messages import Obstacle
from benders_nz.methods.benders.subproblems.batches import Query
from benders_nz.methods.benders.subproblems.recourse import Patches, Record
from benders_nz.methods.benders.subproblems.worker import Worker
from benders_nz.problem.arrays import Floats, Ints, Problem
from benders_nz.problem.separation import Piece

# A sample has this many scenarios of each piece, and more for each cluster. It must be well short of a full pass.
_SMALLEST_SAMPLE = 24
_SAMPLES_PER_CLUSTER = 1.5
_LEAST_STRIDE = 3
_ROWS_NAMED = 10


@dataclass(eq=False)
class Oracle:
    problem: Problem
    pieces: Sequence[Piece]
    ask: Ask
    clusters: Clusters
    queries: int = 0
    cluster_counts: dict[int, Ints] = field(default_factory=dict)
    """For each query of means, how many clusters each piece had."""
    held: dict[int, Record] = field(default_factory=dict)
    """The records that the first rank holds: from an earlier solve, or gathered for a checkpoint."""
    reasons: dict[int, list[str]] = field(default_factory=dict)
    """The rows behind each feasibility cut, by its query."""
    solves: int = 0
    busy_seconds: float = 0.0
    """Summed over the ranks."""
    asking_seconds: float = 0.0

    def evaluate(self, query: Query, exact: bool) -> tuple[Cuts, Point | None]:
        """By the clusters' means, while they are in use and unless `exact`. There is no point if any is infeasible."""
        self.queries += 1
        number, exact = self.queries, exact or not self.clusters.in_use
        start = time.perf_counter()
        answer = self.ask(Worker.evaluate, number, query, exact)
        self._count(start, answer.solves, answer.seconds)
        if not exact:
            self.cluster_counts[number] = self.clusters.sizes
        cuts = Cuts.of(number, query, answer)
        for group, obstacle in answer.obstacles.items():
            cuts.query[group] = self._file(obstacle, exact)
        if answer.obstacles and exact and self.clusters.in_use:
            self.clusters.isolate(self.ask, answer.obstacles.values())
        point = None if answer.obstacles else Point(number, query.plan, query.prices, answer.cost, answer.usage, exact)
        return cuts, point

    def sampled_error(self, query: Query) -> float:
        """What the clusters' means miss at this query, as a sample shows it. A tree too small to sample gives 0."""
        size = _SMALLEST_SAMPLE + _SAMPLES_PER_CLUSTER * self.clusters.sizes.mean()
        if (stride := int(len(self.problem.scenarios) / size)) < _LEAST_STRIDE:
            return 0.0
        start = time.perf_counter()
        sample = self.ask(Worker.sample, query, stride)
        self._count(start, sample.solves, sample.seconds)
        self.ask(Worker.guess_features, sample.planes)
        return self.clusters.error(self.ask)

    def forget(self, cuts: Cuts, points: Iterable[Point]) -> None:
        """Free the records that no cut and no point needs."""
        duals, values = _needed(cuts, points)
        self.ask(Worker.forget, duals - self.held.keys(), values - self.held.keys())
        self.held = {
            number: record if number in values else record.without_values()
            for number, record in self.held.items()
            if number in duals | values
        }
        self.cluster_counts = {number: counts for number, counts in self.cluster_counts.items() if number in duals}

    def records(self, cuts: Cuts, points: Iterable[Point]) -> dict[int, Record]:
        """Gather the duals behind these cuts, and the values behind these points."""
        duals, values = _needed(cuts, points)
        known = self.held.keys()
        gathered = self.ask(Worker.records, duals - known, values - known)
        return gathered | {number: self.held[number] for number in (duals | values) & known}

    def take_records(self, cuts: Cuts, points: Iterable[Point]) -> dict[int, Record]:
        """Gather all that the search needs, and keep it, so that the next checkpoint gathers only what is new."""
        self.held = self.records(cuts, points)
        return dict(self.held)

    def values(self, blend: Blend) -> Floats:
        """The second stage, blended as the plan is."""
        records = self.records(Cuts.none(self.problem), blend.points)
        weighted = (
            weight * records[point.query].values for point, weight in zip(blend.points, blend.weights, strict=True)
        )
        return sum(weighted).toarray()  # type: ignore[union-attr]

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
        groups = [self.clusters.groups(piece)[table[piece]] for piece in range(len(self.pieces))]
        for number, record in self.records(cuts, ()).items():
            own = cuts.query == number
            weight = np.bincount(cuts.group[own], multipliers[own], self.clusters.group_counts.sum())
            found, counts = record.duals.toarray(), self.cluster_counts.get(number)
            for index, piece in enumerate(self.pieces):
                rows = slice(None) if counts is None else self.clusters.ancestors(index, counts[index])[table[index]]
                duals[:, piece.priced] += weight[groups[index], None] * found[:, piece.priced][rows]
        return duals

    def _file(self, obstacle: Obstacle, exact: bool) -> int:
        """Record a feasibility cut as a query of its own, since it rests on one member of its group alone."""
        self.queries += 1
        problem, scenarios = self.problem, len(self.problem.scenarios)
        duals, values = Patches.for_record(problem)
        duals.add(np.array([obstacle.member]), self.pieces[obstacle.piece].priced, obstacle.duals[None])
        self.held[self.queries] = Record(duals.assemble(), values.assemble())
        if not exact:
            self.cluster_counts[self.queries] = self.clusters.sizes
        where = f" in {problem.scenarios.names[obstacle.member]}" if exact and scenarios > 1 else ""
        self.reasons[self.queries] = [problem.recourse_rows.names[row] + where for row in obstacle.rows[:_ROWS_NAMED]]
        return self.queries

    def _count(self, start: float, solves: int, seconds: float) -> None:
        self.solves += solves
        self.busy_seconds += seconds
        self.asking_seconds += time.perf_counter() - start


def _needed(cuts: Cuts, points: Iterable[Point]) -> tuple[set[int], set[int]]:
    return set(cuts.query.tolist()), {point.query for point in points if point.exact}
