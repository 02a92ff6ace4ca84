"""The three shapes of a file: a column for each site, a row for each site and time, or a row for each site and day."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from benders_nz.files.names import listing
from benders_nz.files.sizes import require_size
from benders_nz.kinds.study.inputs.series.dates import DAY, is_clock, parse_clocks
from benders_nz.kinds.study.inputs.series.file_request import FileRequest
from benders_nz.kinds.study.inputs.series.parsing import parse_file
from benders_nz.kinds.study.inputs.series.regions import NOWHERE, Regions, regions_of
from benders_nz.kinds.study.inputs.series.sheet import Sheet, Texts, combinations, first_rows
from benders_nz.kinds.study.inputs.series.sites import (
    find_site_column,
    read_sites,
    require_no_hidden_sites,
    require_one_type,
)
from benders_nz.kinds.study.inputs.series.stamps import PERIODS_IN_A_DAY, Stamps, numbered_periods, read_stamps
from benders_nz.kinds.study.inputs.series.time_columns import find_time_columns
from benders_nz.kinds.study.inputs.series.titles import matches, squashed, words
from benders_nz.kinds.study.inputs.series.value_columns import (
    choice_of_columns,
    find_units,
    find_value_columns,
    read_values,
)
from benders_nz.problem.arrays import Floats, Ints
from benders_nz.text import quoted

_ENERGY_WORDS = {"energy", "consumption", "volume", "usage"}
_PERIOD_TITLE = re.compile(r"(tp|sp|he|hr|h|hour|hourending|p|period|)(\d{1,3})")
# The Electricity Authority gives a site a separate row for each value of these columns.
_EMI_PARTS = ("sitecode", "poc", "poccode", "nwkcode", "gencode", "fuelcode", "techcode", "generationtype", "trader")


@dataclass(frozen=True)
class Readings:
    """One file's values, with a row for each of its times and a column for each site. A time may come again."""

    name: str
    time_title: str
    rows: Ints
    """For each time, its row in `numbers`."""
    numbers: Ints
    """The file's row numbers, for messages. If sites have their own rows, each has a column; 0 means no row."""
    stamps: Stamps
    sites: list[str]
    units: list[str | None]
    values: Floats
    by_column: bool
    """Whether the sites were columns of the file."""
    may_be_energy: bool
    """Whether, without a unit, the values could be amounts in each period."""

    def place(self, at: int, site: int | None = None) -> str:
        """Name the cell of a time, or of a site's value at that time."""
        numbers = self.numbers[self.rows[at]]
        row = (site is not None and numbers[site % len(numbers)]) or numbers[numbers > 0].min()
        column = self.time_title if site is None else self.sites[site] * self.by_column
        return f"{self.name}, row {row}" + f", column {column}" * bool(column)

    def take(self, which: Ints) -> Self:
        return replace(self, rows=self.rows[which], stamps=self.stamps[which], values=self.values[which])


def read_files(request: FileRequest, regions: Regions) -> list[Readings]:
    request.require_sense()
    unmet = {value: None for values in request.keys.where.values() for value in values}
    sheets = (_kept_rows(parse_file(path, request), unmet) for path in request.paths)
    files = [_readings(sheet, regions) for sheet in sheets if len(sheet)]
    if unmet or not files:
        cause = f"no row has the values that {request.option('where')} asks for"
        raise request.refusal(request.name, f"{cause}: {quoted(next(iter(unmet)))}." if unmet else f"{cause}.")
    return files


def _kept_rows(sheet: Sheet, unmet: dict[str, None]) -> Sheet:
    """Keep the rows that `where` asks for, and remove from `unmet` each of its values that the sheet has."""
    kept = np.ones(len(sheet), dtype=bool)
    for title, values in sheet.request.keys.where.items():
        column = sheet.texts(sheet.find(title, "where"))
        found = {value: [matches(cell, [value]) for cell in column.cells] for value in values}
        kept &= np.array(list(map(any, zip(*found.values(), strict=True))), dtype=bool)[column.codes]
        for value in (value for value, cells in found.items() if any(cells)):
            unmet.pop(value, None)
    return sheet if kept.all() else sheet.take(kept)


