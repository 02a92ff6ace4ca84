"""Remove needless builds, and charging while discharging. The solution stays feasible, and costs no more."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from benders_nz import tolerances
from benders_nz.files.names import listing
from benders_nz.kinds.study.model.build import has_plain_tail
from benders_nz.kinds.study.model.pathway import Pathway
from benders_nz.kinds.study.model.study_model import StudyModel
from benders_nz.kinds.study.results import waste
from benders_nz.kinds.study.results.moments import Moments
from benders_nz.kinds.study.results.solved_model import SolvedModel
from benders_nz.kinds.study.results.stock import steadily_built
from benders_nz.lp.program import Program
from benders_nz.methods.idle_capacity import without_idle_capacity
from benders_nz.methods.redispatch import Preference, redispatch, replan
from benders_nz.methods.solution import Operation, Solution
from benders_nz.problem.arrays import Bools, Floats, Ints, Problem
from benders_nz.problem.compile import Compiled
from benders_nz.problem.pyomo_start import pyo
from benders_nz.problem.structure import linking_columns
from benders_nz.problem.tiling import Tiled

_WEAR = 0.01
"""A charge in $/MWh on what is stored, sent or spilled. It only breaks ties, and is in no reported cost."""
_CHANCE_OF_THE_IMPOSSIBLE = 1e-2
_HOURS_OF_REACH = 24
# Storage targets tie all the years together, and a larger program than this would take longer than the solve.
_MOST_COLUMNS_WITH_TARGETS = 100_000
_BURNING = (
    "Power goes both ways within a block through {}. No linear model can forbid that. It burns energy that is worth "
    "less than nothing or that a storage target leaves over, or hands it on to a block out of reach."
)


def tidied(model: StudyModel, solution: Solution, *, per_scenario: bool) -> tuple[Solution, list[Solution]]:
    """Tidy a solution that has a plan. Gives the whole, and then each node's part of it."""
    assert solution.plan is not None
    plan = np.clip(solution.plan, model.problem.plan.lower, model.problem.plan.upper)
    if not isinstance(model, Pathway):
        solution = tidied_year(model.compiled, replace(solution, plan=plan), per_scenario=per_scenario)
        return solution, [solution]
    plan = _without_round_off(model.problem, plan) if solution.is_interior else plan
    free = (size for x in model.vintages.values() for n, size in x.block.built.items() if not x.price(n))
    columns = np.array(list(map(model.compiled.plan_column, free)), dtype=int)
    columns = columns[model.problem.plan.cost[columns] == 0]
    solution = without_idle_capacity(model.problem, replace(solution, plan=plan), columns)
    assert solution.plan is not None
    solution = replace(solution, plan=steadily_built(model, solution.plan))
    return solution, [
        tidied_year(year, model.at_node(solution, n), per_scenario=per_scenario, sizes_held=True)
        for n, year in enumerate(model.years if solution.operation else ())
    ]


def tidied_year(compiled: Compiled, solution: Solution, *, per_scenario: bool, sizes_held: bool = False) -> Solution:
    """Tidy a solution of a yearly model. A run that was stopped early keeps its dispatch."""
    assert solution.plan is not None
    plan, operation, burning = solution.plan, solution.operation, []
    if not sizes_held:
        plan = _without_needless_building(compiled, _without_round_off(compiled.problem, plan))
    objective = solution.objective + float(compiled.problem.plan.cost @ (plan - solution.plan))
    if operation is not None:
        before = SolvedModel(compiled, plan, operation)
        if solution.status == "optimal" and (marks := _suspect(before, per_scenario)).nnz:
            values = redispatch(
                compiled.problem, plan, operation.values, marks, _preference(before), _within_reach(before, marks)
            )
            operation = replace(operation, values=values)
            if not sizes_held:
                plan, operation = _without_needless_storing(compiled, plan, operation)
            burning = waste.running_both_ways(SolvedModel(compiled, plan, operation))
        if not sizes_held:
            whole = replace(solution, plan=plan, operation=operation, objective=objective)
            trimmed = without_idle_capacity(compiled.problem, whole, _may_be_idle(compiled))
            assert trimmed.plan is not None and trimmed.operation is not None
            plan, operation, objective = trimmed.plan, trimmed.operation, trimmed.objective
        if at_risk := has_plain_tail(compiled):
            plan, operation = _with_the_true_tail(compiled, plan, operation)
        if at_risk or operation is not solution.operation:
            objective = SolvedModel(compiled, plan, operation).mean([compiled.cost])[0]
    if objective < solution.lower_bound - tolerances.CROSSING * solution.size:
        return solution  # No feasible plan costs so little, so tidying has broken some rule of an extension's.
    objective = min(float(objective), solution.objective)  # Round-off must not widen a gap that has just closed.
    lower_bound = min(solution.lower_bound, objective)
    notes = (*solution.notes, _BURNING.format(listing(burning))) if burning else solution.notes
    return replace(solution, plan=plan, operation=operation, objective=objective, lower_bound=lower_bound, notes=notes)


