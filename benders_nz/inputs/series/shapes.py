"""The three shapes of a file: a column for each site, a row for each site and time, or a row for each site and day."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from benders_nz.inputs.series.dates import DAY
from benders_nz.inputs.series.day_rows import find_period_columns, from_day_rows, implied_unit
from benders_nz.inputs.series.file_request import FileRequest
from benders_nz.inputs.series.parsing import parse_file
from benders_nz.inputs.series.sheet import Sheet, first_rows
from benders_nz.inputs.series.sites import find_site_column, read_sites, require_one_type
from benders_nz.inputs.series.stamps import Stamps, read_stamps
from benders_nz.inputs.series.time_columns import find_time_columns
from benders_nz.inputs.series.titles import matches, squashed
from benders_nz.inputs.series.value_columns import (
    choice_of_columns,
    find_column_unit,
    find_value_columns,
    may_be_energy,
    read_values,
)
from benders_nz.inputs.sizes import require_size
from benders_nz.problem.arrays import Floats, Ints


@dataclass(frozen=True)
class Readings:
    """One file's values, with a row for each of its times and a column for each site. A time may come again."""

    name: str
    time_title: str
    rows: Ints
    """Where each time is in the file, as a spreadsheet numbers its rows."""
    stamps: Stamps
    sites: list[str]
    units: list[str | None]
    values: Floats
    by_column: bool
    """Whether the sites were columns of the file."""
    may_be_energy: bool
    """Whether, without a unit, the values could be amounts in each period."""

    def place(self, at: int | None = None) -> str:
        return self.name if at is None else f"{self.name}, row {self.rows[at]}, column {self.time_title}"

    def take(self, which: Ints) -> Self:
        return replace(self, rows=self.rows[which], stamps=self.stamps[which], values=self.values[which])


def read_files(request: FileRequest, wanted: list[str]) -> list[Readings]:
    """`wanted` has the patterns of the sites that go into regions, if any do."""
    files = [readings for path in request.paths if (readings := _read_file(path, request, wanted))]
    if not files:
        raise request.refusal(request.name, f"no row has the values that {request.option('where')} asks for.")
    return files


def _read_file(path: Path, request: FileRequest, wanted: list[str]) -> Readings | None:
    sheet = parse_file(path, request)
    filters = {sheet.find(title, "where"): values for title, values in request.keys.where.items()}
    for at, values in filters.items():
        column = sheet.texts(at)
        if not len(sheet := sheet.take(np.array([matches(cell, values) for cell in column.cells])[column.codes])):
            return None
    times = find_time_columns(sheet)
    stamps, codes = read_stamps(sheet, times.parts)
    site = find_site_column(sheet, times.about_time, stamps)
    by_day = not request.keys.columns and not (stamps.wall % DAY).any()
    if periods := find_period_columns(sheet) if by_day else []:
        columns = periods[:1]
        stamps, rows, sites, table = from_day_rows(sheet, stamps.wall[codes], site, periods)
    else:
        taken = {*times.about_time, *filters, *([] if site is None else [site])}
        columns = find_value_columns(sheet, taken, wanted if site is None else ())
        if site is not None and len(columns) == 1:
            stamps, rows, sites, table = _from_rows(sheet, stamps, codes, site, columns[0])
        elif site is None or (len(sheet.texts(site).cells) == 1 and squashed(sheet.titles[site]) != "region"):
            stamps, rows, sites = stamps[codes], np.arange(len(sheet)), [sheet.titles[at] for at in columns]
            table = np.stack([read_values(sheet, at) for at in columns]).T
        else:
            raise choice_of_columns(sheet, columns, f"each {sheet.titles[site]} has several columns of numbers")
    units = [find_column_unit(sheet, at) or implied_unit(sheet) for at in columns] * (len(sites) // len(columns))
    title = sheet.titles[next(iter(times.parts.values()), 0)]
    by_column = sites == [sheet.titles[at] for at in columns]
    doubt = bool(periods) or any(may_be_energy(sheet.titles[at]) for at in columns)
    return Readings(sheet.name, title, sheet.rows[rows], stamps, sites, units, table, by_column, doubt)


def _from_rows(
    sheet: Sheet, stamps: Stamps, codes: Ints, site: int, column: int
) -> tuple[Stamps, Ints, list[str], Floats]:
    """A site's second row for a time goes into a second row for that time, as in a table by column."""
    require_one_type(sheet, site)
    sites = read_sites(sheet, site)
    offsets = 0 if stamps.offset is None else stamps.offset
    times = pd.factorize(stamps.wall * 4 * DAY + offsets)[0][codes]
    count = int(times.max()) + 1
    require_size(sheet.name, "cells in a series", count * len(sites.cells))
    slots = times * len(sites.cells) + sites.codes
    if len(shared := np.flatnonzero((np.bincount(slots) > 1)[slots])):
        turn = pd.Series(shared).groupby(slots[shared]).cumcount().to_numpy()
        later = shared[turn > 0]
        times[later] = count + pd.factorize(turn[turn > 0] * count + times[later])[0]
    rows = first_rows(times)
    require_size(sheet.name, "cells in a series", len(rows) * len(sites.cells))
    table = np.full((len(rows), len(sites.cells)), np.nan)
    table[times, sites.codes] = read_values(sheet, column)
    return stamps[codes[rows]], rows, sites.cells, table
