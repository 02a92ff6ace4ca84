"""The tables of a system."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from benders_nz.inputs.cells import find_table
from benders_nz.inputs.columns import PLANT_NUMBERS, SHARES, TECHNOLOGY_NUMBERS
from benders_nz.inputs.error_log import ErrorLog
from benders_nz.inputs.files import is_workbook, shown
from benders_nz.inputs.names import Names, listing
from benders_nz.inputs.sizes import LARGEST, require_size
from benders_nz.inputs.study import Catalogue, Kind, Line, Plant, System
from benders_nz.inputs.table import Hints, InputTable, Layout, read_table
from benders_nz.text import quoted

Hours = Mapping[str, Mapping[str, float]]

LAYOUTS = {
    "hours": Layout(("season",), open=True),
    "demand": Layout(("case", "region", "season"), open=True),
    "technologies": Layout(("technology", "kind", "renewable"), TECHNOLOGY_NUMBERS, optional=TECHNOLOGY_NUMBERS[3:]),
    "plants": Layout(("technology", "region"), PLANT_NUMBERS, optional=PLANT_NUMBERS[2:]),
    "profiles": Layout(("technology", "region", "season"), open=True),
    "lines": Layout(("from", "to"), ("capacity_mw", "loss", "reactance"), optional=("reactance",)),
}
_OPTIONAL_TABLES = ("profiles", "lines")


def read_system(path: Path, errors: ErrorLog, hints: Hints) -> System:
    """A folder or a workbook, before a study chooses its demand and changes its plants."""
    tables = {name: _open(path, name, errors, hints) for name in LAYOUTS}
    places: dict[tuple[str, ...], str] = {(name,): table.name for name, table in tables.items()}
    hours = read_hours(tables["hours"])
    regions, demand_cases = _read_demand(tables["demand"], hours)
    technologies = _read_technologies(tables["technologies"], places)
    known = technology_names(technologies), region_names(regions)
    plants = _read_plants(tables["plants"], technologies, known[1], places)
    profiles = _read_profiles(tables["profiles"], hours, *known)
    lines = _read_lines(tables["lines"], known[1])
    return System(regions, hours, {}, profiles, plants, lines, Catalogue(technologies, plants, demand_cases, places))


def technology_names(technologies: Mapping[str, Plant]) -> Names:
    return Names("a technology of technologies.csv", technologies)


def region_names(regions: tuple[str, ...]) -> Names:
    return Names("a region of demand.csv", regions)


def season_names(hours: Hours) -> Names:
    return Names("a season of hours.csv", hours)


def block_names(hours: Hours) -> Names:
    return Names("a block of hours.csv", dict.fromkeys(block for blocks in hours.values() for block in blocks))


def _open(system: Path, name: str, errors: ErrorLog, hints: Hints) -> InputTable:
    if source := find_table(system, name, errors):
        table = read_table(source, LAYOUTS[name], errors, hints)
        if name not in _OPTIONAL_TABLES:
            table.require_rows()
        return table
    if name not in _OPTIONAL_TABLES:
        missing = f"sheet {name}" if is_workbook(system) else f"{name}.csv"
        errors.add(shown(system), f"there is no {missing}. Add it; `benders-nz init` writes an example.")
    return InputTable(f"{name}.csv", None, LAYOUTS[name], errors, hints)


def read_hours(table: InputTable) -> Hours:
    lengths = {block: table.numbers(column, blank=0).tolist() for column, block in table.others.items()}
    hours = {}
    for season, row in table.distinct((name or None for name in table.names("season")), "season").items():
        hours[season] = {block: column[row] for block, column in lengths.items() if column[row] != 0}
        if not hours[season]:
            table.refuse(row, "season", f"{quoted(season)} has no hours. Give it a block, or remove the row.")
    require_size(table.name, "seasons", len(hours))
    require_size(table.name, "blocks in a year", sum(map(len, hours.values())))
    return hours


def _read_by_block(
    table: InputTable, hours: Hours, owners: list[tuple[str, str]]
) -> dict[tuple[str, str, str, str], float]:
    """(owner's two names, season, block) → value, where each owner needs every block of every season."""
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


def _read_demand(
    table: InputTable, hours: Hours
) -> tuple[tuple[str, ...], dict[str, dict[tuple[str, str, str], float]]]:
    owners = list(zip(table.names("case"), table.names("region"), strict=True))
    regions = tuple(dict.fromkeys(region for _, region in owners if region))
    require_size(table.name, "regions", len(regions))
    first_rows = {case: row for row, (case, _) in reversed(list(enumerate(owners))) if case}
    cases: dict[str, dict[tuple[str, str, str], float]] = {case: {} for case, _ in owners if case}
    for (case, region, season, block), value in _read_by_block(table, hours, owners).items():
        cases[case][region, season, block] = value
    present = set(owners)
    for case in cases:
        if missing := [region for region in regions if (case, region) not in present]:
            remedy = "Add them (0 where it has no demand), or correct the name."
            table.refuse(
                first_rows[case], "region", f"case {quoted(case)} has no rows for {listing(missing)}. {remedy}"
            )
    return regions, cases


def _read_profiles(
    table: InputTable, hours: Hours, technologies: Names, regions: Names
) -> dict[tuple[str, str, str, str], float]:
    plants = zip(table.names("technology", technologies), table.names("region", regions), strict=True)
    return _read_by_block(table, hours, list(plants))


def _filled_numbers(table: InputTable, columns: tuple[str, ...]) -> list[dict[str, Any]]:
    """For each row, the numbers that it gives."""
    rows: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for column in filter(table.__contains__, columns):
        values = table.numbers(column, blank=math.nan, most=1 if column in SHARES else LARGEST)
        for numbers, cell, value in zip(rows, table.cells(column), values.tolist(), strict=True):
            if cell:
                numbers[column] = value
    return rows


def _read_technologies(table: InputTable, places: dict[tuple[str, ...], str]) -> dict[str, Plant]:
    kinds: list[Any] = table.names("kind", Names("a kind of technology", get_args(Kind)))
    renewable, numbers = table.flags("renewable"), _filled_numbers(table, TECHNOLOGY_NUMBERS)
    technologies = {}
    for name, row in table.distinct((name or None for name in table.names("technology")), "technology").items():
        technologies[name] = Plant(name, "", kinds[row], renewable[row], **numbers[row])
        places |= {(name, column): table.place(row, column) for column in TECHNOLOGY_NUMBERS}
    return technologies


def _read_plants(
    table: InputTable, technologies: Mapping[str, Plant], regions: Names, places: dict[tuple[str, ...], str]
) -> tuple[Plant, ...]:
    require_size(table.name, "plants", len(table))
    keys = zip(table.names("technology", technology_names(technologies)), table.names("region", regions), strict=True)
    numbers = _filled_numbers(table, PLANT_NUMBERS)
    plants = []
    for (technology, region), row in table.distinct((key if all(key) else None for key in keys), "region").items():
        template = technologies.get(technology) or Plant(technology, "")
        plants.append(changed_plant(replace(template, region=region), numbers[row]))
        places |= {(technology, region, column): table.place(row, column) for column in numbers[row]}
    return tuple(plants)


def changed_plant(plant: Plant, numbers: Mapping[str, Any]) -> Plant:
    """A reservoir or a unit of size zero is the same as none."""
    unset: dict[str, Any] = {column: None for column in ("storage_gwh", "unit_size") if numbers.get(column) == 0}
    return replace(plant, **{**numbers, **unset})


def _read_lines(table: InputTable, regions: Names) -> tuple[Line, ...]:
    starts, ends = table.names("from", regions), table.names("to", regions)
    capacities, losses = table.numbers("capacity_mw", blank=0).tolist(), table.numbers("loss", blank=0, most=1).tolist()
    lines = []
    for row, reactance in enumerate(table.numbers("reactance", blank=math.nan).tolist()):
        if starts[row] and starts[row] == ends[row]:
            table.refuse(row, "to", f"the line starts and ends in {quoted(ends[row])}. Name two regions.")
        if reactance == 0:
            table.refuse(row, "reactance", "it is 0. Give a positive one, or leave it blank for a controllable line.")
        lines.append(Line(starts[row], ends[row], capacities[row], losses[row], reactance if reactance > 0 else None))
    return tuple(lines)
