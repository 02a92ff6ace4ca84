"""What one rank holds of a subproblem whose rows repeat: some of its scenarios, and a relaxation of each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from benders_nz.methods.benders.messages import CutRequest
from benders_nz.methods.benders.subproblems.batches import LargeSubproblemSolver, Solved, SubproblemSolver
from benders_nz.methods.benders.subproblems.local_scenarios import LocalScenarios, Members
from benders_nz.parallel.stop import Clock
from benders_nz.problem.aggregation import Aggregator, numbered
from benders_nz.problem.arrays import Floats, Ints, Rows

# Rows stay in different classes if their duals differed, in this many leading bits, in any of this many passes.
_DUAL_BITS, _PASSES_RECALLED = 20, 4
_NO_ENTRIES = np.zeros((1, 0))


@dataclass(eq=False)
class _Relaxation:
    solver: SubproblemSolver
    class_of_row: Ints
    bases: list[Any]
    last: Solved | None = None
    optima: dict[bytes, float] = field(default_factory=dict)
    """The relaxation's optimum at each request."""
    error: float = math.inf
    """How far it was below its scenario's true optimum, at the last full pass."""


@dataclass(eq=False)
class _Member:
    """What is known of one scenario's duals, and the relaxation that was made from that."""

    duals: Floats | None = None
    """The latest dual of each real row."""
    passes: tuple[Ints, ...] = ()
    """The rounded duals of the latest full passes."""
    relaxation: _Relaxation | None = None

    @property
    def relaxed_duals(self) -> Floats | None:
        """The relaxation's latest duals, with each real row taking its class's."""
        if (own := self.relaxation) is None or own.last is None:
            return None
        return own.last.bounds.row_duals(own.last.multipliers)[0][own.class_of_row]


class AggregatedScenarios(LocalScenarios):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._members, self._bands = [_Member() for _ in self.scenarios.numbers], 1

    def answers(self, request: CutRequest, exact: bool, clock: Clock) -> Iterator[tuple[Members, slice, Solved]]:
        return self._exact_answers(request, clock) if exact else self._relaxed_answers(request, clock)

    def reclass(self, bands: int, tolerance: float) -> None:
        """Discard each relaxation whose error is above the tolerance. It is rebuilt when it is next needed."""
        self._bands = bands
        for member in self._members:
            if not member.passes and (duals := member.relaxed_duals) is not None:
                member.duals = duals
            if member.relaxation and member.relaxation.error > tolerance:
                member.relaxation = None

    def inherit(self, old: LocalScenarios) -> None:
        super().inherit(old)
        if isinstance(old, AggregatedScenarios):
            known = dict(zip(old.scenarios.numbers.tolist(), old._members, strict=True))
            olds = (known.get(number, _Member()) for number in self.scenarios.numbers.tolist())
            self._members = [_Member(member.duals, member.passes) for member in olds]

    @cached_property
    def solver(self) -> SubproblemSolver:
        return LargeSubproblemSolver(self._own_problem, self.subproblem.rows, self._name)

    @cached_property
    def _aggregator(self) -> Aggregator:
        return Aggregator(self._own_problem)

    def _exact_answers(self, request: CutRequest, clock: Clock) -> Iterator[tuple[Members, slice, Solved]]:
        bases = self.scenarios.bases
        bases[:] = [
            own.relaxed_duals if basis is None else basis for own, basis in zip(self._members, bases, strict=True)
        ]
        for batch, solved in self.solve(self.scenarios, request, clock):
            optima = np.where(solved.feasible, solved.bound, math.inf)
            all_duals = solved.bounds.row_duals(solved.multipliers)
            for member, optimum, duals in zip(self._members[batch], optima, all_duals, strict=True):
                rounded = _rounded(duals[self._aggregator.joining])
                member.duals, member.passes = duals, (*member.passes, rounded)[-_PASSES_RECALLED:]
                if own := member.relaxation:
                    own.error = optimum - own.optima.get(_key(request), -math.inf)
            yield self.scenarios, batch, solved

    def _relaxed_answers(self, request: CutRequest, clock: Clock) -> Iterator[tuple[Members, slice, Solved]]:
        for place, member in enumerate(self._members):
            own = member.relaxation or self._relax(member, self.scenarios.entries[place], request.plan)
            member.relaxation, own.last = own, own.solver.solve(request, _NO_ENTRIES, own.bases, clock)
            if own.last.feasible[0]:
                own.optima[_key(request)] = own.last.bound[0]
            yield self.scenarios, slice(place, place + 1), own.last

    def _relax(self, member: _Member, entries: Floats, plan: Floats) -> _Relaxation:
        aggregator = self._aggregator
        problem, joining = aggregator.scenarios.with_entries(entries), aggregator.joining
        keys = [aggregator.family[joining], *member.passes]
        if member.duals is not None:
            keys.append(_bands(problem.recourse_rows, member.duals, plan, self._bands)[joining])
        relaxed = aggregator.aggregate(problem, numbered(*keys))
        solver = LargeSubproblemSolver(relaxed.problem, self.subproblem.rows[relaxed.first_row], self._name)
        guess = None if member.duals is None else member.duals[relaxed.first_row]
        return _Relaxation(solver, relaxed.class_of_row, [guess])


def _key(request: CutRequest) -> bytes:
    return np.r_[request.plan, request.prices, request.anchored, request.with_cost].tobytes()


def _rounded(duals: Floats) -> Ints:
    """Round the duals to integers that are equal where the duals nearly are."""
    noise = np.finfo(float).eps * np.abs(duals).max(initial=0)
    bits, spare = np.where(np.abs(duals) > noise, duals, 0.0).view(np.int64), 52 - _DUAL_BITS
    return (bits + (1 << spare - 1)) >> spare


def _bands(rows: Rows, duals: Floats, plan: Floats, count: int) -> Ints:
    """For each row, its step's band. The costliest steps decide the most, so their bands are the narrowest.

    A step's cost is taken as its right-hand sides times their families' mean duals.
    """
    assert rows.repeats is not None
    family, step = rows.repeats.family + 1, rows.repeats.step + 1
    dual = (np.bincount(family, duals) / np.maximum(np.bincount(family), 1))[family]
    side = np.where(dual > 0, rows.lower, rows.upper) - rows.on_plan @ plan
    present = np.flatnonzero(np.bincount(step))
    cost = np.bincount(step, dual * np.where(np.isfinite(side), side, 0))[present]
    band = np.zeros(step.max(initial=0) + 1, dtype=np.int64)
    band[present] = count * np.sqrt(((-cost).argsort().argsort() + 0.5) / max(1, len(cost)))
    return band[step]
