"""A given plan for any two-stage problem. In its array, NaN marks a first-stage variable that it leaves open."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import eye_array, hstack

from benders_nz import tolerances
from benders_nz.errors import InputError
from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import Names, listing
from benders_nz.files.sizes import LARGEST
from benders_nz.files.table import Layout, as_table, read_table
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Columns, Floats, Ints, LazyNames, Part, Problem
from benders_nz.problem.sampling import Population, Seed
from benders_nz.results.result import Result, first_stage
from benders_nz.results.words import fraction
from benders_nz.solves import Solves
from benders_nz.source import Fixed, GivenPlan, Source
from benders_nz.text import quoted

_LAYOUT = Layout(("variable",), ("value",))
_MOST_FINDINGS = 10


class GivenValues(Fixed):
    """The plan is run even if it breaks a first-stage bound or constraint. Each one that it breaks is a finding."""

    def __init__(self, source: Source, broken: list[str]) -> None:
        super().__init__(source)
        self.findings: list[str] = broken[:_MOST_FINDINGS]
        if len(broken) > _MOST_FINDINGS:
            self.findings.append(f"In all, it breaks {len(broken):,} first-stage bounds and constraints.")

    def result(self, solves: Solves, *, per_scenario: bool) -> Result:
        return self.result_of(self.run(solves)[1], solves, per_scenario=per_scenario)

    def result_of(self, solution: Solution, solves: Solves, *, per_scenario: bool) -> Result:
        solution = self.source.break_ties(solution, solves)
        result = self.source.result(solution, ranks=solves.ranks.size, per_scenario=per_scenario)
        if result.summary["status"] != "infeasible":
            return result
        problem = self.source.problem
        if (failed := _infeasible_scenarios(problem, solves)).empty:
            return result
        finding = (
            f"The plan is infeasible in {len(failed):,} of the {len(problem.scenarios):,} scenarios, which have a "
            f"probability of {fraction(failed.probability.sum())}: {listing(list(failed.scenario))}."
        )
        return result.extended({"findings": [finding]}, {"infeasible_scenarios": failed})


@dataclass(frozen=True, eq=False)
class PinnedPopulation:
    """A population whose problems all have this plan fixed. The rows that it settles are left without bounds."""

    population: Population
    plan: Floats

    @property
    def count(self) -> int | float:
        return self.population.count

    def listed(self) -> Problem:
        return self._pinned(self.population.listed())

    def sample(self, size: int, seed: Seed = 0) -> Problem:
        return self._pinned(self.population.sample(size, seed))

    def _pinned(self, problem: Problem) -> Problem:
        columns, rows, is_open = problem.plan, problem.plan_rows, np.isnan(self.plan)
        lower, upper = (np.where(is_open, bound, self.plan) for bound in (columns.lower, columns.upper))
        columns = replace(columns, lower=lower, upper=upper, integer=columns.integer & is_open)
        lower, upper = np.where(np.isnan(rows.on_plan @ self.plan), [rows.lower, rows.upper], [[-np.inf], [np.inf]])
        return replace(problem, plan=columns, plan_rows=replace(rows, lower=lower, upper=upper))


def read_plan(plan: GivenPlan, known: Sequence[str] = ()) -> Mapping[str, float]:
    """Read a result, or a table like a result's plan.csv. If the variables are `known`, it must have just those."""
    given = first_stage(plan) if isinstance(plan, Result) else _read_values(plan, known)
    if known and (strays := sorted(given.keys() - set(known))):
        raise InputError(f"The plan is of another problem: this one has no {listing(strays)}. Give a plan for it.")
    if missing := [name for name in known if name not in given]:
        raise InputError(f"The plan has no value for {listing(missing)}. Give one for every first-stage variable.")
    return given


def as_array(given: Mapping[str, float], columns: Columns) -> Floats:
    """Put the values in the columns' order, and remove any round-off past a bound or a whole number."""
    values = np.array([given.get(name, np.nan) for name in columns.names])
    allowed = np.clip(np.where(columns.integer, values.round(), values), columns.lower, columns.upper)
    return np.where(np.abs(values - allowed) <= tolerances.AT_BOUND * (1 + np.abs(values)), allowed, values)


