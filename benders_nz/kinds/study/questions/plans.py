"""Read a plan that is to be tested, from a result or a table, and list the rules of building that it breaks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pandas import DataFrame

from benders_nz import tolerances
from benders_nz.errors import InputError
from benders_nz.files.error_log import ErrorLog
from benders_nz.files.table import as_table, read_table
from benders_nz.kinds.study.inputs.service_years import line_timings, plant_timings
from benders_nz.kinds.study.inputs.study import Plant, Study
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.model.data import PlantKey
from benders_nz.kinds.study.model.study_model import is_one_year, tree_of
from benders_nz.kinds.study.questions.plan_table import NEW_LINE, Asked, layout_for, read_sizes
from benders_nz.kinds.study.questions.what_can_run import is_in_whole_units, what_can_run, when_it_enters
from benders_nz.kinds.study.results.capacities import LINE, with_new_lines
from benders_nz.kinds.study.results.infeasibility import asset_name, at_node, unit_of
from benders_nz.kinds.study.results.stock import AssetKey, LineStock, PlantStock, Stock, Stocks
from benders_nz.kinds.study.results.study_result import StudyResult, study_of
from benders_nz.results.folder import SUMMARY, read_json
from benders_nz.results.result import Result, first_stage, load_as
from benders_nz.results.words import amount, capitalised
from benders_nz.source import GivenPlan
from benders_nz.text import quoted, warn_of

_NO_LINE = "The plan names no line, so none is built. To build one, add a row with from, to and new."


@dataclass(frozen=True, eq=False)
class Plan:
    """A given plan, in the names of the study under which it is to run."""

    stocks: Stocks
    findings: list[str]
    """The rules of building that it breaks."""
    notes: list[str]
    choices: Mapping[str, float]
    """A result's whole first stage, by the model's names. A table has none, and so leaves the storage targets open."""
    made_in_blocks: frozenset[str]
    """The nodes that were planned in load blocks. There, only the differences between storage targets were chosen."""


def read_plan(source: GivenPlan, study: Study) -> Plan:
    if isinstance(source, Path) and _lacks_its_lines(source):
        source = _whole_capacity(load_as(source.parent, StudyResult))
    tree, errors, layout = tree_of(study), ErrorLog(), layout_for(study)
    choices, in_blocks = dict[str, float](), frozenset[str]()
    if isinstance(source, Result):
        made_for = _tree_of_result(source, study)
        choices = _reusable_choices(first_stage(source), made_for, tree)
        in_blocks = frozenset(node.name for node in made_for.nodes if node.study.series is None)
        table = as_table(_rows_that_matter(source, study), "the result's capacity table", errors, layout)
    elif isinstance(source, Path):
        table = read_table(source, layout, errors, study.settings.hints)
    else:
        table = as_table(source, "the capacity table", errors, layout)
    asked = read_sizes(table, tree)
    warn_of(errors.warnings)
    if isinstance(source, Result) and "schedule" in source.tables:
        _keep_entry_years(asked, source, tree)
    stocks, findings = _followed(tree, asked)
    could_grow = any(x.timing.potential(n) for x in stocks.lines.values() for n in range(len(tree)))
    notes = [_NO_LINE] if could_grow and not choices and not any(table.cells("from")) else []
    return Plan(stocks, findings, notes, choices, in_blocks)


def _lacks_its_lines(path: Path) -> bool:
    """Whether this is the capacity.csv of an early release, which gave new lines only in transmission.csv."""
    summary = (path.name == "capacity.csv" and read_json(path.with_name(SUMMARY))) or {}
    return "study" in summary and "revision" not in summary and path.with_name("transmission.csv").is_file()


def _whole_capacity(result: Result) -> DataFrame:
    """A result's table of capacities, with its new lines, whichever release saved it."""
    if NEW_LINE in result.capacity or "transmission" not in result.tables:
        return result.capacity
    return with_new_lines(result.capacity, result.transmission)


def _rows_that_matter(result: Result, study: Study) -> DataFrame:
    """Leave out the plants that the study lacks, where the plan has none of them."""
    known, capacity = {plant.key for plant in study.system.plants}, _whole_capacity(result)
    stands = capacity[["new_mw", "kept_mw", "new_mwh", "kept_mwh"]].max(axis=1) > 0
    return capacity[stands | capacity.set_index(["technology", "region"]).index.isin(known) | (capacity.kind == LINE)]


def _tree_of_result(result: Result, study: Study) -> Tree[Study]:
    made_for = result.study or study_of(result, "Test it under the input that it was made for.")
    if made_for.tree and not study.tree:
        remedy = "Give a study with the same tree, or change the plan's own with --set, as in --set series.made_up=0."
        raise InputError(f"The plan is a pathway, but the study has no tree. {remedy}")
    if study.tree and not made_for.tree:
        remedy = "Run it under a study without one, as with --set tree=none."
        raise InputError(f"The plan is for one year, but the study has a tree. {remedy}")
    return tree_of(made_for)


