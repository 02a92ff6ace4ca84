"""A pathway's plan to be tested, from a result or from a table of what each node builds and keeps."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benders_nz import tolerances
from benders_nz.errors import InputError
from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import Names
from benders_nz.files.table import Hints, InputTable, Layout, as_table, read_table
from benders_nz.kinds.study.inputs.service_years import line_timings, plant_timings
from benders_nz.kinds.study.inputs.study import Plant, Study
from benders_nz.kinds.study.inputs.system import region_names, technology_names
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.model.data import PlantKey
from benders_nz.kinds.study.questions.plans import (
    NEW_LINE,
    refuse_idle_pumps,
    whole_capacity,
)
from benders_nz.kinds.study.questions.what_can_run import is_in_whole_units, what_can_run, when_it_enters
from benders_nz.kinds.study.results.pathway_conflict import asset_name, at_node
from benders_nz.kinds.study.results.stock import LineStock, PlantStock, Stock, Stocks
from benders_nz.problem.arrays import Floats
from benders_nz.results.headlines import amount
from benders_nz.results.result import Result, first_stage
from benders_nz.source import GivenPlan
from benders_nz.text import quoted, warn_of

_UNITS = ("", "_mw", "_mwh")
_NAMES = ("technology", "region", "from", "to", "kind")
# Those after the first three follow from them. They may stand in the table, as they do in a result's.
_NUMBERS = (
    *(
        size + unit
        for size in ("new", "kept", "mean_kept", "existing", "expired", "retired", "closing")
        for unit in _UNITS
    ),
    "new_share",
    "pumps_mw",
    NEW_LINE,
)
_LAYOUT = Layout(("node", *_NAMES), _NUMBERS, optional=(*_NAMES, *_NUMBERS), gaps=True)


@dataclass(frozen=True, eq=False)
class GivenPathway:
    stocks: Stocks
    choices: Mapping[str, float]
    """A result's whole first stage. A table has none."""
    findings: list[str]
    """The rules of building that it breaks."""
    made_in_blocks: frozenset[str] = frozenset()
    """The nodes that were planned without hours."""


class _Asked(NamedTuple):
    """Of one plant or line, by node. NaN is what the plan leaves open."""

    new: Floats
    share: Floats
    kept: Floats
    mean: Floats
    pumps: Floats


def read_pathway_plan(source: GivenPlan, study: Study) -> GivenPathway:
    assert study.tree is not None
    errors, choices, in_blocks = ErrorLog(), {}, frozenset[str]()
    if isinstance(source, Result):
        if "pathway" not in source.summary:
            remedy = "Run it under a study without one, as with --set tree=none."
            raise InputError(f"The plan is for one year, but the study has a tree. {remedy}")
        choices = first_stage(source)
        table = as_table(whole_capacity(source), "the result's capacity table", errors, _LAYOUT)
        if source.study and source.study.tree:
            choices = _fit_for(choices, source.study.tree, study.tree)
            in_blocks = frozenset(node.name for node in source.study.tree.nodes if node.study.series is None)
    elif isinstance(source, Path):
        table = read_table(source, _LAYOUT, errors, Hints(study.settings.encoding, study.settings.decimal))
    else:
        table = as_table(source, "the capacity table", errors, _LAYOUT)
    asked = _sizes(table, study, study.tree)
    errors.raise_any()
    if isinstance(source, Result) and "schedule" in source.tables:
        _in_the_same_years(asked, source, study.tree)
    warn_of(errors.warnings)
    return replace(_followed(study.tree, asked, choices), made_in_blocks=in_blocks)


