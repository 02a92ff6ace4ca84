"""The table of years, read and written."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import Names, listing
from benders_nz.files.sizes import require_size
from benders_nz.files.table import Hints, InputTable, Layout, read_table
from benders_nz.files.text_files import TableFile
from benders_nz.files.write import write_rows
from benders_nz.kinds.study.inputs.study import INFLOWS, Factor, System, Years
from benders_nz.kinds.study.inputs.system import region_names, season_names, technology_names
from benders_nz.text import quoted

_FACTOR = ("factor", "technology", "region")
_LAYOUT = Layout(
    ("year", *_FACTOR, "series_year"), ("weight",), optional=("weight", "series_year", "technology"), open=True
)
_SERIES_LAYOUT = replace(_LAYOUT, optional=(*_LAYOUT.optional, *_FACTOR))
"""A series study needs no factors, since its years already differ in their hours."""
_ROUNDING = 1e-12


def single_year() -> Years:
    return Years(("1",), np.ones(1), {})


def read_years(
    source: TableFile, system: System | None, errors: ErrorLog, hints: Hints, *, of_series: bool = False
) -> tuple[Years, tuple[str, ...]]:
    """Read the years and their seasons. Without a system, any seasons and names are accepted."""
    table = read_table(source, _SERIES_LAYOUT if of_series else _LAYOUT, errors, hints)
    table.require_rows()
    if of_series and not table.others and not any(column in table for column in _FACTOR):
        table.rows_by_name("year")
        return _weighted(table, table.names("year"), {}), ()
    table.require_columns("factor", "region")
    seasons = system.seasons if system and system.hours else tuple(table.others.values())
    columns = table.columns_for(season_names(system.hours) if system else Names("a season", seasons))
    if table.readable and not seasons:
        table.refuse(None, None, "there are no seasons. Add a column for each.")
    values = np.full((len(table), len(seasons)), np.nan)
    for position, season in enumerate(seasons):
        if season in columns:
            values[:, position] = table.numbers(columns[season])

    years, keys = table.names("year"), _read_keys(table, system)
    names = {name: index for index, name in enumerate(dict.fromkeys(filter(None, years)))}
    factors = {key: index for index, key in enumerate(dict.fromkeys(filter(None, keys)))}
    require_size(table.name, "years", len(names))
    require_size(table.name, "cells in a table", len(names) * len(factors) * len(seasons))
    rows = np.full((len(factors), len(names)), -1)
    entries = ((year, *key) if year and key else None for year, key in zip(years, keys, strict=True))
    for entry, row in table.distinct(entries, "factor").items():
        rows[factors[entry[1:]], names[entry[0]]] = row
    if all(years) and all(keys):
        _require_same_factors(table, rows, list(names), list(factors))
    if not rows.size:
        return single_year(), seasons
    return _weighted(table, years, {key: values[rows[index]] for key, index in factors.items()}), seasons


def _weighted(table: InputTable, years: list[str], factors: dict[Any, NDArray[np.float64]]) -> Years:
    """Make the Years from each row's year and the factors, leaving out the years of weight 0."""
    names = list(dict.fromkeys(filter(None, years)))
    given = table.numbers("weight").tolist() if any(table.cells("weight")) else [1.0] * len(years)
    weights = table.agreed("weight", years, given, "year {} has the weight {:g}")
    kept = [index for index, name in enumerate(names) if weights[name] != 0]
    if names and not kept:
        table.refuse(0, "weight", "every weight is 0. Give at least one year a positive weight.")
    elif len(kept) < len(names):
        unused = listing([name for name in names if weights[name] == 0])
        table.errors.warn(table.name, f"years of weight 0 are left out: {unused}.")
    paired = [re.sub(r"[.,]0*$", "", cell) for cell in table.words("series_year")]  # A spreadsheet may write 2017.0.
    hours = table.agreed("series_year", years, paired, "year {} has the hours of {}")
    chosen = tuple(names[index] for index in kept)
    return Years(
        chosen,
        _normalised(np.array([weights[name] for name in chosen])),
        {key: values[kept] for key, values in factors.items()},
        tuple(hours.get(name, name) for name in chosen) if hours else None,
    )


def _read_keys(table: InputTable, system: System | None) -> list[Any]:
    """Each row's (factor, technology, region), or None where it has an error."""
    factors = table.names("factor", Names("a factor", get_args(Factor)))
    technologies = table.names("technology", technology_names(system.technologies if system else {}), blank=True)
    regions = table.names("region", region_names(system.regions if system else ()))
    keys = list(zip(factors, technologies, regions, strict=True))
    kinds = {plant.key: plant.kind for plant in system.plants} if system else {}
    typed, per_mw = table.cells("technology"), {key[1:] for key in keys if key[0] == "energy"}
    checked: list[Any] = []
    for row, (factor, technology, region) in enumerate(keys):
        complaint, plant = None, quoted(f"{technology} {region}")
        if not factor or not region or (typed[row] and not technology):
            checked.append(None)
            continue
        if factor == "demand":
            complaint = technology and "a demand factor is for a whole region. Leave the technology blank."
        elif not technology:
            complaint = f"the cell is blank. Name the technology that this {factor} factor is for."
        elif kinds and (technology, region) not in kinds:
            complaint = f"there is no plant {plant}. Add it to plants.csv, or remove the row."
        elif kinds.get((technology, region)) == "battery" and factor in INFLOWS:
            complaint = f"{quoted(technology)} is a battery, which has no inflow or fuel. Remove the row."
        elif factor == "inflow_gwh" and (technology, region) in per_mw:
            complaint = f"{plant} has an energy factor too. Give its inflow in one way only."
        if complaint:
            table.refuse(row, "technology", complaint)
        checked.append(None if complaint else keys[row])
    return checked


def _require_same_factors(table: InputTable, rows: NDArray[Any], names: list[str], factors: list[Any]) -> None:
    for factor, by_year in zip(factors, rows, strict=True):
        if len(lacking := np.flatnonzero(by_year < 0)):
            what = quoted(" ".join(filter(None, factor)))
            years = listing([names[year] for year in lacking])
            remedy = "Every year needs the same factors: add the missing rows."
            row = int(rows[:, lacking[0]].max())
            table.refuse(row, "factor", f"{what} is missing from year {years}, but other years have it. {remedy}")


def _normalised(weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Scale weights to sum to 1. If they already do, leave them, so that a saved table reads back bit for bit."""
    return weights if abs(weights.sum() - 1) <= _ROUNDING else weights / weights.sum()


def write_years(years: Years, seasons: Sequence[str], path: Path) -> None:
    values = {key: array.tolist() for key, array in years.factors.items()}
    columns = {"year": years.names, "weight": years.probability.tolist(), "series_year": years.series_years}
    own = {column: cells for column, cells in columns.items() if cells is not None}
    heads = list(zip(*own.values(), strict=True))
    rows = ((*head, *key, *by_year[year]) for year, head in enumerate(heads) for key, by_year in values.items())
    write_rows(path, (*own, *_FACTOR, *seasons) if values else list(own), rows if values else heads)
