"""A series study's steps: its record of hours, cut into the system's seasons and paired with its weather years."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from benders_nz.inputs.error_log import ErrorLog
from benders_nz.inputs.names import Names, listing
from benders_nz.inputs.record import DAYS_IN_MONTH, Record
from benders_nz.inputs.series.seasons import MONTHS, Seasons, parse_seasons
from benders_nz.inputs.series.series_keys import SeriesKeys
from benders_nz.inputs.sizes import require_size
from benders_nz.inputs.study import STEP, Chronology, System, Years
from benders_nz.inputs.system import technology_names
from benders_nz.text import quoted

if TYPE_CHECKING:
    from benders_nz.problem.arrays import Floats, Ints


_MINUTES_A_DAY = 1440
_MONTH_OF_DAY = np.repeat(np.arange(12), DAYS_IN_MONTH)
_UNLIKE_LENGTH = 0.1
_CALENDAR_YEARS, _MADE_UP_YEARS = range(1900, 2201), range(2001, 2201)


def months_of_seasons(keys: SeriesKeys, known: tuple[str, ...], origin: str, errors: ErrorLog) -> Seasons:
    """Under the names that the tables use, if those are `known`: matched by name or, if none is the same, in order."""
    place = f"{origin}, key series.seasons"
    if keys.seasons is None and known:
        return _equal_seasons(known, place, errors, made_up=keys.made_up is not None)
    months, names = parse_seasons(keys.seasons or "quarters", place), Names("a season of the tables", known)
    if len(months) != len(known):
        return months
    strangers = [name for name in months if not names.find(name)]
    if len(strangers) == len(months):
        return dict(zip(known, months.values(), strict=True))
    if strangers:
        errors.add(place, names.complaint(strangers[0]))
        raise errors.error()
    return {names.find(name) or name: own for name, own in months.items()}


def require_same_count(months: Seasons, of_years: tuple[str, ...], origin: str, errors: ErrorLog) -> None:
    if of_years and len(of_years) != len(months):
        found = f"the series has {len(months)} seasons, but the table of years has {listing(of_years)}."
        errors.add(f"{origin}, key series.seasons", f"{found} Give the months of those.")
        raise errors.error()


def _equal_seasons(known: tuple[str, ...], place: str, errors: ErrorLog, *, made_up: bool) -> Seasons:
    """Numbered seasons run from January. One with a name, such as summer, may well not."""
    if 12 % len(known):
        example = "summer=dec-mar,winter=apr-nov"
        errors.add(place, f'the {len(known)} seasons cannot share the months equally. Give theirs, as in "{example}".')
        raise errors.error()
    months = dict(zip(known, map(tuple, np.arange(12).reshape(len(known), -1).tolist()), strict=True))
    if 1 < len(known) < len(MONTHS) and not made_up and not any(map(str.isdigit, known[0])):
        taken = ",".join(f"{name}={MONTHS[own[0]]}-{MONTHS[own[-1]]}" for name, own in months.items())
        errors.warn(place, f'it is not given, so the months are taken to be "{taken}". Give them, to be sure.')
    return months


def in_seasons(tables: System, months: Seasons, record: Record | None, origin: str, errors: ErrorLog) -> System:
    """With one block a season. A profile by block becomes its mean; `with_steps` fills in the rest."""
    place = f"{origin}, key series.seasons"
    hours = {season: {STEP: 24.0 * sum(DAYS_IN_MONTH[month] for month in own)} for season, own in months.items()}
    covered = _profile_keys(tables, record, origin, errors).values() if record else ()
    if record and (missing := _regions_without_series(tables, record)):
        remedy = "Add a column for each, of zeros if it has none, or sum the series' columns into these with `regions`."
        errors.add(f"{origin}, key series.demand", f"it has no demand for {listing(missing)} of demand.csv. {remedy}")
    plants = [key for key in dict.fromkeys(key[:2] for key in tables.profiles) if key not in covered]
    alike = tables.hours.keys() == hours.keys()
    if plants and not alike:
        named, remedy = (
            listing([" ".join(key) for key in plants]),
            "Give as many seasons as those, or give it a series.",
        )
        errors.add(place, f"{named} has a profile only for the seasons {listing(tables.seasons)}. {remedy}")
    for season, blocks in tables.hours.items() if alike else ():
        if abs((own := sum(blocks.values())) / (length := hours[season][STEP]) - 1) > _UNLIKE_LENGTH:
            errors.warn(
                place, f"{quoted(season)} has {own:,g} hours in hours.csv, but {length:,g} here. Give its months."
            )
    profiles = {
        (*key, season, STEP): sum(
            length / sum(blocks.values()) * tables.profiles.get((*key, season, block), 1.0)
            for block, length in blocks.items()
        )
        for key in plants
        for season, blocks in tables.hours.items()
        if alike
    }
    places = dict(tables.catalogue.places)
    for table in ("demand", "profiles") if record else ():
        places[table,] = f"{origin}, key series.{table}"
    catalogue = replace(tables.catalogue, demand_cases={}, places=places)
    return replace(tables, hours=hours, demand={}, profiles=profiles, spells={}, catalogue=catalogue)


def paired_years(years: Years | None, record: Record | None, place: str, errors: ErrorLog) -> Years:
    """With the `series_years` of each. Without a `record` the hours are to be made up, so any year will do."""
    if years is None:
        names = tuple(map(str, record.years if record else _MADE_UP_YEARS[:1]))
        return Years(names, np.full(len(names), 1 / len(names)), {}, names)
    wanted, held = years.series_years or years.names, list(map(str, record.years if record else _CALENDAR_YEARS))
    lacking = [name for name in dict.fromkeys(wanted) if name not in held]
    if lacking and record is None and years.series_years is None and len(wanted) <= len(_MADE_UP_YEARS):
        wanted = tuple(map(str, _MADE_UP_YEARS[: len(wanted)]))
    elif lacking:
        have = f"The whole years in the series are {listing(held)}" if record else "Give years from 1900 to 2200"
        remedy = "Leave those rows out, or add a column series_year that names the calendar year whose hours each has."
        errors.add(place, f"there are no hours for the year {listing(lacking)}. {have}. {remedy}")
    return replace(years, series_years=wanted)


def with_steps(
    system: System,
    tables: System,
    record: Record,
    months: Seasons,
    years: Years,
    step_hours: float | None,
    origin: str,
    errors: ErrorLog,
) -> tuple[System, Chronology]:
    """A season whose length is no multiple of the step ends with a shorter one."""
    run = 1.0 if step_hours is None else 60 * step_hours / record.step_minutes
    if abs(run - round(run)) > 1e-6 or round(run) < 1:
        own = f"the series' own step of {record.step_minutes / 60:g} hours"
        errors.add(f"{origin}, key series.step_hours", f"{step_hours:g} is no multiple of {own}. Give one that is.")
        raise errors.error()
    month = np.repeat(_MONTH_OF_DAY, _MINUTES_A_DAY // record.step_minutes)
    periods = {t: np.concatenate([np.flatnonzero(month == m) for m in own]) for t, own in months.items()}
    firsts = {t: np.arange(0, len(own), round(run)) for t, own in periods.items()}
    counts = {t: np.diff(firsts[t], append=len(own)) for t, own in periods.items()}
    items = len(system.plants) + len(system.regions) + 2 * len(system.lines)
    require_size(
        origin, "outputs and flows in all years' steps", items * len(years.names) * sum(map(len, counts.values()))
    )
    rows = [record.years.index(int(year)) for year in years.series_years or ()]

    def averaged(values: Floats, season: str) -> Floats:
        return (np.add.reduceat(values[:, periods[season]], firsts[season], axis=1) / counts[season])[rows]

    def means(arrays: Mapping[tuple[str, ...], Floats]) -> dict:
        return {(*key, STEP): _mean(values, counts[key[-1]], years.probability) for key, values in arrays.items()}

    regions = Names("", record.demand)
    none = np.zeros((len(record.years), len(month)))
    demand = {
        (i, t): averaged(record.demand.get(regions.find(i) or i, none), t) for i in system.regions for t in months
    }
    profiles = {
        (*key, t): averaged(record.profiles[typed], t)
        for typed, key in _profile_keys(tables, record, origin, ErrorLog()).items()
        for t in months
    }
    starts = {t: periods[t][firsts[t]] * record.step_minutes for t in months}
    lengths = {t: counts[t] * record.step_minutes / 60 for t in months}
    return (
        replace(system, demand=means(demand), profiles={**system.profiles, **means(profiles)}),  # type: ignore[arg-type]
        Chronology(starts, lengths, demand, profiles, record, tables),
    )


def _regions_without_series(tables: System, record: Record) -> list[str]:
    loaded = {region for loads in tables.catalogue.demand_cases.values() for (region, _, _), mw in loads.items() if mw}
    return [region for region in tables.regions if region in loaded and not Names("", record.demand).find(region)]


def _mean(values: Floats, counts: Ints, probability: Floats) -> float:
    return float(probability @ values @ counts / counts.sum())


def _profile_keys(
    system: System, record: Record, origin: str, errors: ErrorLog
) -> dict[tuple[str, str], tuple[str, str]]:
    """From the record's spelling to the system's."""
    technologies, regions = technology_names(system.technologies), Names("a region of the demand", system.regions)
    keys = {}
    for technology, region in record.profiles:
        found = technologies.find(technology), regions.find(region)
        if found[0] is None or found[1] is None:
            complaint = technologies.complaint(technology) if found[0] is None else regions.complaint(region)
            errors.add(f"{origin}, key series.profiles.{technology}", complaint)
        else:
            keys[technology, region] = found[0], found[1]
    return keys
