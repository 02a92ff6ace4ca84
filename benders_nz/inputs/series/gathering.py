"""The load in MW and each profile as shares, from all their files, by region and on the same clock."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from benders_nz.inputs.error_log import ErrorLog
from benders_nz.inputs.series.clocks import on_one_clock
from benders_nz.inputs.series.dates import HOUR, as_text
from benders_nz.inputs.series.file_request import FileRequest, SeriesOptions
from benders_nz.inputs.series.regions import by_region, read_regions
from benders_nz.inputs.series.series import Series, merged, require_one_clock, some
from benders_nz.inputs.series.series_keys import SeriesFile
from benders_nz.inputs.series.shapes import Readings, read_files
from benders_nz.inputs.series.shares import Existing, as_shares
from benders_nz.inputs.series.titles import quantities, words
from benders_nz.inputs.series.units import FLOW, SHARES, megawatts
from benders_nz.inputs.sizes import require_size
from benders_nz.text import quoted

# A lone column with such a title, or one that the user picks, goes to a system's only region.
_NO_PLACE = {
    "electricity",
    "national",
    "output",
    "power",
    "value",
    "share",
    "cf",
    "capacity",
    "factor",
    "all",
    "mw",
    "kw",
}


def gather(
    demand: Sequence[SeriesFile],
    profiles: Mapping[str, Sequence[SeriesFile]],
    options: SeriesOptions,
    errors: ErrorLog,
    longest: int,
    existing: Existing | None = None,
) -> tuple[Series, dict[str, Series]]:
    """No step may pass `longest` minutes. With `existing`, the profiles' files are in MW."""
    for_load = [FileRequest(keys, options, errors) for keys in demand]
    for_profiles = {
        technology: [FileRequest(keys, options, errors, technology, is_profile=True) for keys in files]
        for technology, files in profiles.items()
    }
    for requests in (for_load, *for_profiles.values()):
        # A file that is absent or too large is refused before any other is parsed.
        size = sum(path.stat().st_size for request in requests for path in request.paths)
        require_size(requests[0].name, "bytes in a series", size)
    load = merged([_read_load(request, longest) for request in for_load], for_load[0])
    shares = {
        technology: merged([_read_profile(request, longest, load, existing) for request in requests], requests[0])
        for technology, requests in for_profiles.items()
    }
    require_one_clock([load, *shares.values()], for_load[0])
    changing = next((each for each in (load, *shares.values()) if each.lead.any() and not each.in_utc), None)
    if changing is None:
        return load, shares
    return _beside(load, changing, errors), {name: _beside(each, changing, errors) for name, each in shares.items()}


def _read_load(request: FileRequest, longest: int) -> Series:
    series, _ = _read(request, longest)
    require_size(series.name, "regions", len(series.columns))
    if (series.values < 0).any():
        row, column = np.argwhere(series.values < 0)[0]
        cause = f"the load of {quoted(series.columns[column])} is negative at {as_text(series.wall[row])}"
        raise request.refusal(series.name, f"{cause}. Leave generators out of {request.option('regions')}.")
    return series


def _read_profile(request: FileRequest, longest: int, load: Series, existing: Existing | None) -> Series:
    series, in_mw = _read(request, longest, has_capacity=bool(request.keys.capacity) or existing is not None)
    title = series.columns[0]
    is_placeless = words(title) and words(title) <= _NO_PLACE | quantities(title) | words(request.subject)
    is_picked = request.keys.columns and request.keys.columns != ("*",)
    if len(series.columns) == len(load.columns) == 1 and not request.keys.regions and (is_placeless or is_picked):
        series = replace(series, columns=load.columns)
    return as_shares(series, request, existing, in_mw=in_mw)


def _read(request: FileRequest, longest: int, *, has_capacity: bool = True) -> tuple[Series, bool]:
    """The series by region, and whether its files name a unit of power or energy."""
    regions = read_regions(request)
    files = read_files(request, [site for sites in regions.values() for site in sites])
    series = merged([_scaled(file, part, request) for file, part in on_one_clock(files, request, longest)], request)
    if changes := series.clock_changes:
        days = some([as_text(time)[:10] for time in changes])
        request.errors.warn(series.name, f"the clocks changed on {days}. Each period counts once.")
    series = by_region(series, regions, request, by_column=files[0].by_column, mean=not has_capacity)
    return series, any(unit not in (None, *SHARES) for file in files for unit in file.units)


def _scaled(file: Readings, series: Series, request: FileRequest) -> Series:
    factors = []
    for unit in file.units:
        if unit is None and file.may_be_energy and series.step != HOUR and not request.is_profile:
            cause = f"nothing shows whether it is power, or energy in each {series.step} minutes"
            raise request.refusal(file.name, f"{cause}. Give the unit, as with {request.setting('unit', 'MWh')}.")
        if unit == FLOW or (unit in SHARES and not request.is_profile):
            raise request.refusal(file.name, f"{unit} will not do here. Give {request.option('unit')} one such as MW.")
        factors.append(SHARES.get(unit or "share") or megawatts(unit or "MW", series.step))
    return series if set(factors) == {1} else replace(series, values=series.values * factors)


def _beside(series: Series, changing: Series, errors: ErrorLog) -> Series:
    """A file whose clock shows no change keeps standard time, unless its dates suit the other's clock."""
    if series.lead.any():
        return series
    forward = [time + added for time, added in changing.clock_changes.items() if added < 0]
    back = [time for time, added in changing.clock_changes.items() if added > 0]
    skips = any(series.start[0] < time < series.start[-1] for time in forward)
    if np.isin(forward if skips else back, series.start).any():
        errors.warn(series.name, "its clock never changes, but another file's does. It is taken as standard time.")
        return series
    nearest = np.searchsorted(np.maximum.accumulate(changing.wall), series.start).clip(max=len(changing.lead) - 1)
    lead = changing.lead[nearest]
    _, first = np.unique(series.start - lead, return_index=True)
    return replace(series, start=series.start - lead, lead=lead).take(first)
