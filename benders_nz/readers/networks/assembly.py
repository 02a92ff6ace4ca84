"""From the ranks' programs to one problem."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benders_nz.errors import InputError
from benders_nz.problem.arrays import Ints, Problem, Repeats
from benders_nz.problem.row_moves import as_bounds, as_coupling, bounding_rows
from benders_nz.readers.merge import merge
from benders_nz.readers.networks.staged_model import ScenarioRows
from benders_nz.readers.scenario_program import ScenarioProgram

# A scenario's costs are PyPSA's divided by its weight, which leaves this much round-off.
_NOISE = 1e-14
# With fewer of either, a scenario's LP is not worth relaxing.
_FEWEST_STEPS, _FEWEST_COLUMNS = 100, 4000


def assemble(scenarios: Sequence[ScenarioRows]) -> Problem:
    programs = [program for program, _ in scenarios]
    _check_assets(programs)
    problem = merge(programs, np.array([program.probability for program in programs]), _NOISE)
    rows = problem.recourse_rows
    place = {name: number for number, name in enumerate(rows.names)}
    table = np.full((5, len(rows) + 1), -1)
    for roles in {id(roles.names): roles for _, roles in reversed(scenarios)}.values():
        own = roles.repeats.family, roles.repeats.step, roles.priced, roles.balance, roles.coupling
        table[:, [place.get(name, -1) for name in roles.names]] = own
    (family, step), (priced, balance, coupling) = table[:2, :-1], table[2:, :-1] > 0

    # A family stays whole, though some of its rows are mere bounds, as a solar farm's are at night.
    bounds = bounding_rows(problem) & ~priced & ~coupling
    bounds &= (family < 0) | ~np.isin(family, family[~bounds])
    long = step.max(initial=0) + 1 >= _FEWEST_STEPS and len(problem.recourse) >= _FEWEST_COLUMNS
    repeats = Repeats(family, step) if long else None
    problem = replace(problem, priced_rows=np.flatnonzero(priced), soft_rows=np.flatnonzero(balance))
    problem = replace(problem, recourse_rows=replace(rows, repeats=repeats))
    return as_coupling(as_bounds(problem, bounds), coupling[~bounds])


def capacities_of(problem: Problem) -> Ints:
    """The plan's columns that are PyPSA's p_nom, s_nom and e_nom."""
    return np.flatnonzero([bool(re.match(r"\w+-[pse]_nom\[", name)) for name in problem.plan.names])


def _check_assets(programs: Sequence[ScenarioProgram]) -> None:
    first, *others = programs
    plan = set(first.template.columns[: first.template.plan])
    for other in others:
        if odd := plan.symmetric_difference(other.template.columns[: other.template.plan]):
            raise InputError(
                f"Of the networks {first.name} and {other.name}, only one chooses {min(odd)}. "
                "Give them all the same extendable assets, under the same names."
            )
        if other.maximise != first.maximise:
            raise InputError(f"Of the networks {first.name} and {other.name}, only one maximises. Give all one sense.")
