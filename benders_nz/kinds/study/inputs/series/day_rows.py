"""A row for each site and day, with a column for each of its periods."""

import re

import numpy as np
import pandas as pd

from benders_nz.files.names import listing
from benders_nz.files.sizes import require_size
from benders_nz.kinds.study.inputs.series.dates import DAY, is_clock, parse_clocks
from benders_nz.kinds.study.inputs.series.sheet import Sheet, Texts, combinations, first_rows
from benders_nz.kinds.study.inputs.series.sites import read_sites
from benders_nz.kinds.study.inputs.series.stamps import PERIODS_IN_A_DAY, Stamps, numbered_periods
from benders_nz.kinds.study.inputs.series.titles import squashed
from benders_nz.kinds.study.inputs.series.value_columns import read_values
from benders_nz.problem.arrays import Floats, Ints

_PERIOD_TITLE = re.compile(r"(tp|sp|he|hr|h|hour|hourending|p|period|)(\d{1,3})")
# The Electricity Authority meters a site apart for each of these.
_EMI_PARTS = ("sitecode", "poc", "poccode", "nwkcode", "gencode", "fuelcode", "techcode", "generationtype", "trader")


def find_period_columns(sheet: Sheet) -> list[int]:
    """The columns of a day's periods, such as TP1 to TP50 or 00:00 to 23:00, if there are any."""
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


def from_day_rows(
    sheet: Sheet, days: Ints, site: int | None, periods: list[int]
) -> tuple[Stamps, Ints, Ints, list[str], Floats]:
    """The times, the day of each, the row of each day and site, the sites, and the values."""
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


def implied_unit(sheet: Sheet) -> str | None:
    """The Electricity Authority's Generation_MD files are in kWh, and do not say so."""
    return "kWh" if {"gencode", "nwkcode"} <= set(map(squashed, sheet.titles)) else None
