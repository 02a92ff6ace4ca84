"""Join several two-stage problems into one. Its plan determines theirs, and their second stages stay independent."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import block_diag, csr_array

from benders_nz.problem.arrays import Columns, Floats, Ints, LazyNames, Part, Problem, Rows, Scenarios, Strata


@dataclass(frozen=True, eq=False)
class Member:
    name: str
    problem: Problem
    weight: float
    """The factor on the member's costs."""
    plan: csr_array
    """Maps the whole plan to the member's. A column with an uncertain entry must equal one of the whole plan's."""


class Joined:
    """`top` has the whole plan, with its bounds and any costs and rows of its own, and no second stage."""

    def __init__(self, top: Problem, members: Sequence[Member]) -> None:
        self.members, problems = members, [member.problem for member in members]
        self._starts = {
            part: np.cumsum([0, *(len(getattr(problem, part)) for problem in problems)])
            for part in ("plan_rows", "recourse", "recourse_rows", "coupling_rows", "priced_rows")
        }
        width, first_rows = self._starts["recourse"][-1], self._starts["recourse_rows"]
        own_rows = replace(top.plan_rows, on_recourse=csr_array((len(top.plan_rows), width)))
        plan_cost = sum(member.weight * member.problem.plan.cost @ member.plan for member in members)
        self.problem = replace(
            top,
            plan=replace(top.plan, cost=top.plan.cost + plan_cost),
            plan_rows=self._rows("plan_rows") + own_rows,
            recourse=Columns.joined([replace(own, cost=x.weight * own.cost) for x, own in self._named("recourse")]),
            recourse_rows=self._rows("recourse_rows"),
            coupling_rows=self._rows("coupling_rows"),
            scenarios=self._scenarios(),
            constant=top.constant + sum(member.weight * member.problem.constant for member in members),
            priced_rows=np.concatenate([p.priced_rows + at for p, at in zip(problems, first_rows, strict=False)]),
        )

    def places(self, part: str, member: int) -> slice:
        """Where a member's columns or rows stand in that part of the whole problem."""
        return slice(*self._starts[part][member : member + 2])

    def _named(self, part: str) -> Iterator[tuple[Member, Any]]:
        """Each member, and its columns or rows in that part with its name in front of theirs."""

        def spell(member: Member, place: int) -> str:
            return f"{member.name}: {getattr(member.problem, part).names[place]}"

        for member in self.members:
            own = getattr(member.problem, part)
            yield member, replace(own, names=LazyNames(len(own), partial(spell, member)))

    def _rows(self, part: str) -> Rows:
        own = [replace(rows, on_plan=rows.on_plan @ member.plan) for member, rows in self._named(part)]
        return Rows.stacked(own, block_diag)

    def _scenarios(self) -> Scenarios:
        """The members' second stages are independent, so each one's scenario s may stand beside the others'."""
        own, moving = [], ("recourse", "recourse_rows", "coupling_rows")
        for number, member in enumerate(self.members):
            shifts = {part: partial(np.add, self._starts[part][number]) for part in moving}
            column_in_the_whole = np.append(member.plan.indices, 0)[member.plan.indptr]
            own.append(member.problem.scenarios.renumbered(plan=column_in_the_whole.take, **shifts))
        most = max(own, key=len)
        part, row, column = (np.concatenate([getattr(each, x) for each in own]) for x in ("part", "row", "column"))
        weight = np.repeat([member.weight for member in self.members], [len(scenarios.part) for scenarios in own])
        factor = np.where(part == Part.COST, weight, 1.0)

        def values(numbers: Ints) -> Floats:
            return np.hstack([each.values(np.minimum(numbers, len(each) - 1)) for each in own]) * factor

        alike = all(list(each.names) == list(most.names) for each in own)
        names = most.names if alike else [f"scenario {number + 1}" for number in range(len(most))]
        return Scenarios(names, most.probability, part, row, column, values, self._strata())

    def _strata(self) -> Strata | None:
        own = [member.problem.scenarios.probability for member in self.members]
        table = np.array([np.pad(each, (0, max(map(len, own)) - len(each))) for each in own])
        distinct, stratum = np.unique(table, axis=0, return_inverse=True)
        of_column, of_row = (np.repeat(stratum, np.diff(self._starts[x])) for x in ("recourse", "recourse_rows"))
        return Strata(of_column, of_row, distinct) if len(distinct) > 1 else None
