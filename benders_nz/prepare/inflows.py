"""The inflows of lakes, as their publishers give them, summed into the energy of each reservoir."""

from dataclasses import dataclass, replace

import numpy as np

from benders_nz.inputs.names import listing
from benders_nz.inputs.series.clocks import on_one_clock, without_duplicates
from benders_nz.inputs.series.dates import DAY, HOUR
from benders_nz.inputs.series.file_request import FileRequest
from benders_nz.inputs.series.regions import by_region, read_regions
from benders_nz.inputs.series.series import Series, merged
from benders_nz.inputs.series.shapes import Readings, read_files
from benders_nz.inputs.series.shares import number_for
from benders_nz.inputs.series.stamps import WEEK
from benders_nz.inputs.series.titles import matches
from benders_nz.inputs.series.units import FLOW, SHARES, is_energy, megawatts
from benders_nz.inputs.study import Factor, Plant, System
from benders_nz.inputs.system import region_names, technology_names
from benders_nz.problem.arrays import Floats
from benders_nz.text import quoted

_SHORTEST_MONTH = 28 * DAY


@dataclass(frozen=True)
class PlantEnergy:
    """What a plant had in each period of the records."""

    factor: Factor
    plant: Plant
    starts: Floats
    ends: Floats
    gwh: Floats
    """NaN where it is not known."""
    capacity: Floats | float


def dated_spans(times: Floats) -> tuple[Floats, Floats]:
    """When each row starts and ends. A row of whole months may be dated by any day of its first month."""
    steps = np.diff(times)
    if len(steps) and steps.min() < _SHORTEST_MONTH:
        ends = times + np.median(steps)
        if np.median(steps) == WEEK:
            # Where weeks start afresh on 1 January, the 52nd has the odd days too, and a 53rd is cut short.
            years = times.astype("datetime64[m]").astype("datetime64[Y]")
            first, last = (year.astype("datetime64[m]").astype(float) for year in (years, years + 1))
            if ((times - first) % WEEK == 0).all():
                ends = np.where(times - first >= 51 * WEEK, last, ends)
        return times, np.minimum(ends, [*times[1:], np.inf])
    months = times.astype("datetime64[m]").astype("datetime64[M]")
    length = np.diff(months).min() if len(steps) else 1
    starts, ends = (edge.astype("datetime64[m]").astype(float) for edge in (months, months + length))
    return starts, ends


def read_inflows(request: FileRequest, technology: str | None, system: System) -> list[PlantEnergy]:
    plants = _candidates(request, technology, system)
    regions = read_regions(request)
    wanted = [site for sites in regions.values() for site in sites]
    files = read_files(request, wanted)
    lakes = merged(_in_order(files, request), request)
    starts, ends = dated_spans((lakes.start + lakes.lead.min()).astype(float))
    units = {site: unit for file in files for site, unit in zip(file.sites, file.units, strict=True)}
    gwh = [
        values * _gwh(site, units[site], ends - starts, request) if not wanted or matches(site, wanted) else values
        for site, values in zip(lakes.columns, lakes.values.T, strict=True)
    ]
    names = region_names(system.regions)
    if not regions and len(plants) == 1 and not any(map(names.find, lakes.columns)):
        regions = {plants[0].region: ["*"]}
        if len(lakes.columns) > 1:
            home = quoted(" ".join(plants[0].key))
            request.errors.warn(request.name, f"the inflows of {listing(lakes.columns)} all go to {home}.")
    sums = by_region(replace(lakes, values=np.column_stack(gwh)), regions, request, by_column=files[0].by_column)
    records = []
    for name, values in zip(sums.columns, sums.values.T, strict=True):
        plant = _plant_in(name, [plant for plant in plants if plant.region == names.find(name)], plants, request)
        records.append(PlantEnergy("energy", plant, starts, ends, values, plant.existing))
    return records


def _in_order(files: list[Readings], request: FileRequest) -> list[Series]:
    """Days, weeks and months need no clock, and need not be of one length."""
    if any(len(np.unique(file.stamps.wall % DAY)) > 2 for file in files):
        return [series for _, series in on_one_clock(files, request, DAY)]
    days = [(file, file.stamps.wall // DAY * DAY) for file in files]
    return [without_duplicates(file, day, 0 * day, DAY, request, in_utc=False) for file, day in days]


def _gwh(site: str, unit: str | None, minutes: Floats, request: FileRequest) -> Floats | float:
    """The energy of one unit in each period."""
    if unit is None or unit in SHARES:
        remedy = f"Give it, as with {request.setting('unit', 'GWh')}, MW or {FLOW}."
        raise request.refusal(request.name, f"nothing shows the unit of {quoted(site)}. {remedy}")
    if is_energy(unit):
        return megawatts(unit, HOUR) / 1000
    if (power := number_for(site, request.keys.mw_per_cumec) if unit == FLOW else megawatts(unit, HOUR)) is None:
        remedy = f"Give the power of its stations, as with {request.setting('mw_per_cumec', f'{site}=1.5')}."
        raise request.refusal(request.name, f"{quoted(site)} is a flow of water. {remedy}")
    return power * minutes / HOUR / 1000


def _candidates(request: FileRequest, technology: str | None, system: System) -> list[Plant]:
    """The plants of that technology, or else those with a reservoir."""
    plants = [plant for plant in system.plants if plant.kind != "battery" and plant.existing]
    if technology is None:
        return [plant for plant in plants if plant.storage_gwh is not None]
    known = technology_names(system.technologies)
    if (name := known.find(technology)) is None:
        raise request.refusal("--technology", known.complaint(technology))
    return [plant for plant in plants if plant.technology == name]


def _plant_in(region: str, here: list[Plant], plants: list[Plant], request: FileRequest) -> Plant:
    if len(here) == 1:
        return here[0]
    if here or not plants:
        cause = f"{quoted(region)} has several reservoirs" if here else "no existing plant is known to take the inflows"
        raise request.refusal(request.name, f"{cause}. Name one that has capacity with --technology.")
    homes, example = listing(list(dict.fromkeys(plant.region for plant in plants))), f"{plants[0].region}={region}"
    remedy = f"Put each lake in one of {homes}, as with {request.setting('regions', example)}."
    raise request.refusal(request.name, f"{quoted(region)} is not a region with a reservoir. {remedy}")
