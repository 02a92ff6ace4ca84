"""Read a table of capacities: what a given plan builds and keeps of each plant and line, at each node."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from benders_nz import tolerances
from benders_nz.files.names import Names, fold
from benders_nz.files.sizes import LARGEST
from benders_nz.files.table import InputTable, Layout
from benders_nz.kinds.study.inputs.study import Plant, Study
from benders_nz.kinds.study.inputs.system import region_names, technology_names
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.model.study_model import is_one_year
from benders_nz.kinds.study.results.capacities import SMALLEST_SIZE
from benders_nz.kinds.study.results.infeasibility import unit_of
from benders_nz.kinds.study.results.stock import AssetKey
from benders_nz.problem.arrays import Floats
from benders_nz.text import quoted

NEW_LINE = "new_line_mw"
_NAMES = ("technology", "region", "from", "to", "kind", "unit")
_SIZES = ("existing", "new", "kept", "capacity", "retired")
# Only the first of these is read. The others follow from the rest, but a result's table has them.
_SIZES_OVER_TIME = ("mean_kept", "expired", "closing")
_COLUMNS = {
    name + suffix: ("kept" if name == "capacity" else name, unit)
    for name in (*_SIZES, *_SIZES_OVER_TIME)
    for suffix, unit in (("", None), ("_mw", "MW"), ("_mwh", "MWh"))
} | {NEW_LINE: ("new", "MW"), "pumps_mw": ("pumps", None), "new_share": ("share", None)}
"""For each column of numbers: what it gives, and the unit that it is limited to."""
# Sizes that were copied from a screen have one decimal each.
_ROUNDING = 0.2


class Asked(NamedTuple):
    """The sizes that a plan asks of one plant or line, by node. NaN means that the plan leaves a size open."""

    new: Floats
    share: Floats
    kept: Floats
    mean_kept: Floats
    pumps: Floats


def layout_for(study: Study) -> Layout:
    over_time = () if study.tree else (*_SIZES_OVER_TIME, "share")
    numbers = tuple(column for column, (size, _) in _COLUMNS.items() if size not in over_time)
    return Layout(("node", *_NAMES) if study.tree else _NAMES, numbers, optional=(*_NAMES, *numbers), gaps=True)


def read_sizes(table: InputTable, tree: Tree[Study]) -> dict[AssetKey, Asked]:
    """Give the sizes of every plant and line of the study, whether or not the table has a row for it."""
    system, one_year = tree.nodes[0].study.system, is_one_year(tree)
    numbers = {column: _sizes(table, column) for column in _COLUMNS if column in table}
    if table.readable and not {_COLUMNS[x][0] for x in numbers} & ({"new", "kept", "retired"} if one_year else {"new"}):
        remedy = '"kept" for all that stands, or "new"' if one_year else '"new", for what enters service at each node'
        table.refuse(None, None, f"there is no column of sizes. Add {remedy}.")
    keys: list[AssetKey] = [*(plant.key for plant in system.plants), *range(len(system.lines))]
    asked = {key: Asked(np.zeros(len(tree)), *np.full((4, len(tree)), np.nan)) for key in keys}
    for row, n, key, plant in _rows(table, tree):
        given = _given(table, row, plant, {x: float(own[row]) for x, own in numbers.items() if not np.isnan(own[row])})
        if one_year:
            given |= _completed(table, row, plant, given)
        for column, fault in _faults(given, plant, is_line=isinstance(key, int), one_year=one_year):
            table.refuse(row, column, fault)
        for size in given.keys() & Asked._fields:
            getattr(asked[key], size)[n] = given[size]
    table.errors.raise_any()
    return asked


def _sizes(table: InputTable, column: str) -> Floats:
    """Read a column of sizes. An earlier release could save one that round-off had left just below 0."""
    sizes = table.numbers(column, blank=math.nan, least=-LARGEST)
    for row in np.flatnonzero(sizes < -SMALLEST_SIZE).tolist():
        sizes[row] = table.number(row, column, 0, LARGEST)  # This refuses it.
    return np.maximum(sizes, 0.0)


def _rows(table: InputTable, tree: Tree[Study]) -> Iterator[tuple[int, int, AssetKey, Plant]]:
    """Yield each row's number, node, key and plant. A line is given as a plant of its size.

    Several rows with the same ends stand for the study's lines between those ends, in order.
    """
    root, regions = tree.nodes[0].study.system, region_names(tree.nodes[0].study.system.regions)
    number = {node.name: n for n, node in enumerate(tree.nodes)}
    columns = [
        table.names("node", Names("a node of the study's tree", number)),
        table.names("technology", technology_names(root.technologies), blank=True),
        *(table.names(column, regions, blank=True) for column in ("region", "from", "to")),
    ]
    table.errors.raise_any()
    seen: dict[tuple[str, AssetKey], int] = {}
    for row, (node, technology, region, start, end) in enumerate(zip(*columns, strict=True)):
        system = tree.nodes[number[node]].study.system
        named: dict[AssetKey, Plant] = {x.key: x for x in system.plants if x.key == (technology, region)}
        lines = ((k, x) for k, x in enumerate(system.lines) if x.ends == {start, end})
        named |= {k: Plant("a line", "", existing=line.capacity_mw) for k, line in lines}
        key = next((key for key in named if (node, key) not in seen), None)
        remedy = "Add it to the study, as with --set {}=1000, or remove the row."
        if not bool(technology) == bool(region) != bool(start) == bool(end):
            table.refuse(row, None, "it is neither a plant nor a line. Give technology and region, or from and to.")
        elif key is not None:
            seen[node, key] = table.grid.rows[row]
            yield row, number[node], key, named[key]
        elif named:
            table.refuse(row, None, f"it is already in row {seen[node, [*named][-1]]}. Keep one of them.")
        elif technology:
            remedy = remedy.format(f"plant.{technology}.{region}.potential")
            table.refuse(row, "region", f"the study has no {quoted(technology)} in {quoted(region)}. {remedy}")
        else:
            remedy = remedy.format(f"line.{start}.{end}.potential_mw")
            table.refuse(row, "to", f"the study has no such line from {quoted(start)} to {quoted(end)}. {remedy}")


def _given(table: InputTable, row: int, plant: Plant, cells: Mapping[str, float]) -> dict[str, float]:
    """The sizes that a row gives, under whichever of their headers."""
    name, own_unit, source = quoted(plant.technology), unit_of(plant), dict[str, str]()
    if fold(stated := table.cells("unit")[row]) not in ("", fold(own_unit)):
        table.refuse(row, "unit", f"{name} is sized in {own_unit}, not {quoted(stated)}. Convert it.")
    for column, number in cells.items():
        size, unit = _COLUMNS[column]
        if unit not in (None, own_unit) or (column == NEW_LINE and plant.region):
            fault = "is not a line" if column == NEW_LINE else f"is not sized in {unit}"
            if number:
                remedy = f'Give it in {own_unit}, under "{size}" or "{size}_{own_unit.lower()}".'
                table.refuse(row, column, f"{name} {fault}. {remedy}")
        elif cells[source.setdefault(size, column)] != number:
            table.refuse(row, column, f'"{source[size]}" gives another size. Keep one of them.')
    return {size: cells[column] for size, column in source.items()}


def _completed(table: InputTable, row: int, plant: Plant, given: Mapping[str, float]) -> dict[str, float]:
    """Within one year, existing + new − retired = kept. That gives what a row leaves out, with the least change."""
    existing, retired = given.get("existing", plant.existing), given.get("retired", 0.0)
    new = given.get("new", max(0.0, given["kept"] + retired - existing) if "kept" in given else 0.0)
    left = existing + new - retired
    kept = given.get("kept", max(0.0, left))
    if kept > left + _ROUNDING or ("retired" in given and kept < left - _ROUNDING):
        sums = f"{existing:g} existing + {new:g} new − {retired:g} retired is not {kept:g} kept"
        table.refuse(row, None, f"{sums}. Correct the row, or give only what is kept.")
    return {"existing": existing, "new": new, "kept": kept}


def _faults(
    given: Mapping[str, float], plant: Plant, *, is_line: bool, one_year: bool
) -> Iterator[tuple[str | None, str]]:
    """Yield the column and the complaint for each size of a row that the model could not follow."""
    kept = given.get("kept", math.nan)
    if is_line and one_year and kept < given["existing"] - _ROUNDING:
        yield None, "a line cannot be retired. Lower its capacity_mw in the study instead."
    elif is_line and not one_year and (kept >= 0 or given.get("retired")):
        yield None, 'on a tree, a line has only what is added to it. Give that, under "new".'
    elif given.get("retired") and "kept" not in given:
        yield None, 'on a tree, what retires follows from what is kept. Give that, under "kept".'
    if (share := given.get("share", 0.0)) > 1 + tolerances.SIZE:
        yield "new_share", f"{share:g} is more than the whole node. Give a share from 0 to 1."
    # Without a pump_cost, a scheme's pumps are as large as its turbines.
    usual_pumps = kept if plant.kind == "pumped" else 0
    if plant.pump_cost is None and abs(given.get("pumps", math.nan) - usual_pumps) > _ROUNDING:
        complaint = f"under this study, {quoted(plant.technology)} has no pumps that are sized apart."
        yield "pumps_mw", f"{complaint} Give it a pump_cost, or leave this blank."
