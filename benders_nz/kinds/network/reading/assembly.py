"""Merge the ranks' programs into one problem, and split its solution by scenario again."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from benders_nz.kinds.network.reading.answers import ScenarioAnswer
from benders_nz.kinds.network.reading.model_rows import BALANCE, is_priced
from benders_nz.kinds.two_stage.family_names import FamilyNames
from benders_nz.kinds.two_stage.merge import merge, require_agreement
from benders_nz.kinds.two_stage.scenario_program import ScenarioProgram
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Problem, Repeats, Scenarios
from benders_nz.problem.row_moves import as_bounds, as_coupling, bounding_rows

# A scenario's costs are PyPSA's divided by its weight, which leaves this much round-off.
_NOISE = 1e-14
# With fewer steps or fewer columns, a scenario's LP is not worth relaxing by time aggregation.
_FEWEST_STEPS, _FEWEST_COLUMNS = 100, 4000


@dataclass(frozen=True, eq=False)
class Assembled:
    problem: Problem
    columns: FamilyNames
    rows: FamilyNames
    """The names of the first stage's rows, and then of the priced ones."""

    def answers(self, solution: Solution, scenarios: Scenarios) -> dict[str, ScenarioAnswer]:
        """Split a solution by scenario, for all or for a sample. One that was drawn twice has twice the probability."""
        if (operation := solution.operation) is None or solution.plan is None:
            return {}
        known, plan_duals, answers = set(self.problem.scenarios.names), solution.plan_duals, dict[str, ScenarioAnswer]()
        for number, (name, probability) in enumerate(zip(scenarios.names, scenarios.probability.tolist(), strict=True)):
            name = name if name in known else name.rpartition(" (draw ")[0]
            answers[name] = ScenarioAnswer(
                *(self.columns, self.rows, np.r_[solution.plan, operation.values[number]]),
                None if operation.duals is None or plan_duals is None else np.r_[plan_duals, operation.duals[number]],
                len(self.problem.plan_rows),
                probability + (answers[name].probability if name in answers else 0.0),
            )
        return answers


def assemble(programs: list[ScenarioProgram], coupling_rows: Iterable[FamilyNames]) -> Assembled:
    """This empties the list, so that the programs' memory is free before the problem is copied."""
    require_agreement(programs, "networks", "Give them all the same extendable assets, under the same names.")
    problem, columns, plan_rows, names = merge(programs, _NOISE)
    shapes = list(dict.fromkeys(program.template.rows for program in programs))
    programs.clear()

    # A first-stage row has the place −1, so one spare entry at the end takes what is written for it.
    count = len(problem.recourse_rows)
    family, coupling = np.full(count + 1, -1), np.zeros(count + 1, dtype=bool)
    for own in reversed(shapes):
        family[names.places_of(own)] = own.family_numbers()
    for own in coupling_rows:
        coupling[names.places_of(own)] = True
    step, priced = np.full(count, -1), np.zeros(count, dtype=bool)
    step[: len(names)], priced[: len(names)] = names.steps(), names.where(is_priced)
    family, coupling = family[:-1], coupling[:-1]
    family[step < 0] = -1

    # A family stays whole, though some of its rows are mere bounds, as a solar farm's are at night.
    bounds = bounding_rows(problem) & ~priced & ~coupling
    bounds &= (family < 0) | ~np.isin(family, family[~bounds])
    long = step.max(initial=0) + 1 >= _FEWEST_STEPS and len(problem.recourse) >= _FEWEST_COLUMNS
    problem = replace(
        problem,
        recourse_rows=replace(problem.recourse_rows, repeats=Repeats(family, step) if long else None),
        priced_rows=np.flatnonzero(priced),
        soft_rows=np.flatnonzero(names.where(lambda name: name.endswith(BALANCE))),
    )
    problem = as_bounds(problem, bounds)
    problem = as_coupling(problem, coupling[~bounds]) if coupling.any() else problem
    return Assembled(problem, columns, plan_rows.union(names.take(np.flatnonzero(priced & ~coupling))))
