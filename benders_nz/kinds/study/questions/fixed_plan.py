"""Fix a given plan in a node's yearly model. A storage target that it cannot reach is noted and excused."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from benders_nz import tolerances
from benders_nz.kinds.study.inputs.study import Plant, Study
from benders_nz.kinds.study.model.build import compile_study
from benders_nz.kinds.study.model.data import MWH_PER_GWH, Data, PlantKey
from benders_nz.kinds.study.model.extension import Extension
from benders_nz.kinds.study.model.limits import limit_rows
from benders_nz.kinds.study.model.study_model import prefix_of
from benders_nz.kinds.study.questions.plans import Plan
from benders_nz.kinds.study.results.stock import Stocks
from benders_nz.problem.arrays import Floats
from benders_nz.problem.compile import Compiled
from benders_nz.problem.pyomo_start import pyo

_RULES = ("keep_what_stands", "no_idle_retirement", "whole_units", "keep_new_units", "pay_to_build", "capacity_limit")
_SIZES = ("new_capacity", "kept_capacity", "units", "goes_ahead", "pump_capacity")
_LINES = "new_line"


@dataclass(frozen=True, eq=False)
class NodePlan:
    """A given plan at one node. All its living vintages count as new, and each size is the node's mean."""

    name: str
    n: int
    study: Study
    """The node's study of one year, with room for all that the plan has."""
    extend: Extension | None
    stocks: Stocks
    choices: Mapping[str, float]
    made_in_blocks: bool

    @classmethod
    def of(cls, plan: Plan, n: int, study: Study, extend: Extension | None) -> Self:
        stocks, node = plan.stocks, plan.stocks.tree.nodes[n]

        def as_it_stands(plant: Plant) -> Plant:
            if (stock := stocks.plants.get(plant.key)) is None:
                return plant
            existing = stock.timing.assets[0].existing * stock.timing.open_share(n)
            return replace(plant, existing=existing, potential=max(plant.potential, float(stock.mean_living[n])))

        lines = tuple(
            replace(line, potential_mw=max(line.potential_mw, float(stocks.lines[k].mean_living[n])))
            for k, line in enumerate(study.system.lines)
        )
        system = replace(study.system, plants=tuple(map(as_it_stands, study.system.plants)), lines=lines)
        prefix, in_blocks = prefix_of(node), node.name in plan.made_in_blocks
        choices = {name.removeprefix(prefix): value for name, value in plan.choices.items() if name.startswith(prefix)}
        return cls(node.name, n, replace(study, system=system), extend, stocks, choices, in_blocks)

    def label(self, text: str) -> str:
        """A pathway has too many solves to show the progress of each."""
        return "" if self.name else text


@dataclass(frozen=True, eq=False)
class FixedPlan:
    plan: NodePlan
    compiled: Compiled
    findings: list[str]
    shortfalls: list[tuple[str, str, str, str, float]]
    """The year, technology, region, season and GWh wherever a lake ends a season below its target's band."""
    waived: list[int]
    """The limits that the operation need not keep, counted from 0."""
    without_targets: list[PlantKey]
    """The stores that stand, and whose storage targets the plan leaves open."""


def size_variables(model: Any) -> list[Any]:
    """List the first stage's variables that give sizes, and not those that say how the system is run."""
    return [variable for name in (*_SIZES, _LINES) for variable in getattr(model.plan, name).values()]


def fix_plan(plan: NodePlan, waived: Sequence[int], operator: Extension | None = None) -> FixedPlan:
    """Compile the node with the plan's variables fixed by their bounds. `operator` may change how it is run."""
    study, findings, shortfalls, without_targets = plan.study, [], [], list[PlantKey]()

    def pin_all(model: Any) -> None:
        for row in (row for number in waived for row in limit_rows(model, number)):
            row.deactivate()
        for extend in filter(None, (plan.extend, operator)):
            extend(model)
        _pin_sizes(model.plan, model.inputs, plan)
        _pin_other_choices(model, plan)
        model.year.shortfall = pyo.Var(model.inputs.stores, model.inputs.seasons, dense=False)
        model.plan.follows_targets = pyo.Constraint(pyo.Any)
        for key in model.inputs.stores:
            kept = model.plan.kept_capacity[key].ub
            if (wanted := _set_points(model, key, plan)) is None:
                without_targets.extend([key] * (kept > 0))
                continue
            levels = _within_limits(wanted, *model.inputs.storage_limits(key, kept))
            if np.ptp(wanted - levels) > tolerances.SIZE:
                findings.append(
                    f"{key[0]} in {key[1]}: the reservoir is too small for its storage targets, so they are cut."
                )
            _hold_set_points(model, key, levels, afloat=plan.made_in_blocks and study.series is not None)
            short = _excuse_dry_years(model, key, levels, kept)
            for year, season in np.argwhere(short > tolerances.SIZE):
                shortfalls.append((study.years.names[year], *key, study.system.seasons[season], short[year, season]))

    return FixedPlan(plan, compile_study(study, pin_all), findings, shortfalls, list(waived), without_targets)


