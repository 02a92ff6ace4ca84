"""The three shapes of a file: a column for each site, a row for each site and time, or a row for each site and day."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from benders_nz.inputs.names import fold, listing
from benders_nz.inputs.series.dates import DAY, is_clock
from benders_nz.inputs.series.file_request import FileRequest
from benders_nz.inputs.series.parsing import parse_file
from benders_nz.inputs.series.sheet import Sheet, Texts, combinations, first_rows
from benders_nz.inputs.series.stamps import Stamps, numbered_periods, read_stamps
from benders_nz.inputs.series.time_columns import find_time_columns
from benders_nz.inputs.series.titles import SITE_TITLES, matches, squashed
from benders_nz.inputs.series.value_columns import (
    choice_of_columns,
    find_column_unit,
    find_value_columns,
    may_be_energy,
)
from benders_nz.inputs.sizes import require_size
from benders_nz.inputs.table import CONTROL
from benders_nz.inputs.write import unguard
from benders_nz.problem.arrays import Floats, Ints
from benders_nz.text import quoted

_PERIOD_TITLE = re.compile(r"(tp|sp|he|hr|h|hour|hourending|p|period|)(\d{1,3})")
_PERIODS_IN_A_DAY = (288, 96, 48, 24)
# The Electricity Authority meters a site apart for each of these, and its Generation_MD files are in kWh.
_EMI_PARTS = ("sitecode", "poc", "poccode", "nwkcode", "gencode", "fuelcode", "techcode", "generationtype", "trader")
_UNNAMED_SITE = "all"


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
    site = _site_column(sheet, times.about_time, stamps)
    by_day = not request.keys.columns and not (stamps.wall % DAY).any()
    if periods := _period_columns(sheet) if by_day else []:
        columns = periods[:1]
        stamps, rows, sites, table = _from_days(sheet, stamps.wall[codes], site, periods)
    else:
        taken = {*times.about_time, *filters, *([] if site is None else [site])}
        columns = find_value_columns(sheet, taken, wanted if site is None else ())
        if site is not None and len(columns) == 1:
            stamps, rows, sites, table = _from_rows(sheet, stamps, codes, site, columns[0])
        elif site is None or (len(sheet.texts(site).cells) == 1 and squashed(sheet.titles[site]) != "region"):
            stamps, rows, sites = stamps[codes], np.arange(len(sheet)), [sheet.titles[at] for at in columns]
            table = np.stack([_values(sheet, at) for at in columns]).T
        else:
            raise choice_of_columns(sheet, columns, f"each {sheet.titles[site]} has several columns of numbers")
    units = [find_column_unit(sheet, at) for at in columns] * (len(sites) // len(columns))
    if periods and {"gencode", "nwkcode"} <= set(map(squashed, sheet.titles)):
        units = [unit or "kWh" for unit in units]
    title = sheet.titles[next(iter(times.parts.values()), 0)]
    by_column = sites == [sheet.titles[at] for at in columns]
    doubt = bool(periods) or any(may_be_energy(sheet.titles[at]) for at in columns)
    return Readings(sheet.name, title, sheet.rows[rows], stamps, sites, units, table, by_column, doubt)


def _site_column(sheet: Sheet, taken: set[int], stamps: Stamps) -> int | None:
    """A column of numbers is a region's values, whatever its title, unless the times repeat."""
    keys = sheet.request.keys
    if keys.site:
        return sheet.find(keys.site, "site")
    titles = {squashed(title): at for at, title in enumerate(sheet.titles) if at not in taken}
    for name in filter(titles.__contains__, SITE_TITLES):
        at, repeats = titles[name], len(sheet) >= 1.5 * len(pd.unique(stamps.wall))
        lone = name == "region" and not keys.columns and len(sheet.texts(at).cells) == 1
        if not sheet.is_empty(at) and (repeats or lone or not sheet.has_numbers(at)):
            return at
    return None


def _sites(sheet: Sheet, position: int | None) -> Texts:
    """Each name in the spelling of its first row, and in the order of those rows."""
    if position is None:
        return Texts(np.zeros(len(sheet), dtype=np.int64), [_UNNAMED_SITE])
    column = sheet.texts(position)
    index, names, codes = dict[str, int](), list[str](), np.zeros(len(column.cells), dtype=np.int64)
    for at in np.argsort(first_rows(column.codes)).tolist():
        if not (name := unguard(str(column.cells[at]))) or CONTROL.search(name):
            raise sheet.refusal(column.row_of(at), position, f"{quoted(name)} is not a name. Give the row's site.")
        codes[at] = index.setdefault(fold(name), len(index))
        if len(index) > len(names):
            names.append(name)
    return Texts(codes[column.codes], names)


