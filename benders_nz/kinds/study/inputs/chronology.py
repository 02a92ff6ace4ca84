"""A series study's steps: its record of hours, cut into the system's seasons and paired with its weather years."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from benders_nz.files.error_log import ErrorLog, refusal
from benders_nz.files.names import Names, listing
from benders_nz.files.sizes import require_size
from benders_nz.kinds.study.inputs.record import OR_ZERO, Record
from benders_nz.kinds.study.inputs.season_days import Days
from benders_nz.kinds.study.inputs.series.series_keys import SeriesKeys
from benders_nz.kinds.study.inputs.study import STEP, Chronology, System, Years
from benders_nz.kinds.study.inputs.system import technology_names
from benders_nz.text import quoted

if TYPE_CHECKING:
    from benders_nz.problem.arrays import Floats


_MINUTES_A_DAY = 1440
# A block is dark if its share is under _DARK of its season's best, or under both _LEAST_SHARE and half that best.
_DARK, _LEAST_SHARE = 0.1, 0.05
_CALENDAR_YEARS, _MADE_UP_YEARS = range(1900, 2201), range(2001, 2201)


def in_seasons(tables: System, days: Days, record: Record | None, origin: str, errors: ErrorLog) -> System:
    """Give the system one block a season, with each profile's mean. `with_steps` adds the series later."""
    hours = {season: {STEP: 24.0 * len(own)} for season, own in days.items()}
    covered = _profile_keys(tables, record, origin, errors).values() if record else ()
    loaded = {region for loads in tables.catalogue.demand_cases.values() for (region, _, _), mw in loads.items() if mw}
    if record and (missing := [i for i in tables.regions if i in loaded and not Names("", record.demand).find(i)]):
        cause = f"it has no demand for {listing(missing)} of demand.csv, but only for {listing(list(record.demand))}."
        remedy = "Put its columns in those regions with `regions`, or add a column for each, of zeros if it has none."
        errors.add(f"{origin}, key series.demand", f"{cause} {remedy}")
    plants = [key for key in tables.profiled if key not in covered]
    alike = tables.hours.keys() == hours.keys()
    if plants and not alike:
        named = listing([" ".join(key) for key in plants])
        cause = f"{named} has a profile only for the seasons {listing(tables.seasons)}"
        errors.add(f"{origin}, key series.seasons", f"{cause}. Give the months of those, or give it a series.")
    profiles = {(*key, t, STEP): tables.mean_share(key, t) for key in plants for t in tables.seasons if alike}
    places = dict(tables.catalogue.places)
    for table in ("demand", "profiles") if record else ():
        places[table,] = f"{origin}, key series.{table}"
    catalogue = replace(tables.catalogue, demand_cases={}, places=places)
    return replace(tables, hours=hours, demand={}, profiles=profiles, spells={}, catalogue=catalogue)


def _require_no_nights(tables: System, covered: Collection[tuple[str, str]], origin: str, errors: ErrorLog) -> None:
    """Refuse a profile by block that has nights. Its mean would do for a river, but would run solar in the dark."""
    dark = []
    for plant in tables.plants:
        seasons = (tables.profile(plant.key, season) for season in tables.seasons)
        is_dark = (min(own) < max(_DARK * max(own), min(_LEAST_SHARE, max(own) / 2)) for own in seasons)
        if plant.key not in covered and plant.existing + plant.potential > 0 and any(is_dark):
            dark.append(" ".join(plant.key))
    if dark:
        cause = f"{listing(dark)} has no series, and its profile is near 0 in some blocks, whose hours are not known"
        remedy = "Give it a series under profiles, or no capacity. Made-up hours have one for wind and solar."
        errors.add(f"{origin}, key series.profiles", f"{cause}. {remedy}")


