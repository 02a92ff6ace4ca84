"""A given plan for any two-stage problem: a value for each first-stage variable."""

from collections.abc import Iterator, Sequence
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
from benders_nz.problem.arrays import Columns, Floats, Ints, LazyNames, Part, Problem, no_rows
from benders_nz.problem.sampling import Population, Seed
from benders_nz.problem.variants import with_plan
from benders_nz.results.result import Result, first_stage
from benders_nz.results.words import fraction
from benders_nz.solves import Solves
from benders_nz.source import Fixed, GivenPlan, Source
from benders_nz.text import quoted

_LAYOUT = Layout(("variable",), ("value",))
_MOST_FINDINGS = 10


class GivenValues(Fixed):
    """The plan is run even if it breaks a first-stage bound or constraint. Each one that it breaks is a finding."""

    def __init__(self, source: Source, broken: Sequence[str]) -> None:
        super().__init__(source)
        self.findings = list(broken[:_MOST_FINDINGS])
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
    """A population whose problems all have this plan fixed, and no first-stage constraints."""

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
        return with_plan(replace(problem, plan_rows=no_rows(len(problem.plan), len(problem.recourse))), self.plan)


def plan_values(plan: GivenPlan, columns: Columns) -> Floats:
    """Read a result, or a table like a result's plan.csv."""
    names = list(columns.names)
    given = first_stage(plan) if isinstance(plan, Result) else read_values(plan, names)
    if strays := sorted(given.keys() - set(names)):
        raise InputError(f"The plan is of another problem: this one has no {listing(strays)}. Give a plan for it.")
    if missing := [name for name in names if name not in given]:
        raise InputError(f"The plan has no value for {listing(missing)}. Give one for every first-stage variable.")
    return rounded(np.array([given[name] for name in names]), columns)


def rounded(values: Floats, columns: Columns) -> Floats:
    """Remove any round-off past a bound or a whole number."""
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
    for at in np.flatnonzero(columns.integer & (plan != plan.round())).tolist():
        yield f"The plan puts the integer variable {quoted(columns.names[at])} at {plan[at]:.8g}."


def read_values(plan: Path | pd.DataFrame, known: Sequence[str]) -> dict[str, float]:
    errors = ErrorLog()
    table = read_table(plan, _LAYOUT, errors) if isinstance(plan, Path) else as_table(plan, "the plan", errors, _LAYOUT)
    names = table.names("variable", Names("a first-stage variable", known))
    values, rows = table.numbers("value", least=-LARGEST), table.distinct((x or None for x in names), "variable")
    errors.raise_any()
    return {name: float(values[row]) for name, row in rows.items()}


def _infeasible_scenarios(problem: Problem, solves: Solves) -> pd.DataFrame:
    """Find the least total by which each scenario's constraints must be missed, and the one that is missed most."""
    scenarios, rows = problem.scenarios, problem.recourse_rows
    solution = solves.solve(elastic(problem, np.arange(len(rows))), "infeasible scenarios")
    if solution.operation is None or not len(rows):
        return pd.DataFrame()
    misses = solution.operation.values[:, len(problem.recourse) :].reshape(len(scenarios), 2, -1).sum(axis=1)
    # A total that is within the solve's gap might truly be 0.
    unproven = (solution.objective - solution.lower_bound) * len(scenarios)
    failed = np.flatnonzero(misses.sum(axis=1) > max(unproven, 0) + tolerances.FEASIBILITY).tolist()
    return pd.DataFrame(
        {
            "scenario": [scenarios.names[number] for number in failed],
            "probability": scenarios.probability[failed],
            "violation": misses[failed].sum(axis=1),
            "constraint": [rows.names[int(misses[number].argmax())] for number in failed],
        }
    )


def with_misses(problem: Problem, chosen: Ints, cost: float) -> Problem:
    """Let these second-stage rows be missed either way, by new columns that come last."""
    rows, count = problem.recourse_rows, 2 * len(chosen)
    names, nothing = LazyNames(count, lambda j: f"the miss in {rows.names[chosen[j % len(chosen)]]}"), np.zeros(count)
    entries = eye_array(len(rows), format="csc")[:, chosen]
    return replace(
        problem,
        plan_rows=problem.plan_rows.widened(count),
        recourse=problem.recourse + Columns(names, nothing + cost, nothing, nothing + np.inf, nothing.astype(bool)),
        recourse_rows=rows.widened(count, hstack([entries, -entries], format="csr")),
        coupling_rows=problem.coupling_rows.widened(count),
    )


def elastic(problem: Problem, chosen: Ints) -> Problem:
    """Minimise the total by which these second-stage rows are missed. All scenarios weigh the same."""
    scenarios = problem.scenarios
    free = Problem(
        replace(problem.plan, cost=0 * problem.plan.cost),
        problem.plan_rows,
        replace(problem.recourse, cost=0 * problem.recourse.cost),
        problem.recourse_rows,
        problem.coupling_rows,
        replace(
            scenarios,
            probability=np.full(len(scenarios), 1 / len(scenarios)),
            values=lambda numbers: np.where(scenarios.part == Part.COST, 0.0, scenarios.values(numbers)),
        ),
    )
    return with_misses(free, chosen, cost=1.0)
