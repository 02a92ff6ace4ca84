"""Several two-stage problems as one, whose plan decides each of theirs. Their second stages stand side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import block_diag, csr_array, vstack

from benders_nz.problem.arrays import (
    ON_A_COLUMN,
    ON_A_ROW,
    Columns,
    Floats,
    Ints,
    LazyNames,
    Part,
    Problem,
    Repeats,
    Rows,
    Scenarios,
    Strata,
)


@dataclass(frozen=True, eq=False)
class Member:
    name: str
    problem: Problem
    weight: float
    """Of its costs."""
    plan: csr_array
    """Its plan is this times the whole one. A column with an uncertain entry must be one of the whole plan's."""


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
            recourse=self._columns(),
            recourse_rows=self._rows("recourse_rows"),
            coupling_rows=self._rows("coupling_rows"),
            scenarios=self._scenarios(),
            constant=top.constant + sum(member.weight * member.problem.constant for member in members),
            priced_rows=np.concatenate([p.priced_rows + at for p, at in zip(problems, first_rows, strict=False)]),
        )

    def places(self, part: str, member: int) -> slice:
        """Where a member's columns or rows stand in that part of the whole problem."""
        return slice(*self._starts[part][member : member + 2])

    def _names(self, part: str) -> LazyNames:
        starts = self._starts[part]

        def spell(place: int) -> str:
            number = int(np.searchsorted(starts, place, side="right")) - 1
            member = self.members[number]
            return f"{member.name}: {getattr(member.problem, part).names[place - starts[number]]}"

        return LazyNames(starts[-1], spell)

    def _columns(self) -> Columns:
        own = [member.problem.recourse for member in self.members]
        cost = np.concatenate([member.weight * member.problem.recourse.cost for member in self.members])
        rest = (np.concatenate([getattr(columns, side) for columns in own]) for side in ("lower", "upper", "integer"))
        return Columns(self._names("recourse"), cost, *rest)

    def _rows(self, part: str) -> Rows:
        own: list[Rows] = [getattr(member.problem, part) for member in self.members]
        repeats = [rows.repeats or Repeats.none(len(rows)) for rows in own]
        return Rows(
            self._names(part),
            np.concatenate([rows.lower for rows in own]),
            np.concatenate([rows.upper for rows in own]),
            vstack([rows.on_plan @ member.plan for rows, member in zip(own, self.members, strict=True)], format="csr"),
            block_diag([rows.on_recourse for rows in own], format="csr"),
            Repeats.joined(repeats) if any(rows.repeats for rows in own) else None,
        )

    def _scenarios(self) -> Scenarios:
        """The members' second stages are independent, so each one's scenario s may stand beside the others'."""
        own = [member.problem.scenarios for member in self.members]
        most, rows, columns = max(own, key=len), [], []
        for number, (member, scenarios) in enumerate(zip(self.members, own, strict=True)):
            first = {part: starts[number] for part, starts in self._starts.items()}
            on_row, on_plan = np.isin(scenarios.part, ON_A_ROW), scenarios.part == Part.TECHNOLOGY
            coupled = scenarios.part == Part.COUPLING
            rows.append(scenarios.row + first["recourse_rows"] * on_row + first["coupling_rows"] * coupled)
            columns.append(scenarios.column + first["recourse"] * np.isin(scenarios.part, ON_A_COLUMN))
            columns[-1][on_plan] = member.plan.indices[member.plan.indptr[scenarios.column[on_plan]]]
        part = np.concatenate([scenarios.part for scenarios in own])
        weight = np.repeat([member.weight for member in self.members], [len(scenarios.part) for scenarios in own])
        factor = np.where(part == Part.COST, weight, 1.0)

        def values(numbers: Ints) -> Floats:
            return np.hstack([each.values(np.minimum(numbers, len(each) - 1)) for each in own]) * factor

        alike = all(list(each.names) == list(most.names) for each in own)
        names = most.names if alike else [f"scenario {number + 1}" for number in range(len(most))]
        row, column = np.concatenate(rows), np.concatenate(columns)
        return Scenarios(names, most.probability, part, row, column, values, self._strata())

    def _strata(self) -> Strata | None:
        own = [member.problem.scenarios.probability for member in self.members]
        table = np.array([np.pad(each, (0, max(map(len, own)) - len(each))) for each in own])
        distinct, stratum = np.unique(table, axis=0, return_inverse=True)
        of_column, of_row = (np.repeat(stratum, np.diff(self._starts[x])) for x in ("recourse", "recourse_rows"))
        return Strata(of_column, of_row, distinct) if len(distinct) > 1 else None
