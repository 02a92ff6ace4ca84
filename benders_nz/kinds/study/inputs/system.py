"""The tables of a system."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, get_args

from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import Names, listing
from benders_nz.files.sizes import require_size
from benders_nz.files.table import Hints, InputTable, Layout, read_table
from benders_nz.files.text_files import is_workbook, shown
from benders_nz.kinds.study.inputs.columns import (
    BASE_CASE,
    LINE_NUMBERS,
    PLANT_NUMBERS,
    TECHNOLOGY_NUMBERS,
    Kind,
    allowed_range,
)
from benders_nz.kinds.study.inputs.study import Catalogue, Hours, Line, Plant, Spells, System, line_cell
from benders_nz.kinds.study.inputs.table_files import find_table
from benders_nz.text import quoted

_OF_A_TECHNOLOGY = ("technology", "kind", "renewable", "label")
LAYOUTS = {
    "hours": Layout(("season",), open=True),
    "demand": Layout(("case", "region", "season"), optional=("case",), open=True),
    "technologies": Layout(_OF_A_TECHNOLOGY, TECHNOLOGY_NUMBERS, optional=("label", *TECHNOLOGY_NUMBERS)),
    "plants": Layout(("technology", "region"), PLANT_NUMBERS, optional=PLANT_NUMBERS),
    "profiles": Layout(("technology", "region", "season"), open=True),
    "lines": Layout(("from", "to"), LINE_NUMBERS, optional=LINE_NUMBERS),
    "spells": Layout(("season",), ("spells",), open=True),
}
ByBlock = dict[tuple[str, str, str, str], float]
Demand = dict[tuple[str, str, str], float]
Places = dict[tuple[str, ...], str]
Asset = TypeVar("Asset", Plant, Line)
REQUIRED_TABLES = ("hours", "demand", "technologies", "plants")
_REGIONS = Layout(("region", "label"), open=True)


def read_system(path: Path, errors: ErrorLog, hints: Hints, series_regions: Sequence[str] = ()) -> System:
    """Read a system's folder or workbook, before a study chooses its demand and makes its changes.

    With the regions of a series of demand, it needs no tables by block.
    """
    optional = ("demand",) if find_table(path, "profiles", ErrorLog()) else ("demand", "hours")
    required = [name for name in REQUIRED_TABLES if not (series_regions and name in optional)]
    tables = {name: _open(path, name, name in required, errors, hints) for name in LAYOUTS}
    places: Places = {(name,): table.name for name, table in tables.items()}
    hours = read_hours(tables["hours"])
    regions, demand_cases = _read_demand(tables["demand"], hours)
    regions += tuple(name for name in series_regions if not regions or region_names(regions).find(name) is None)
    technologies, labels = _read_technologies(tables["technologies"], places)
    known, shares = region_names(regions), tables["profiles"]
    plants = _read_plants(tables["plants"], technologies, known, places)
    owners = zip(shares.names("technology", technology_names(technologies)), shares.names("region", known), strict=True)
    profiles = _read_by_block(shares, hours, list(owners))
    lines = _read_lines(tables["lines"], known, places)
    catalogue = Catalogue(technologies, demand_cases, places)
    region_labels, spells = _read_labels(path, known, errors, hints), _read_spells(tables["spells"], hours)
    return System(regions, hours, {}, profiles, plants, lines, catalogue, labels, region_labels, spells)


def technology_names(technologies: Mapping[str, Plant]) -> Names:
    return Names("a technology of technologies.csv", technologies)


def region_names(regions: tuple[str, ...]) -> Names:
    return Names("a region of demand.csv", regions)


def season_names(hours: Hours) -> Names:
    return Names("a season of hours.csv", hours)


def block_names(hours: Hours) -> Names:
    return Names("a block of hours.csv", dict.fromkeys(block for blocks in hours.values() for block in blocks))


def _open(system: Path, name: str, required: bool, errors: ErrorLog, hints: Hints) -> InputTable:
    if source := find_table(system, name, errors):
        table = read_table(source, LAYOUTS[name], errors, hints)
        if required:
            table.require_rows()
        return table
    if required:
        missing = f"sheet {name}" if is_workbook(system) else f"{name}.csv"
        errors.add(shown(system), f"there is no {missing}. Add it; `benders-nz init` writes an example.")
    return InputTable(f"{name}.csv", None, LAYOUTS[name], errors, hints)


def read_hours(table: InputTable) -> Hours:
    lengths = {block: table.numbers(column, blank=0).tolist() for column, block in table.others.items()}
    hours = {}
    for season, row in table.rows_by_name("season").items():
        hours[season] = {block: column[row] for block, column in lengths.items() if column[row] != 0}
        if not hours[season]:
            table.refuse(row, "season", f"{quoted(season)} has no hours. Give it a block, or remove the row.")
    require_size(table.name, "seasons", len(hours))
    require_size(table.name, "blocks in a year", sum(map(len, hours.values())))
    return hours


def _read_by_block(table: InputTable, hours: Hours, owners: list[tuple[str, str]]) -> ByBlock:
    """Read a table with a column for each block. Each owner, such as a plant, needs every block of every season."""
    blocks = block_names(hours)
    for column, header in list(table.others.items()):
        if blocks.find(header) is None and not any(cell.strip("0") for cell in table.cells(column)):
            del table.others[column]  # hours.csv too may have a block that no season uses.
    columns = table.columns_for(blocks)
    numbers = {block: table.numbers(column, blank=math.inf).tolist() for block, column in columns.items()}
    keys = [(*owner, season) for owner, season in zip(owners, table.names("season", season_names(hours)), strict=True)]
    rows = table.distinct((key if all(key) else None for key in keys), "season")
    values = {}
    for (first, second, season), row in rows.items():
        for block, column in columns.items() if hours.get(season) else ():
            value = numbers[block][row]
            if block not in hours[season]:
                if 0 < value < math.inf:
                    remedy = "Leave the cell blank, or give the block its hours."
                    table.refuse(row, column, f"season {quoted(season)} has no such block in hours.csv. {remedy}")
            elif value == math.inf:
                table.refuse(row, column, "the cell is blank, but the block has hours. Give a number, if only 0.")
            else:
                values[first, second, season, block] = value
    # A row with a wrong name may be the one that seems to be missing.
    for owner, row in {key[:2]: row for key, row in rows.items()}.items() if all(map(all, keys)) else ():
        if missing := [season for season in hours if (*owner, season) not in rows]:
            table.refuse(row, "season", f"{quoted(' '.join(owner))} has no row for season {listing(missing)}. Add it.")
    return values


def _read_demand(table: InputTable, hours: Hours) -> tuple[tuple[str, ...], dict[str, Demand]]:
    named = table.names("case") if "case" in table else [BASE_CASE] * len(table)
    owners = list(zip(named, table.names("region"), strict=True))
    regions = tuple(dict.fromkeys(region for _, region in owners if region))
    require_size(table.name, "regions", len(regions))
    first_rows = {case: row for row, (case, _) in reversed(list(enumerate(owners))) if case}
    cases: dict[str, Demand] = {case: {} for case, _ in owners if case}
    for (case, region, season, block), value in _read_by_block(table, hours, owners).items():
        cases[case][region, season, block] = value
    present = set(owners)
    for case in cases:
        if missing := listing([region for region in regions if (case, region) not in present]):
            remedy = "Add them (0 where it has no demand), or correct the name."
            table.refuse(first_rows[case], "region", f"case {quoted(case)} has no rows for {missing}. {remedy}")
    return regions, cases


def _filled_numbers(table: InputTable, columns: tuple[str, ...]) -> list[dict[str, Any]]:
    """For each row, the numbers that it gives."""
    rows: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for column in filter(table.__contains__, columns):
        least, most = allowed_range(column)
        values = table.numbers(column, blank=math.nan, least=least, most=most)
        for numbers, cell, value in zip(rows, table.cells(column), values.tolist(), strict=True):
            if cell:
                numbers[column] = value
    return rows


def _read_technologies(table: InputTable, places: Places) -> tuple[dict[str, Plant], dict[str, str]]:
    """Read the technologies, and the labels of those that have one."""
    kinds: list[Any] = table.names("kind", Names("a kind of technology", get_args(Kind)))
    renewable, numbers = table.flags("renewable"), _filled_numbers(table, TECHNOLOGY_NUMBERS)
    rows, labels = table.rows_by_name("technology"), table.words("label")
    places |= {(name, column): table.place(row, column) for name, row in rows.items() for column in TECHNOLOGY_NUMBERS}
    technologies = {name: Plant(name, "", kinds[row], renewable[row], **numbers[row]) for name, row in rows.items()}
    return technologies, {name: labels[row] for name, row in rows.items() if labels[row]}


def _read_labels(system: Path, regions: Names, errors: ErrorLog, hints: Hints) -> dict[str, str]:
    """Read the regions' labels. Faults are only warnings, as labels change no number and the file may be another's."""
    if (source := find_table(system, "regions", ErrorLog())) is None:
        return {}
    log = ErrorLog()
    table = read_table(source, _REGIONS, log, hints)
    if table.readable and "label" not in table:
        return {}
    rows, labels = table.rows_by_name("region", regions), table.words("label")
    errors.warnings += [*log.listed, *log.warnings]
    return {region: labels[row] for region, row in rows.items() if labels[row]}


def _read_plants(
    table: InputTable, technologies: Mapping[str, Plant], regions: Names, places: Places
) -> tuple[Plant, ...]:
    require_size(table.name, "plants", len(table))
    keys = zip(table.names("technology", technology_names(technologies)), table.names("region", regions), strict=True)
    numbers = _filled_numbers(table, PLANT_NUMBERS)
    plants = []
    for (technology, region), row in table.distinct((key if all(key) else None for key in keys), "region").items():
        template = technologies.get(technology) or Plant(technology, "")
        plants.append(with_cells(replace(template, region=region), numbers[row]))
        places |= {(technology, region, column): table.place(row, column) for column in numbers[row]}
    return tuple(plants)


def with_cells(asset: Asset, cells: Mapping[str, Any]) -> Asset:
    """Change an asset's cells. A capital_cost replaces an overnight_cost, and a lake or unit of size 0 is none."""
    unset: dict[str, Any] = {column: None for column in ("storage_gwh", "unit_size") if cells.get(column) == 0}
    displaced: dict[str, Any] = {"overnight_cost": None} if "capital_cost" in cells else {}
    return replace(asset, **{**displaced, **cells, **unset})