def broken_rules(plan: Floats, problem: Problem) -> Iterator[str]:
    """A sentence for each first-stage bound, integrality or constraint that the plan breaks."""
    columns, rows = problem.plan, problem.plan_rows
    for kind, rules, levels, slack in (
        ("variable", columns, plan, 0.0),
        ("constraint", rows, rows.on_plan @ plan, tolerances.AT_BOUND * (1 + abs(rows.on_plan) @ np.abs(plan))),
    ):
        nearest = np.clip(levels, rules.lower, rules.upper)
        for at in np.flatnonzero(np.abs(levels - nearest) > slack).tolist():
            side = "above its upper" if levels[at] > nearest[at] else "below its lower"
            name = quoted(rules.names[at])
            yield f"The plan puts the {kind} {name} at {levels[at]:.8g}, {side} bound of {nearest[at]:.8g}."
    for at in np.flatnonzero(columns.integer & (plan % 1 > 0)).tolist():
        yield f"The plan puts the integer variable {quoted(columns.names[at])} at {plan[at]:.8g}."


def _read_values(plan: Path | pd.DataFrame, known: Sequence[str]) -> dict[str, float]:
    errors = ErrorLog()
    table = read_table(plan, _LAYOUT, errors) if isinstance(plan, Path) else as_table(plan, "the plan", errors, _LAYOUT)
    names = table.names("variable", Names("a first-stage variable", known))
    values, rows = table.numbers("value", least=-LARGEST), table.distinct((x or None for x in names), "variable")
    errors.raise_any()
    return {name: float(values[row]) for name, row in rows.items()}


def _infeasible_scenarios(problem: Problem, solves: Solves) -> pd.DataFrame:
    """Find the least total by which each scenario's constraints must be missed, and the one that is missed most."""
    scenarios, rows = problem.scenarios, problem.recourse_rows
    misses, unproven = least_misses(problem, np.arange(len(rows)), solves, "infeasible scenarios")
    failed = np.flatnonzero(misses.sum(axis=1) > unproven + tolerances.FEASIBILITY).tolist()
    return pd.DataFrame(
        {
            "scenario": [scenarios.names[number] for number in failed],
            "probability": scenarios.probability[failed],
            "violation": misses[failed].sum(axis=1),
            "constraint": [rows.names[int(misses[number].argmax())] for number in failed],
        }
    )


def with_misses(problem: Problem, chosen: Ints) -> Problem:
    """Let these second-stage rows be missed either way, by new columns that come last and cost nothing."""
    rows = problem.recourse_rows
    names = LazyNames(2 * len(chosen), lambda j: f"the miss in {rows.names[chosen[j % len(chosen)]]}")
    entries = eye_array(len(rows), format="csc")[:, chosen]
    return problem.with_slacks(names, hstack([entries, -entries], format="csr"))


def least_misses(problem: Problem, chosen: Ints, solves: Solves, label: str) -> tuple[Floats, float]:
    """Minimise the total by which these second-stage rows are missed. All scenarios weigh the same.

    Gives the misses, with a row for each scenario, and the solve's gap. A miss that is within the gap might truly be 0.
    """
    scenarios, count, width = problem.scenarios, len(problem.scenarios), len(problem.recourse)
    wider = with_misses(problem, chosen)
    elastic = Problem(
        replace(wider.plan, cost=0 * wider.plan.cost),
        wider.plan_rows,
        replace(wider.recourse, cost=np.r_[np.zeros(width), np.ones(2 * len(chosen))]),
        wider.recourse_rows,
        wider.coupling_rows,
        replace(
            scenarios,
            probability=np.full(count, 1 / count),
            values=lambda numbers: np.where(scenarios.part == Part.COST, 0.0, scenarios.values(numbers)),
        ),
    )
    if (solution := solves.solve(elastic, label)).operation is None:
        return np.zeros((count, len(chosen))), 0.0
    misses = solution.operation.values[:, width:].reshape(count, 2, len(chosen)).sum(axis=1)
    return misses, max(solution.objective - solution.lower_bound, 0) * count