def _values(sheet: Sheet, position: int) -> Floats:
    """One site of a sum may be below zero, as may an idle plant or a lake's inflow. A region's load may not."""
    values, request = sheet.numbers(position), sheet.request
    if request.is_load and not (request.keys.regions or request.keys.regions_file) and (values < 0).any():
        row = int((values < 0).argmax())
        remedy = f"Leave a missing value blank; if this is not load, name what is with {request.option('columns')}."
        raise sheet.refusal(row, position, f"{quoted(f'{values[row]:g}')} is negative. {remedy}")
    return values


def _from_rows(sheet: Sheet, stamps: Stamps, codes: Ints, site: int, column: int) -> tuple[Stamps, Ints, list, Floats]:
    """A site's second row for a time goes into a second row for that time, as in a table by column."""
    sites = _sites(sheet, site)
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
    table[times, sites.codes] = _values(sheet, column)
    return stamps[codes[rows]], rows, sites.cells, table


def _period_columns(sheet: Sheet) -> list[int]:
    """The columns of a day's periods, such as TP1 to TP50 or 00:00 to 23:00, if there are any."""
    clocks = [at for at, title in enumerate(sheet.titles) if ":" in title and is_clock(title)]
    numbered = {
        at: int(m[2]) for at, title in enumerate(sheet.titles) if (m := _PERIOD_TITLE.fullmatch(squashed(title)))
    }
    numbers = sorted(numbered.values())
    in_order = numbers in (list(range(len(numbers))), list(range(1, len(numbers) + 1)))
    columns = clocks or (sorted(numbered, key=numbered.__getitem__) if in_order else [])
    return columns if any(0 <= len(columns) - count <= count // 24 for count in _PERIODS_IN_A_DAY) else []


def _from_days(sheet: Sheet, days: Ints, site: int | None, periods: list[int]) -> tuple[Stamps, Ints, list, Floats]:
    sites, day = _sites(sheet, site), pd.factorize(days)[0]
    values = np.column_stack([_values(sheet, at) for at in periods])
    kept = _distinct_days(sheet, Texts(day, [""] * (day.max() + 1)), sites, values)
    slots = (day * len(sites.cells) + sites.codes)[kept]
    order = np.argsort(slots, kind="stable")
    filled, starts = np.unique(slots[order], return_index=True)
    rows = first_rows(day)
    require_size(sheet.name, "cells in a series", len(rows) * len(sites.cells) * len(periods))
    table = np.full((len(rows) * len(sites.cells), len(periods)), np.nan)
    table[filled] = np.add.reduceat(values[kept[order]], starts)
    table = table.reshape(len(rows), -1, len(periods)).transpose(0, 2, 1).reshape(-1, len(sites.cells))
    rows, period = np.repeat(rows, len(periods)), np.tile(np.arange(len(periods)), len(rows))
    # The columns for the longest day are blank on the others, or padded with zeros.
    usual = next(count for count in _PERIODS_IN_A_DAY if count <= len(periods))
    spare = (np.nan_to_num(table) != 0).any(axis=1) & (period >= usual)
    exists = ~np.isnan(table).all(axis=1) & ((period < usual) | np.isin(rows, rows[spare]))
    if not exists.any():
        raise sheet.refusal(None, periods[0], "the periods have no values. Fill them.")
    rows = rows[exists]
    return numbered_periods(sheet, days[rows], period[exists] + 1, DAY // usual), rows, sites.cells, table[exists]


def _distinct_days(sheet: Sheet, days: Texts, sites: Texts, values: Floats) -> Ints:
    """The rows that count. A site has one a day, or in EMI's files one for each network and trader."""
    titles, request = list(map(squashed, sheet.titles)), sheet.request
    if "flowdirection" in titles and len(flows := sheet.texts(at := titles.index("flowdirection")).cells) > 1:
        raise sheet.refusal(None, at, f"it has the flows {listing(flows)}. Keep one with {request.option('where')}.")
    parts = [sheet.texts(at) for at, title in enumerate(titles) if title in _EMI_PARTS and "nwkcode" in titles]
    codes, first = combinations([days, sites, *parts])
    again = np.flatnonzero(first[codes] != np.arange(len(codes)))
    same = np.isclose(values[again], values[first[codes[again]]], rtol=0, atol=0, equal_nan=True).all(axis=1)
    if not same.all():
        remedy = f"Say how they differ with {request.option('site')} or {request.option('where')}."
        raise sheet.refusal(again[~same][0], None, f"this day is in an earlier row, with other values. {remedy}")
    if len(again):
        request.errors.warn(sheet.name, f"{len(again):,} rows that repeat earlier ones are counted once.")
    return first