def _pin(variable: Any, value: float) -> None:
    """Fix a variable by its bounds, so that it keeps its column. Making it real keeps the master linear."""
    variable.domain, variable.bounds = pyo.Reals, (float(value), float(value))


def _pin_sizes(block: Any, data: Data, plan: NodePlan) -> None:
    for name in _RULES:
        getattr(block, name).deactivate()
    for key, plant in data.plants.items():
        stock, n = plan.stocks.plants[key], plan.n
        new, pumps = stock.mean_living[n], stock.pumps[n]
        kept = min(stock.mean_kept[n], plant.existing + new)
        values = (new, kept, new / (plant.unit_size or 1), new > 0, kept if np.isnan(pumps) else pumps)
        for name, value in zip(_SIZES, values, strict=True):
            if key in getattr(block, name):
                _pin(getattr(block, name)[key], value)
    for number, built in block.new_line.items():
        _pin(built, plan.stocks.lines[number].mean_living[plan.n])


def _pin_other_choices(model: Any, plan: NodePlan) -> None:
    """Fix shutdowns and an extension's variables. The value at risk stays free, since the years decide it."""
    apart = {*_SIZES, _LINES, "set_point", "value_at_risk", "overrun"}
    for variable in model.plan.component_data_objects(pyo.Var):
        if variable.parent_component().local_name not in apart and variable.name in plan.choices:
            _pin(variable, plan.choices[variable.name])


def _set_points(model: Any, key: PlantKey, plan: NodePlan) -> Floats | None:
    names = [model.plan.set_point[*key, season].name for season in model.inputs.seasons]
    return np.array([plan.choices[name] for name in names]) if plan.choices.keys() >= set(names) else None


def _within_limits(levels: Floats, least: float, most: float) -> Floats:
    """Differences of levels matter most, so storage targets that do not fit are moved before they are cut."""
    levels = levels - max(0.0, levels.max() - most)
    return np.minimum(levels + max(0.0, least - levels.min()), most)


def _hold_set_points(model: Any, key: PlantKey, levels: Floats, *, afloat: bool) -> None:
    """Fix a store's targets. If they are `afloat`, they may all move up or down together."""
    targets = [model.plan.set_point[*key, season] for season in model.inputs.seasons]
    for target, level in zip(targets, levels.tolist(), strict=True):
        model.plan.reachable[target.index()].deactivate()
        if not afloat:
            _pin(target, level)
        elif target is not targets[0]:
            model.plan.follows_targets[target.index()] = target - targets[0] == level - float(levels[0])


def _excuse_dry_years(model: Any, key: PlantKey, levels: Floats, kept: float) -> Floats:
    """Lower each year's storage targets to what it can reach. Returns the GWh excused, as years × seasons.

    What a store that charges can reach rests on the whole system, so it is not excused.
    """
    data, band = model.inputs, model.inputs.settings.storage_band_gwh
    short = np.maximum(0.0, levels - band - _highest_levels(data, key, levels + band, kept))
    short *= not data.plants[key].charges
    for season, gwh in zip(data.seasons, short.T, strict=True):
        if gwh.any():
            _excuse(model.year, (*key, season), data.this_year(gwh), band)
    return short


def _excuse(year: Any, place: tuple[str, ...], gwh: Any, band: float) -> None:
    """Let a reservoir end a season that much lower. It is a variable, since results read only certain expressions."""
    year.shortfall[place].bounds = gwh, gwh
    for index, part in (year.within_band if band else year.storage).items():
        if index[-3:] == place:
            part.set_value((part.lower - gwh, part.body, part.upper) if band else part.expr - year.shortfall[place])


def _highest_levels(data: Data, key: PlantKey, ceiling: Floats, kept: float) -> Floats:
    """The levels, as years × seasons, of a lake that releases nothing until it reaches the ceiling."""
    highest = np.tile(np.minimum(ceiling, data.storage_limits(key, kept)[1]), (len(data.study.years.names), 1))
    # The year wraps round, so a shortfall in its last season is passed on to its first.
    for place, season in 2 * list(enumerate(data.seasons)):
        per_mw, mwh = data.inflow(key, season)
        inflow = (per_mw * kept + mwh) / MWH_PER_GWH
        highest[:, place] = np.minimum(highest[:, place], highest[:, place - 1] + inflow)
    return highest
