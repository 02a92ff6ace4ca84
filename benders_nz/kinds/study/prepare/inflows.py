"""The inflows of lakes, as their publishers give them, summed into the energy of each reservoir."""

from dataclasses import dataclass, replace

import numpy as np

from benders_nz.files.names import listing
from benders_nz.kinds.study.inputs.series.anomalies import odd_inflow
from benders_nz.kinds.study.inputs.series.clocks import OnClock, on_one_clock, without_duplicates
from benders_nz.kinds.study.inputs.series.dates import DAY, HOUR
from benders_nz.kinds.study.inputs.series.file_request import FileRequest
from benders_nz.kinds.study.inputs.series.gathering import by_region
from benders_nz.kinds.study.inputs.series.regions import NOWHERE, Regions, read_regions, regions_of
from benders_nz.kinds.study.inputs.series.series import Series
from benders_nz.kinds.study.inputs.series.shapes import Readings, read_files
from benders_nz.kinds.study.inputs.series.shares import number_for
from benders_nz.kinds.study.inputs.series.stamps import WEEK
from benders_nz.kinds.study.inputs.series.units import FLOW, SHARES, megawatts
from benders_nz.kinds.study.inputs.study import Factor, Plant, System
from benders_nz.kinds.study.inputs.system import region_names, technology_names
from benders_nz.problem.arrays import Floats
from benders_nz.text import quoted

_SHORTEST_MONTH, _WEEKS = 28 * DAY, 52


@dataclass(frozen=True)
class PlantEnergy:
    """The energy that came to a plant in each period of the records."""

    factor: Factor
    plant: Plant
    starts: Floats
    ends: Floats
    gwh: Floats
    """The energy of each period, or NaN where it is not known."""
    capacity: Floats | float
    """The MW by which the energy is divided. For an inflow in GWh it is 1."""


def has_odd_days(system: System) -> bool:
    """Whether the system's year has the day or two that follow 52 weeks."""
    return not (len(system.hours) == _WEEKS and np.allclose(system.season_hours, WEEK / HOUR, atol=1))


def dated_spans(times: Floats, odd_days: bool) -> tuple[Floats, Floats]:
    """When each row starts and ends. A row of whole months may be dated by any day of its first month.

    Without `odd_days`, the system's year is 52 weeks, so the last of them needs no more than seven days.
    """
    steps = np.diff(times)
    if len(steps) and steps.min() < _SHORTEST_MONTH:
        ends = times + np.median(steps)
        if np.median(steps) == WEEK:
            # Where weeks start afresh on 1 January, the 52nd has the odd days too, and a 53rd is cut short.
            years = times.astype("datetime64[m]").astype("datetime64[Y]")
            first, last = (year.astype("datetime64[m]").astype(float) for year in (years, years + 1))
            if odd_days and ((times - first) % WEEK == 0).all():
                ends = np.where(times - first >= (_WEEKS - 1) * WEEK, last, ends)
        return times, np.minimum(ends, [*times[1:], np.inf])
    months = times.astype("datetime64[m]").astype("datetime64[M]")
    length = np.diff(months).min() if len(steps) else 1
    starts, ends = (edge.astype("datetime64[m]").astype(float) for edge in (months, months + length))
    return starts, ends


def read_inflows(request: FileRequest, technology: str | None, system: System) -> list[PlantEnergy]:
    plants, odd_days = _candidates(request, technology, system), has_odd_days(system)
    regions = read_regions(request)
    parts = _in_order(read_files(request, regions), request)
    flows = [site for file, _ in parts for site, unit in zip(file.sites, file.units, strict=True) if unit == FLOW]
    request.require_matches("mw_per_cumec", request.keys.mw_per_cumec, flows, request.name)
    minutes = _lengths([part for _, part in parts], odd_days)
    parts = [
        (file, _in_mw(file, part, own, regions, request)) for (file, part), own in zip(parts, minutes, strict=True)
    ]
    lakes = list(dict.fromkeys(site for file, _ in parts for site in file.sites))
    names = region_names(system.regions)
    if not regions and len(plants) == 1 and not any(map(names.find, lakes)):
        regions = {plants[0].region: ["*"]}
    sums = (gathered := by_region(parts, regions, request)).series
    gathered.warn(odd_inflow, request.errors)
    starts, ends = dated_spans((sums.start + sums.offset.min()).astype(float), odd_days)
    records = []
    for name, values in zip(sums.columns, sums.values.T, strict=True):
        plant = _plant_in(name, [plant for plant in plants if plant.region == names.find(name)], plants, request)
        gwh = values * (ends - starts) / HOUR / 1000
        records.append(PlantEnergy("inflow_gwh", plant, starts, ends, gwh, 1.0))
    return records