def _read_lines(table: InputTable, regions: Names, places: Places) -> tuple[Line, ...]:
    if "potential_mw" not in table:
        table.require_columns("capacity_mw")
    starts, ends = table.names("from", regions), table.names("to", regions)
    lines = []
    for row, numbers in enumerate(_filled_numbers(table, LINE_NUMBERS)):
        if starts[row] and starts[row] == ends[row]:
            table.refuse(row, "to", f"the line starts and ends in {quoted(ends[row])}. Name two regions.")
        if not is_sized(numbers) and ("capacity_mw" in table or "potential_mw" in table):
            table.refuse(row, "capacity_mw", "the cell is blank. Give the line's MW, or a potential_mw to build it.")
        lines.append(Line(starts[row], ends[row], **{"capacity_mw": 0.0} | numbers))
        places |= {line_cell(row, column): table.place(row, column) for column in LINE_NUMBERS}
    return tuple(lines)


def is_sized(line: Mapping[str, Any]) -> bool:
    return "capacity_mw" in line or bool(line.get("potential_mw"))


def _read_spells(table: InputTable, hours: Hours) -> dict[str, tuple[Spells, ...]]:
    seasons, columns = season_names(hours), table.columns_for(block_names(hours), required=False)
    marks = {block: table.numbers(column, blank=0).tolist() for block, column in columns.items()}
    found: dict[str, tuple[Spells, ...]] = {}
    for row, (season, count) in enumerate(zip(table.names("season", seasons), table.numbers("spells"), strict=True)):
        if season not in hours:
            continue
        for block, column in columns.items():
            if marks[block][row] > 0 and block not in hours[season]:
                table.refuse(row, column, f"season {quoted(season)} has no such block in hours.csv. Leave it blank.")
            elif marks[block][row] > 0 and marks[block][row] != 1:
                table.refuse(row, column, "give 1 for a block that is in the set, and leave the others blank.")
        chosen = tuple(block for block in hours[season] if block in marks and marks[block][row])
        if not chosen:
            table.refuse(row, "spells", "the row names no block. Put a 1 under each block of the set, or remove it.")
        found[season] = (*found.get(season, ()), Spells(chosen, float(count)))
    return found