def paired_years(years: Years | None, record: Record | None, place: str, errors: ErrorLog) -> Years:
    """Give each weather year the calendar year of its hours. Without a `record`, hours are made up for any year."""
    broken = {str(year): cause for year, cause in record.broken.items()} if record else {}
    for year in (year for year in broken if years is None or year in (years.series_years or years.names)):
        remedy = f"Fill it, or name the years to use in a table of years, which needs only the column year. {OR_ZERO}"
        errors.add(place, f"{year} is not whole, since {broken[year]}. {remedy}")
    if years is None:
        names = tuple(map(str, record.years if record else _MADE_UP_YEARS[:1]))
        return Years(names, np.full(len(names), 1 / len(names)), {}, names)
    wanted, held = years.series_years or years.names, list(map(str, record.years if record else _CALENDAR_YEARS))
    lacking = [name for name in dict.fromkeys(wanted) if name not in held and name not in broken]
    if lacking and record is None and years.series_years is None and len(wanted) <= len(_MADE_UP_YEARS):
        wanted = tuple(map(str, _MADE_UP_YEARS[: len(wanted)]))
    elif lacking:
        have = f"The whole years in the series are {listing(held)}" if record else "Give years from 1900 to 2200"
        remedy = "Leave those rows out, or add a column series_year that names the calendar year whose hours each has."
        errors.add(place, f"there are no hours for the year {listing(lacking)}. {have}. {remedy}")
    return replace(years, series_years=wanted)


def _periods_in_a_step(step_hours: float | None, minutes: int, origin: str) -> int:
    run = 1.0 if step_hours is None else 60 * step_hours / minutes
    if abs(run - round(run)) > 1e-6 or round(run) < 1:
        cause = f"{step_hours:g} is no multiple of the series' own step of {minutes / 60:g} hours"
        raise refusal(f"{origin}, key series.step_hours", f"{cause}. Give one that is.")
    return round(run)


def with_steps(
    system: System,
    tables: System,
    record: Record | None,
    days: Days,
    years: Years,
    keys: SeriesKeys,
    origin: str,
    errors: ErrorLog,
) -> tuple[System, Chronology]:
    """Average the record, or made-up hours if there is none, over each step. A season may end with a shorter step."""
    minutes = record.step_minutes if record else 60
    run, a_day = _periods_in_a_step(keys.step_hours, minutes, origin), _MINUTES_A_DAY // minutes
    steps = sum(math.ceil(len(own) * a_day / run) for own in days.values())
    require_size(origin, "outputs and flows in all years' steps", system.outputs_and_flows * len(years.names) * steps)
    if record is None:
        from benders_nz.kinds.study.inputs.invented import invented_record

        warning = "the hours are made up, and are no evidence about any real system."
        errors.warn(f"{origin}, key series.made_up", warning)
        record = invented_record(tables, years.calendar_years, keys.made_up or 0, days)
    spellings = _profile_keys(tables, record, origin, ErrorLog())
    _require_no_nights(tables, spellings.values(), origin, errors)
    periods = {t: np.add.outer(own * a_day, np.arange(a_day)).ravel() for t, own in days.items()}
    firsts = {t: np.arange(0, len(own), run) for t, own in periods.items()}
    counts = {t: np.diff(firsts[t], append=len(own)) for t, own in periods.items()}
    rows = [record.years.index(int(year)) for year in years.series_years or ()]

    def averaged(values: Floats, season: str) -> Floats:
        return (np.add.reduceat(values[:, periods[season]], firsts[season], axis=1) / counts[season])[rows]

    def means(arrays: Mapping[Any, Floats]) -> dict:
        return {
            (*key, STEP): float(years.probability @ x @ counts[key[-1]] / counts[key[-1]].sum())
            for key, x in arrays.items()
        }

    regions = Names("", record.demand)
    none = np.zeros_like(next(iter(record.demand.values())))
    demand = {(i, t): averaged(record.demand.get(regions.find(i) or i, none), t) for i in system.regions for t in days}
    profiles = {(*key, t): averaged(record.profiles[typed], t) for typed, key in spellings.items() for t in days}
    starts = {t: periods[t][firsts[t]] * minutes for t in days}
    lengths = {t: counts[t] * minutes / 60 for t in days}
    system = replace(system, demand=means(demand), profiles={**system.profiles, **means(profiles)})
    return system, Chronology(starts, lengths, demand, profiles, record, tables)


def _profile_keys(
    system: System, record: Record, origin: str, errors: ErrorLog
) -> dict[tuple[str, str], tuple[str, str]]:
    """Map each (technology, region) of the record's profiles to the system's spelling of it."""
    technologies, regions = technology_names(system.technologies), Names("a region of the demand", system.regions)
    keys: dict[tuple[str, str], tuple[str, str]] = {}
    for technology, region in record.profiles:
        place = f"{origin}, key series.profiles.{technology}"
        if (name := technologies.checked(technology, place, errors)) and (i := regions.checked(region, place, errors)):
            if (name, i) in keys.values():
                errors.add(place, f"{quoted(name)} is given twice. Keep one.")
            keys[technology, region] = name, i
    return keys