def _without_round_off(problem: Problem, plan: Floats) -> Floats:
    """Round sizes to the bounds that an interior-point method stops just short of."""
    target = problem.rounding.near(plan, problem.plan.lower, problem.plan.upper)
    return np.where(np.abs(target - plan) < tolerances.SIZE, target, plan)


def _without_needless_building(compiled: Compiled, plan: Floats) -> Floats:
    """Build no more than is kept, unless an extension's rows forbid that. The operation stays as it is."""
    block, problem = compiled.model.plan, compiled.problem
    columns, rules, linking = problem.plan, Program.of_plan(problem), linking_columns(problem)
    allowed = max(rules.violation(plan), tolerances.NEAR_ZERO)
    for key, plant in compiled.model.inputs.plants.items():
        new = max(0.0, plan[compiled.plan_column(block.kept_capacity[key])] - plant.existing)
        unit = plant.unit_size or 1.0
        if key in block.units:
            new = unit * math.ceil((new - tolerances.NEAR_ZERO) / unit)
        trial = plan.copy()
        for family, value in ((block.new_capacity, new), (block.units, round(new / unit)), (block.goes_ahead, new > 0)):
            if key in family:
                trial[compiled.plan_column(family[key])] = value
        less = (plan - trial).max() > tolerances.NEAR_ZERO and columns.cost @ (trial - plan) <= 0
        if less and (trial == plan)[linking].all() and rules.violation(trial) <= allowed:
            plan = trial
    return plan


def _without_needless_storing(compiled: Compiled, plan: Floats, operation: Operation) -> tuple[Floats, Operation]:
    """Choose storage targets anew where free power has a store take in energy only to throw it away."""
    solved, problem = SolvedModel(compiled, plan, operation), compiled.problem
    data, year = solved.data, solved.year
    stores = [x for x in data.stores if data.plants[x].charges and solved.kept[x] > 0]
    if not stores or not (waste.free_plants(data) or waste.running_both_ways(solved)):
        return plan, operation
    own = [getattr(year, name, {}) for name in ("charge", "discharge", "pumping", "level")]
    moving = [x for family in own for index, x in family.items() if index[1:3] in stores]
    moving += [x for own in (year.generation, year.flow, year.angle, year.spill, year.water) for x in own.values()]
    free = compiled.step_map(moving, map(compiled.stretch_of, moving)).on_recourse.sum(axis=0) > 0
    if free.sum() * len(solved.years) > _MOST_COLUMNS_WITH_TARGETS:
        return plan, operation
    targets = np.array([compiled.plan_column(solved.plan.set_point[*key, t]) for key in stores for t in data.seasons])
    plan, values = replan(problem, plan, operation.values, targets, _preference(solved), free)
    return plan, replace(operation, values=values)


def _may_be_idle(compiled: Compiled) -> Ints:
    """The columns of free plants, and of lines and pumps, whose cost may be too small for a solve to notice."""
    plan, cost = compiled.model.plan, compiled.problem.plan.cost
    free = [plan.new_capacity[key] for key, kept in plan.kept_capacity.items() if not cost[compiled.plan_column(kept)]]
    columns = [column for column in map(compiled.plan_column, free) if not cost[column]]
    columns += map(compiled.plan_column, [*plan.new_line.values(), *plan.pump_capacity.values()])
    return np.array(columns, dtype=int)