def _reusable_choices(choices: dict[str, float], old: Tree[Study], new: Tree[Study]) -> dict[str, float]:
    """Budgets are shared out anew. Shutdowns are chosen anew if one study counts them in MW and the other whole."""
    whole = [[node.study.settings.whole_shutdown for node in tree.nodes] for tree in (old, new)]
    stale = ("plan.allowance[", *(["plan.shutdown["] if whole[0] != whole[1] else []))
    return {name: value for name, value in choices.items() if not any(part in name for part in stale)}


def _keep_entry_years(asked: Mapping[AssetKey, Asked], result: Result, tree: Tree[Study]) -> None:
    """At another discount rate, the same years are another share of a node. So take the shares from the schedule."""
    if result.summary["discount_rate"] == tree.discount_rate:
        return
    number, lines = {node.name: n for n, node in enumerate(tree.nodes)}, tree.nodes[0].study.system.lines
    entering = result.schedule[result.schedule.event == "enters"]
    for (node, technology, region, *ends), rows in entering.groupby(["node", "technology", "region", "from", "to"]):
        share = np.average([tree.share(number[node], start=year) for year in rows.year], weights=rows["size"])
        keys: list[AssetKey] = [k for k, line in enumerate(lines) if line.ends == set(ends)]
        for key in asked.keys() & {(technology, region), *keys}:
            asked[key].share[number[node]] = share


def _followed(tree: Tree[Study], asked: Mapping[AssetKey, Asked]) -> tuple[Stocks, list[str]]:
    """What stands if the plan is followed as far as it can be, and the rules that it breaks."""
    plants, lines, findings = dict[PlantKey, PlantStock](), {}, list[str]()
    for key, timing in plant_timings(tree).items():
        own = asked[key]
        can_stand = own.new.any() or any(plant.existing + plant.potential for plant in timing.assets)
        if can_stand or (own.kept > 0).any():
            stock = what_can_run(timing, own)
            findings += _described(stock, own)
            plants |= {key: stock} if can_stand else {}
    for k, line in line_timings(tree).items():
        lines[k] = LineStock(line, when_it_enters(line, asked[k]))
        findings += (capitalised(finding) for finding in _described(lines[k], asked[k]))
    return Stocks(tree, plants, lines), findings


def _described(stock: Stock[Any], asked: Asked) -> Iterator[str]:
    for n, node in enumerate(stock.timing.tree.nodes):
        keeping = _keeping_breaches(stock, asked, n) if isinstance(stock, PlantStock) else ()
        for breach in (*_building_breaches(stock, asked, n), *keeping):
            yield at_node(node.name, f"{asset_name(stock.timing.assets[n])}: {breach}")


def _building_breaches(stock: Stock[Any], asked: Asked, n: int) -> Iterator[str]:
    timing, asset, new = stock.timing, stock.timing.assets[n], float(stock.new[n])
    unit, peer = unit_of(asset), next((order[0] for order in timing.orders if n in order), n)
    built = f"the plan builds {amount(new)} {unit}"
    if not timing.shares[n] and asked.new[n] > tolerances.SIZE:
        late = f"its lead time lets none enter before {timing.entry[n]}"
        yield f"the plan builds {amount(asked.new[n])} {unit}, but {late}. Until then it is not run or paid for."
    if timing.shares[n] and new > (most := timing.rate(n) * len(timing.shares[n])) + tolerances.SIZE:
        yield f"{built}, though the build rate allows {amount(most)}."
    if stock.living[n] > timing.potential(n) + tolerances.SIZE:
        standing = f"the plan has {amount(stock.living[n])} {unit} of new capacity"
        yield f"{standing}, though the potential is {amount(timing.potential(n))}."
    if abs(new - stock.new[peer]) > tolerances.SIZE:
        other = f"{amount(stock.new[peer])} at {quoted(timing.tree.nodes[peer].name)}"
        yield f"{built}, and {other}, though it must order both before it knows which comes."
    if isinstance(asset, Plant) and not is_in_whole_units(asset, new):
        yield f"{built}, which is not a whole number of units of {amount(asset.unit_size or 0)}."


def _keeping_breaches(stock: PlantStock, asked: Asked, n: int) -> Iterator[str]:
    tree, plant = stock.timing.tree, stock.timing.assets[n]
    unit, kept = unit_of(plant), amount(stock.kept[n])
    if is_one_year(tree) and plant.unit_size and stock.kept[n] < stock.new[n] - tolerances.SIZE:
        yield f"the plan builds {amount(stock.new[n])} {unit} in whole units, but keeps only {kept}."
    if asked.kept[n] > stock.kept[n] + tolerances.SIZE:
        how = " in whole units" if plant.unit_size and not is_one_year(tree) else ""
        yield f"the plan keeps {amount(asked.kept[n])} {unit}, but only {kept} can run{how}."
    if stock.retired[n] > tolerances.SIZE and not tree.nodes[n].study.settings.retire:
        yield f"the plan retires {amount(stock.retired[n])} {unit}, though retire = false."
    if asked.pumps[n] < stock.pumps[n] - tolerances.SIZE:
        yield f"pumps are never taken out, so {amount(stock.pumps[n])} MW stay, not {amount(asked.pumps[n])}."