def _in_order(files: list[Readings], request: FileRequest) -> list[OnClock]:
    """Sort each file's rows by time. Days, weeks and months need no clock, and need not be of one length."""
    within_days = any(len(np.unique(file.stamps.wall)) > len(np.unique(file.stamps.wall // DAY)) for file in files)
    if within_days or request.keys.step_minutes:
        return on_one_clock(files, request, DAY)
    for key in ("times_mark", "timezone"):
        if getattr(request.keys, key) not in (None, "start"):
            raise request.refusal(request.name, f"days, weeks and months need no clock. Remove {request.option(key)}.")
    parts = []
    for file in files:
        days = file.stamps.wall // DAY * DAY
        # "Week ending" names the week's last day.
        if file.stamps.ends and len(steps := np.diff(np.unique(days))) and np.median(steps) == WEEK:
            days = days - WEEK + DAY
        parts.append(without_duplicates(file, days, 0 * days, DAY, request, in_utc=False))
    return parts


def _lengths(parts: list[Series], odd_days: bool) -> list[Floats]:
    """The minutes of each part's rows."""
    if any(part.step < DAY for part in parts):
        return [np.full(len(part.start), float(part.step)) for part in parts]
    times = np.unique(np.concatenate([part.start for part in parts]))
    starts, ends = dated_spans(times.astype(float), odd_days)
    return [(ends - starts)[np.searchsorted(times, part.start)] for part in parts]


def _in_mw(file: Readings, part: Series, minutes: Floats, regions: Regions, request: FileRequest) -> Series:
    """Convert each lake's inflow to MW. A lake that goes to no region needs no unit."""
    values, homes = part.values.copy(), regions_of(file.sites, regions)
    for at, (site, unit) in enumerate(zip(file.sites, file.units, strict=True)):
        if regions and homes[at] in ([], [NOWHERE]):
            continue
        if unit is None or unit in SHARES:
            remedy = f"Give it, as with {request.setting('unit', 'GWh')}, MW or {FLOW}."
            raise request.refusal(request.name, f"nothing shows the unit of {quoted(site)}. {remedy}")
        if (power := number_for(site, request.keys.mw_per_cumec) if unit == FLOW else megawatts(unit, minutes)) is None:
            remedy = f"Give the power of its stations, as with {request.setting('mw_per_cumec', f'{site}=1.5')}."
            raise request.refusal(request.name, f"{quoted(site)} is a flow of water. {remedy}")
        values[:, at] *= power
    return replace(part, values=values)


def _candidates(request: FileRequest, technology: str | None, system: System) -> list[Plant]:
    """Find the plants of that technology, or else those with a lake. Prefer existing plants, and avoid pumped ones."""
    plants = [plant for plant in system.plants if plant.kind != "battery" and plant.existing + plant.potential]
    if technology is None:
        lakes = [plant for plant in plants if plant.storage_gwh is not None and plant.existing]
        return [plant for plant in lakes if plant.kind != "pumped"] or lakes
    known = technology_names(system.technologies)
    if (name := known.find(technology)) is None:
        raise request.refusal("--technology", known.complaint(technology))
    own = [plant for plant in plants if plant.technology == name]
    return [plant for plant in own if plant.existing] or own


def _plant_in(region: str, here: list[Plant], plants: list[Plant], request: FileRequest) -> Plant:
    if len(here) == 1:
        return here[0]
    if here or not plants:
        cause = f"{quoted(region)} has several reservoirs" if here else "no existing plant is known to take the inflows"
        raise request.refusal(request.name, f"{cause}. Name one that has capacity with --technology.")
    homes, example = listing(list(dict.fromkeys(plant.region for plant in plants))), f"{plants[0].region}={region}"
    remedy = f"Put each lake in one of {homes}, as with {request.setting('regions', example)}."
    raise request.refusal(request.name, f"{quoted(region)} is not a region with a reservoir. {remedy}")