def _followed(tree: Tree[Study], asked: Mapping[PlantKey | int, _Asked], choices: Mapping[str, float]) -> GivenPathway:
    """What is left out is not built, and is kept."""
    plants, lines, findings = {}, {}, list[str]()
    for key, timing in plant_timings(tree).items():
        own = asked[key]
        if own.new.any() or any(plant.existing + plant.potential for plant in timing.assets):
            pumps = [
                np.fmax.reduce(own.pumps[list(path)]) if timing.assets[path[-1]].pump_cost is not None else np.nan
                for path in tree.paths
            ]
            parts = when_it_enters(timing, own.new, own.share)
            stock = plants[key] = what_can_run(timing, parts, own.kept, own.mean, np.array(pumps))
            findings += [*_building_breaches(stock, own.new), *_keeping_breaches(stock, own.kept, own.pumps)]
    for k, line in line_timings(tree).items():
        lines[k] = LineStock(line, when_it_enters(line, asked[k].new, asked[k].share))
        findings += _building_breaches(lines[k], asked[k].new)
    return GivenPathway(Stocks(plants, lines), choices, findings)


def _in_the_same_years(asked: Mapping[PlantKey | int, _Asked], result: Result, tree: Tree[Study]) -> None:
    """The same years make another share of a node at another discount rate. A result's schedule has the years."""
    if result.summary["discount_rate"] == tree.discount_rate:
        return
    number, lines = {node.name: n for n, node in enumerate(tree.nodes)}, tree.nodes[0].study.system.lines
    entering = result.schedule[result.schedule.event == "enters"]
    for (node, technology, region, start, end), rows in entering.groupby(["node", *_NAMES[:4]]):
        share = np.average([tree.share(number[node], start=year) for year in rows.year], weights=rows["size"])
        keys: list[PlantKey | int] = [k for k, line in enumerate(lines) if line.ends == {start, end}]
        for key in asked.keys() & {(technology, region), *keys}:
            asked[key].share[number[node]] = share


def _fit_for(choices: dict[str, float], old: Tree[Study], new: Tree[Study]) -> dict[str, float]:
    """Budgets are shared out anew. So are shutdowns, if the one tree counts them in MW and the other in yes or no."""
    whole = [[node.study.settings.whole_shutdown for node in tree.nodes] for tree in (old, new)]
    stale = (": plan.allowance[", *([": plan.shutdown["] if whole[0] != whole[1] else []))
    return {name: value for name, value in choices.items() if not any(part in name for part in stale)}


def _sizes(table: InputTable, study: Study, tree: Tree[Study]) -> dict[PlantKey | int, _Asked]:
    """Of every plant and line. Rows with the same ends are those lines, in order."""
    system, regions = study.system, region_names(study.system.regions)
    number = {node.name: n for n, node in enumerate(tree.nodes)}
    names = zip(
        table.names("node", Names("a node of the study's tree", number)),
        table.names("technology", technology_names(system.technologies), blank=True),
        *(table.names(column, regions, blank=True) for column in _NAMES[1:4]),
        strict=True,
    )
    cells = {column: table.numbers(column, blank=math.nan) for column in _NUMBERS}
    if table.readable and not any(f"new{unit}" in table for unit in _UNITS):
        table.refuse(None, None, 'the column "new" is missing. Add it, for what enters service at each node.')
    table.errors.raise_any()
    plants, seen = {plant.key: plant for plant in system.plants}, set[tuple[str, PlantKey | int]]()
    keys: list[PlantKey | int] = [*plants, *range(len(system.lines))]
    asked = {key: _Asked(np.zeros(len(tree)), *np.full((4, len(tree)), np.nan)) for key in keys}
    for row, (node, technology, region, *ends) in enumerate(names):
        plant = plants.get((technology, region))
        lines = [k for k, line in enumerate(system.lines) if line.ends == set(ends)]
        key = next((key for key in ([plant.key] if plant else lines) if (node, key) not in seen), None)
        if key is None:
            again = f"{quoted(node)} has a row for it already. Keep one of them."
            unknown = "it names no plant or line of the study. Give technology and region, or from and to."
            table.refuse(row, None, again if plant or lines else unknown)
            continue
        seen.add((node, key))
        own, other = ("_mwh", "_mw") if plant and plant.kind == "battery" else ("_mw", "_mwh")
        for wrong in (size + other for size in ("new", "kept") if cells[size + other][row] > 0):
            table.refuse(row, wrong, f'it is not sized in this unit. Give it under "{wrong.replace(other, own)}".')
        built, left = (np.fmax(cells[size][row], cells[size + own][row]) for size in ("new", "kept"))
        for size in (size for size in ("new", "kept") if abs(cells[size][row] - cells[size + own][row]) > 0):
            table.refuse(row, size, f'"{size}{own}" gives another size. Keep one of them.')
        if np.isnan(left) and any(cells[f"retired{unit}"][row] > 0 for unit in _UNITS):
            table.refuse(row, None, 'on a tree, what retires follows from what is kept. Give that, under "kept".')
        if (share := cells["new_share"][row]) > 1 + tolerances.SIZE:
            table.refuse(row, "new_share", f"{share:g} is more than the whole node. Give a share from 0 to 1.")
        sizes, n = asked[key], number[node]
        sizes.new[n], sizes.share[n] = np.nan_to_num(built if plant else np.fmax(built, cells[NEW_LINE][row])), share
        if plant:
            there = next(x for x in tree.nodes[number[node]].study.system.plants if x.key == plant.key)
            refuse_idle_pumps(table, row, there, cells["pumps_mw"][row], left)
            sizes.kept[n], sizes.pumps[n] = left, cells["pumps_mw"][row]
            sizes.mean[n] = np.fmax(cells["mean_kept"][row], cells[f"mean_kept{own}"][row])
    return asked