def _suspect(solved: SolvedModel, per_scenario: bool) -> csr_array:
    """Mark what may be wasteful, and the dispatch of an event that has no chance, since that is arbitrary."""
    data, marks = solved.data, waste.suspects(solved)
    impossible = [(e, t, b) for e, t, b in Moments(solved).blocks if per_scenario and not data.chance(e, t)]
    lost = [(solved.year.lost_load[e, i, t, b], t) for e, t, b in impossible for i in data.system.regions]
    columns = solved.compiled.step_map((load for load, _ in lost), (t for _, t in lost)).on_recourse.sum(axis=0)
    return marks + csr_array(np.ones((len(solved.years), 1))) @ csr_array(columns[None])


def _within_reach(solved: SolvedModel, marks: csr_array) -> Bools | None:
    """In a series study, mark the columns that may move in each year. Whole seasons would take too long.

    Power that goes both ways is settled within its step. A store that runs while power is free needs its neighbours.
    """
    if not isinstance(compiled := solved.compiled, Tiled):
        return None
    step, hours = compiled.step_of_column, Moments(solved).step_hours
    marked, (year, column) = np.zeros((len(solved.years), len(hours) + 1), dtype=bool), marks.nonzero()
    marked[year, step[column]] = True
    if waste.free_plants(solved.data):
        from scipy.ndimage import maximum_filter1d

        reach = math.ceil(_HOURS_OF_REACH / hours.max())
        marked[:, :-1] = maximum_filter1d(marked[:, :-1], 2 * reach + 1, mode="wrap")
    marked[:, -1] = True
    return marked[:, step]


def _preference(solved: SolvedModel) -> Preference:
    """Prefer the least wear, and the least cost in events with no chance. With risk, no year's cost may rise."""
    data, year, compiled, terms = solved.data, solved.year, solved.compiled, []
    carriers = waste.carriers(solved)
    for place, (e, t, b) in enumerate(Moments(solved).blocks):
        worn = [way[place] for carrier in carriers for way in (carrier.inward, carrier.outward)]
        cost = _WEAR * pyo.quicksum([*worn, *(year.spill[e, i, t, b] for i in data.spilling_regions)])
        if not data.chance(e, t):
            cost += pyo.quicksum(data.settings.voll * year.lost_load[e, i, t, b] for i in data.system.regions)
            cost += pyo.quicksum(
                (plant.variable_cost + data.tax_rate(key))
                * (year.discharge if plant.kind == "battery" else year.output)[e, *key, t, b]
                for key, plant in data.plants.items()
            )
        terms.append((data.chance(e, t) or _CHANCE_OF_THE_IMPOSSIBLE) * data.hours[t][b] * cost)
    at_risk = hasattr(year, "in_the_tail") and year.in_the_tail.active
    return Preference(
        compiled.linear_map(terms).on_recourse.sum(axis=0),
        np.arange(len(compiled.problem.recourse)) == (compiled.recourse_column(year.excess) if at_risk else -1),
        np.arange(len(compiled.problem.recourse_rows)) == (compiled.row(year.in_the_tail) if at_risk else -1),
    )


def _with_the_true_tail(compiled: Compiled, plan: Floats, operation: Operation) -> tuple[Floats, Operation]:
    """Put the value at risk where it belongs. Within the gap it may be off, which overstates the cost."""
    solved, column = SolvedModel(compiled, plan, operation), compiled.plan_column(compiled.model.plan.value_at_risk)
    problem, risk = compiled.problem, solved.data.settings.risk
    costs = solved.by_year([solved.year.cost])[:, 0]
    assert risk is not None
    level = np.quantile(costs, 1 - risk.tail, weights=solved.probability, method="inverted_cdf")
    if level < problem.plan.lower[column]:
        return plan, operation
    plan, values = plan.copy(), operation.values.copy()
    plan[column], values[:, compiled.recourse_column(solved.year.excess)] = level, np.maximum(costs - level, 0)
    return plan, replace(operation, values=values)
