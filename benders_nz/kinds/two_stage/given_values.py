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
from benders_nz.problem.arrays import Columns, Floats, LazyNames, Part, Problem, no_rows
from benders_nz.problem.sampling import Population, Seed
from benders_nz.problem.variants import with_plan
from benders_nz.results.headlines import fraction
from benders_nz.results.result import Result, first_stage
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
        result = super().result(solves, per_scenario=per_scenario)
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
    """Read a result, or a table like a result's plan.csv. Round-off past a bound or a whole number is removed."""
    names = list(columns.names)
    given = first_stage(plan) if isinstance(plan, Result) else _read_table(plan, names)
    if strays := sorted(given.keys() - set(names)):
        raise InputError(f"The plan is of another problem: this one has no {listing(strays)}. Give a plan for it.")
    if missing := [name for name in names if name not in given]:
        raise InputError(f"The plan has no value for {listing(missing)}. Give one for every first-stage variable.")
    values = np.array([given[name] for name in names])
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


def _read_table(plan: Path | pd.DataFrame, known: Sequence[str]) -> dict[str, float]:
    errors = ErrorLog()
    table = read_table(plan, _LAYOUT, errors) if isinstance(plan, Path) else as_table(plan, "the plan", errors, _LAYOUT)
    names = table.names("variable", Names("a first-stage variable", known))
    values, rows = table.numbers("value", least=-LARGEST), table.distinct((x or None for x in names), "variable")
    errors.raise_any()
    return {name: float(values[row]) for name, row in rows.items()}


def _infeasible_scenarios(problem: Problem, solves: Solves) -> pd.DataFrame:
    """Find the least total by which each scenario's constraints must be missed, and the one that is missed most."""
    scenarios, rows = problem.scenarios, problem.recourse_rows
    solution = solves.solve(_elastic(problem), "infeasible scenarios")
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


def _elastic(problem: Problem) -> Problem:
    """Let every second-stage row be missed either way, and minimise the misses. All scenarios weigh the same."""
    scenarios, rows, count = problem.scenarios, problem.recourse_rows, 2 * len(problem.recourse_rows)
    names, nothing = LazyNames(count, lambda j: f"the miss in {rows.names[j % len(rows)]}"), np.zeros(count)
    misses = Columns(names, nothing + 1, nothing, nothing + np.inf, nothing.astype(bool))
    return Problem(
        replace(problem.plan, cost=0 * problem.plan.cost),
        problem.plan_rows.widened(count),
        replace(problem.recourse, cost=0 * problem.recourse.cost) + misses,
        rows.widened(count, hstack([eye_array(len(rows)), -eye_array(len(rows))], format="csr")),
        problem.coupling_rows.widened(count),
        replace(
            scenarios,
            probability=np.full(len(scenarios), 1 / len(scenarios)),
            values=lambda numbers: np.where(scenarios.part == Part.COST, 0.0, scenarios.values(numbers)),
        ),
    )