def _readings(sheet: Sheet, regions: Regions) -> Readings:
    request = sheet.request
    times = find_time_columns(sheet)
    stamps, codes = read_stamps(sheet, times.parts)
    site = find_site_column(sheet, times.about_time, stamps)
    by_day = not request.keys.columns and not (stamps.wall % DAY).any()
    if periods := _find_period_columns(sheet) if by_day else []:
        columns = periods[:1]
        stamps, rows, numbers, sites, table = _from_day_rows(sheet, stamps.wall[codes], site, periods)
    else:
        taken = {*times.about_time, *(sheet.find(title, "where") for title in request.keys.where), site}
        by_row = site is not None and (len(sheet.texts(site).cells) > 1 or squashed(sheet.titles[site]) == "region")
        wanted = [name for region, own in regions.items() if region != NOWHERE and site is None for name in own]
        if wanted and NOWHERE in regions:
            taken |= {at for at, home in enumerate(regions_of(sheet.titles, regions)) if home == [NOWHERE]}
        columns = find_value_columns(sheet, taken, times.doubtful, None if by_row else wanted)
        if site is not None and len(columns) == 1:
            stamps, numbers, sites, table = _from_rows(sheet, stamps, codes, site, columns[0])
        elif not by_row:
            stamps, numbers, sites = stamps[codes], sheet.rows[:, None], [sheet.titles[at] for at in columns]
            table = np.stack([read_values(sheet, at) for at in columns]).T
        else:
            raise choice_of_columns(sheet, columns, "each site has several columns of numbers")
        rows = np.arange(len(table))
        require_no_hidden_sites(sheet, {*taken, *columns}, stamps)
    # The Electricity Authority's Generation_MD files are in kWh, and do not say so.
    implied = "kWh" if {"gencode", "nwkcode"} <= set(map(squashed, sheet.titles)) else None
    units = [unit or implied for unit in find_units(sheet, columns)] * (len(sites) // len(columns))
    title = sheet.titles[next(iter(times.parts.values()), 0)]
    by_column = sites == [sheet.titles[at] for at in columns]
    doubt = bool(periods) or any(words(sheet.titles[at]) & _ENERGY_WORDS for at in columns)
    return Readings(sheet.name, title, rows, numbers, stamps, sites, units, table, by_column, doubt)


def _from_rows(
    sheet: Sheet, stamps: Stamps, codes: Ints, site: int, column: int
) -> tuple[Stamps, Ints, list[str], Floats]:
    """Pivot rows by site and time into a column for each site. A repeated time gets a second row."""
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
        slots = times * len(sites.cells) + sites.codes
    rows = first_rows(times)
    require_size(sheet.name, "cells in a series", len(rows) * len(sites.cells))
    table = np.full((len(rows), len(sites.cells)), np.nan)
    numbers: Any = np.zeros(table.shape, dtype=np.int32)
    table.ravel()[slots], numbers.ravel()[slots] = read_values(sheet, column), sheet.rows
    return stamps[codes[rows]], numbers, sites.cells, table


def _find_period_columns(sheet: Sheet) -> list[int]:
    """Find the columns of a day's periods, such as TP1 to TP50 or 00:00 to 23:00, if there are any."""
    clocks = [at for at, title in enumerate(sheet.titles) if ":" in title and is_clock(title)]
    numbered = {
        at: int(m[2]) for at, title in enumerate(sheet.titles) if (m := _PERIOD_TITLE.fullmatch(squashed(title)))
    }
    numbers = sorted(numbered.values())
    in_order = numbers in (list(range(len(numbers))), list(range(1, len(numbers) + 1)))
    columns = clocks or (sorted(numbered, key=numbered.__getitem__) if in_order else [])
    if not any(0 <= len(columns) - count <= count // 24 for count in PERIODS_IN_A_DAY):
        return []
    minutes = parse_clocks([sheet.titles[at] for at in clocks]).wall if clocks else np.zeros(1)
    # The hour that the clocks repeat may come again, and the last period may end at 00:00.
    if minutes[0] > DAY // (len(columns) - len(columns) % 24) or (np.diff(minutes[:-1]) < 0).sum() > 1:
        raise sheet.refusal(None, columns[0], "the periods do not run from midnight. Put their columns in that order.")
    return columns


def _from_day_rows(
    sheet: Sheet, days: Ints, site: int | None, periods: list[int]
) -> tuple[Stamps, Ints, Ints, list[str], Floats]:
    """Unroll rows by site and day. Return the fields of Readings: stamps, rows, numbers, sites and values."""
    sites, day = read_sites(sheet, site), pd.factorize(days)[0]
    values = np.column_stack([read_values(sheet, at) for at in periods])
    kept = _distinct_days(sheet, Texts(day, [""] * (day.max() + 1)), sites, values)
    slots = (day * len(sites.cells) + sites.codes)[kept]
    order = np.argsort(slots, kind="stable")
    filled, starts = np.unique(slots[order], return_index=True)
    dates = days[first_rows(day)]
    require_size(sheet.name, "cells in a series", len(dates) * len(sites.cells) * len(periods))
    table = np.full((len(dates) * len(sites.cells), len(periods)), np.nan)
    table[filled] = np.add.reduceat(values[kept[order]], starts)
    table = table.reshape(len(dates), -1, len(periods)).transpose(0, 2, 1).reshape(-1, len(sites.cells))
    numbers = np.zeros((len(dates), len(sites.cells)), dtype=np.int64)
    numbers[day, sites.codes] = sheet.rows
    day, period = np.divmod(np.arange(len(table)), len(periods))
    # The columns for the longest day are blank on the others, or padded with zeros.
    usual = next(count for count in PERIODS_IN_A_DAY if count <= len(periods))
    spare = (np.nan_to_num(table) != 0).any(axis=1) & (period >= usual)
    exists = ~np.isnan(table).all(axis=1) & ((period < usual) | np.isin(day, day[spare]))
    if not exists.any():
        raise sheet.refusal(None, periods[0], "the periods have no values. Fill them.")
    stamps = numbered_periods(sheet, dates[day[exists]], period[exists] + 1, DAY // usual)
    return stamps, day[exists], numbers, sites.cells, table[exists]


def _distinct_days(sheet: Sheet, days: Texts, sites: Texts, values: Floats) -> Ints:
    """Drop repeated rows. A site has one row a day or, in EMI's files, one for each network and trader."""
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
