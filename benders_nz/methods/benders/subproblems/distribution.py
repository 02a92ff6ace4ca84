"""Deal the scenarios out. The first rank does it, so that no other need build the model or see all the scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benders_nz.problem.arrays import Floats, Ints, Problem
from benders_nz.problem.separation import Subproblem

# With fewer scenarios than this for each rank, a scenario's subproblems go to different ranks.
_SCENARIOS_TO_STAY_WHOLE = 32


@dataclass(frozen=True, eq=False)
class RankScenarios:
    """A rank's scenarios of one subproblem. `entries` has a row for each."""

    subproblem: Subproblem
    name: str
    numbers: Ints
    entries: Floats
    probability: Floats


def distribute(problem: Problem, subproblems: Sequence[Subproblem], ranks: int) -> list[list[RankScenarios]]:
    """Each rank's scenarios. They are shuffled, so that hard ones fall evenly whatever their order in the table."""
    count = len(problem.scenarios)
    table, shuffled = problem.scenarios.values(np.arange(count)), np.random.default_rng(0).permutation(count)
    columns, rows = problem.recourse.names, problem.recourse_rows.names
    names = [columns[part.columns[0]] if len(part.columns) else rows[part.rows[0]] for part in subproblems]
    of_columns, of_rows = problem.scenarios.of_columns, problem.scenarios.of_rows
    chances = [(of_columns(x.columns[:1]) if len(x.columns) else of_rows(x.rows[:1]))[:, 0] for x in subproblems]
    possible = [shuffled[chance[shuffled] > 0] for chance in chances]

    def shares(rank: int) -> list[RankScenarios]:
        if count >= _SCENARIOS_TO_STAY_WHOLE * ranks:
            dealt = [deal([numbers], rank, ranks)[0] for numbers in possible]
        else:
            dealt = deal(possible, rank, ranks)
        return [
            RankScenarios(subproblem, name, numbers, table[np.ix_(numbers, subproblem.entries)], chance[numbers])
            for subproblem, name, numbers, chance in zip(subproblems, names, dealt, chances, strict=True)
        ]

    return [shares(rank) for rank in range(ranks)]


def deal(shares: Sequence[Ints], rank: int, ranks: int) -> list[Ints]:
    """A rank's part of each list. The lists are joined and cut evenly, so that a rank has parts of few of them."""
    starts = np.cumsum([0, *map(len, shares)])
    first, last = (starts[-1] * cut // ranks for cut in (rank, rank + 1))
    return [share[max(0, first - start) : max(0, last - start)] for share, start in zip(shares, starts, strict=False)]


def bare(problem: Problem) -> Problem:
    """The problem without its names and its scenarios' entries, which come from a model that cannot be sent."""
    parts: dict[str, Any] = {
        name: replace(getattr(problem, name), names=())
        for name in ("plan", "plan_rows", "recourse", "recourse_rows", "coupling_rows")
    }
    return replace(problem, scenarios=replace(problem.scenarios, names=(), values=_withheld), **parts)


def _withheld(numbers: Ints) -> Floats:
    raise LookupError("A rank has only the entries in its own share.")
