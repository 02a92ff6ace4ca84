"""A pathway's plan to be tested, from a result or from a table of what each node builds and keeps."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benders_nz import tolerances
from benders_nz.analysis.pathway.what_can_run import is_in_whole_units, what_can_run
from benders_nz.analysis.plans import NEW_LINE, GivenPlan, as_table, first_stage, refuse_idle_pumps, whole_capacity
from benders_nz.errors import InputError
from benders_nz.inputs.error_log import ErrorLog
from benders_nz.inputs.names import Names
from benders_nz.inputs.study import Plant, Study
from benders_nz.inputs.system import region_names, technology_names
from benders_nz.inputs.table import Hints, InputTable, Layout, read_table
from benders_nz.inputs.tree import Tree
from benders_nz.model.data import PlantKey
from benders_nz.problem.arrays import Floats
from benders_nz.results.headlines import amount
from benders_nz.results.pathway.pathway_conflict import asset_name, at_node
from benders_nz.results.pathway.stock import PlantStock, Stock, Stocks, line_stocks
from benders_nz.results.result import Result
from benders_nz.text import quoted, warn_of

_UNITS = ("", "_mw", "_mwh")
_NAMES = ("technology", "region", "from", "to", "kind")
# Those after the first two follow from them. They may stand in the table, as they do in a result's.
_NUMBERS = (
    *(size + unit for size in ("new", "kept", "existing", "expired", "retired") for unit in _UNITS),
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


def read_pathway_plan(source: GivenPlan, study: Study) -> GivenPathway:
    assert study.tree is not None
    errors, choices = ErrorLog(), {}
    if isinstance(source, Result):
        if "pathway" not in source.summary:
            remedy = "Run it under a study without one, as with --set tree=none."
            raise InputError(f"The plan is for one year, but the study has a tree. {remedy}")
        choices = first_stage(source)
        table = as_table(whole_capacity(source), "the result's capacity table", errors, _LAYOUT)
        if source.study and source.study.tree:
            choices = _fit_for(choices, source.study.tree, study.tree)
    elif isinstance(source, Path):
        table = read_table(source, _LAYOUT, errors, Hints(study.settings.encoding, study.settings.decimal))
    else:
        table = as_table(source, "the capacity table", errors, _LAYOUT)
    new, kept, pumps = _sizes(table, study, study.tree)
    errors.raise_any()
    warn_of(errors.warnings)
    return _followed(study.tree, new, kept, pumps, choices)


def _followed(
    tree: Tree[Study],
    new: Mapping[PlantKey | int, Floats],
    kept: Mapping[PlantKey, Floats],
    pumps: Mapping[PlantKey, Floats],
    choices: Mapping[str, float],
) -> GivenPathway:
    """What is left out is not built, and is kept."""
    by_key = [{plant.key: plant for plant in node.study.system.plants} for node in tree.nodes]
    blank, plants, findings = np.full(len(tree), np.nan), {}, list[str]()
    for key in by_key[0]:
        assets, built = [own[key] for own in by_key], new.get(key, np.zeros(len(tree)))
        if built.any() or any(plant.existing + plant.potential for plant in assets):
            wanted, asked = kept.get(key, blank), pumps.get(key, blank)
            sized = [
                np.fmax.reduce(asked[list(path)]) if assets[path[-1]].pump_cost is not None else np.nan
                for path in tree.paths
            ]
            running, expired = what_can_run(tree, assets, built, wanted)
            plants[key] = PlantStock(tree, assets, built, running, expired, np.array(sized))
            findings += [*_building_breaches(plants[key]), *_keeping_breaches(plants[key], wanted, asked)]
    lines = line_stocks(tree, new)
    findings += [text for stock in lines.values() for text in _building_breaches(stock)]
    return GivenPathway(Stocks(plants, lines), choices, findings)


def _fit_for(choices: dict[str, float], old: Tree[Study], new: Tree[Study]) -> dict[str, float]:
    """Budgets are shared out anew. So are shutdowns, if the one tree counts them in MW and the other in yes or no."""
    whole = [[node.study.settings.whole_shutdown for node in tree.nodes] for tree in (old, new)]
    stale = (": plan.allowance[", *([": plan.shutdown["] if whole[0] != whole[1] else []))
    return {name: value for name, value in choices.items() if not any(part in name for part in stale)}


def _sizes(
    table: InputTable, study: Study, tree: Tree[Study]
) -> tuple[dict[PlantKey | int, Floats], dict[PlantKey, Floats], dict[PlantKey, Floats]]:
    """By node: what is new, what is kept, and the pumps. Rows with the same ends are those lines, in order."""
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
    new: dict[PlantKey | int, Floats] = defaultdict(lambda: np.zeros(len(tree)))
    kept, pumps = (defaultdict[PlantKey, Floats](lambda: np.full(len(tree), np.nan)) for _ in range(2))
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
        new[key][number[node]] = np.nan_to_num(built if plant else np.fmax(built, cells[NEW_LINE][row]))
        if plant:
            there = next(x for x in tree.nodes[number[node]].study.system.plants if x.key == plant.key)
            refuse_idle_pumps(table, row, there, cells["pumps_mw"][row], left)
            kept[plant.key][number[node]], pumps[plant.key][number[node]] = left, cells["pumps_mw"][row]
    return dict(new), dict(kept), dict(pumps)


def _building_breaches(stock: Stock) -> Iterator[str]:
    """Those of the rules that span nodes. A node's own evaluation finds the rest."""
    tree, (name, unit), orders = stock.tree, asset_name(stock.assets[0]), dict[tuple[int, int], int]()
    for n, (node, asset, new) in enumerate(zip(tree.nodes, stock.assets, stock.new.tolist(), strict=True)):
        built, faults = f"the plan builds {amount(new)} {unit}", []
        if asset.build_rate is not None and new > asset.build_rate * node.years + tolerances.SIZE:
            faults.append(f"{built}, though the build rate allows {amount(asset.build_rate * node.years)}.")
        if abs(new - stock.new[peer := orders.setdefault((stock.deciders[n], node.first_year), n)]) > tolerances.SIZE:
            other = f"{amount(stock.new[peer])} at {quoted(tree.nodes[peer].name)}"
            faults.append(f"{built}, and {other}, though it must order both before it knows which comes.")
        if isinstance(asset, Plant) and not is_in_whole_units(asset, new):
            faults.append(f"{built}, which is not a whole number of units of {amount(asset.unit_size or 0)}.")
        yield from (at_node(node.name, f"{name}: {fault}") for fault in faults)


def _keeping_breaches(stock: PlantStock, wanted: Floats, pumps: Floats) -> Iterator[str]:
    (name, unit), retired = asset_name(stock.assets[0]), stock.retired
    for n, node in enumerate(stock.tree.nodes):
        faults = []
        if wanted[n] > stock.kept[n] + tolerances.SIZE:
            how = " in whole units" if stock.assets[n].unit_size else ""
            faults.append(f"the plan keeps {amount(wanted[n])} {unit}, but only {amount(stock.kept[n])} can run{how}.")
        if retired[n] > tolerances.SIZE and not node.study.settings.retire:
            faults.append(f"the plan retires {amount(retired[n])} {unit}, though retire = false.")
        if pumps[n] < stock.pumps[n] - tolerances.SIZE:
            faults.append(f"pumps are never taken out, so {amount(stock.pumps[n])} MW stay, not {amount(pumps[n])}.")
        yield from (at_node(node.name, f"{name}: {fault}") for fault in faults)