def _building_breaches(stock: Stock[Any], asked: Floats) -> Iterator[str]:
    timing, (name, unit) = stock.timing, asset_name(stock.timing.assets[0])
    nodes, peers = timing.tree.nodes, {n: own[0] for own in timing.orders for n in own}
    for n, (node, asset, new) in enumerate(zip(nodes, timing.assets, stock.new.tolist(), strict=True)):
        built, faults = f"the plan builds {amount(new)} {unit}", []
        if n not in peers and asked[n] > tolerances.SIZE:
            late = f"its lead time lets none enter before {timing.entry[n]}"
            faults.append(
                f"the plan builds {amount(asked[n])} {unit}, but {late}. Until then it is not run or paid for."
            )
        if n in peers and new > (most := timing.rate(n) * len(timing.shares[n])) + tolerances.SIZE:
            faults.append(f"{built}, though the build rate allows {amount(most)}.")
        if stock.living[n] > timing.potential(n) + tolerances.SIZE:
            standing = f"the plan has {amount(stock.living[n])} {unit} of new capacity"
            faults.append(f"{standing}, though the potential is {amount(timing.potential(n))}.")
        if abs(new - stock.new[peer := peers.get(n, n)]) > tolerances.SIZE:
            other = f"{amount(stock.new[peer])} at {quoted(nodes[peer].name)}"
            faults.append(f"{built}, and {other}, though it must order both before it knows which comes.")
        if isinstance(asset, Plant) and not is_in_whole_units(asset, new):
            faults.append(f"{built}, which is not a whole number of units of {amount(asset.unit_size or 0)}.")
        yield from (at_node(node.name, f"{name}: {fault}") for fault in faults)


def _keeping_breaches(stock: PlantStock, wanted: Floats, pumps: Floats) -> Iterator[str]:
    (name, unit), retired = asset_name(stock.timing.assets[0]), stock.retired
    for n, node in enumerate(stock.timing.tree.nodes):
        faults = []
        if wanted[n] > stock.kept[n] + tolerances.SIZE:
            how = " in whole units" if stock.timing.assets[n].unit_size else ""
            faults.append(f"the plan keeps {amount(wanted[n])} {unit}, but only {amount(stock.kept[n])} can run{how}.")
        if retired[n] > tolerances.SIZE and not node.study.settings.retire:
            faults.append(f"the plan retires {amount(retired[n])} {unit}, though retire = false.")
        if pumps[n] < stock.pumps[n] - tolerances.SIZE:
            faults.append(f"pumps are never taken out, so {amount(stock.pumps[n])} MW stay, not {amount(pumps[n])}.")
        yield from (at_node(node.name, f"{name}: {fault}") for fault in faults)
