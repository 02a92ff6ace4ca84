"""Reading the load in MW and each profile as shares, by region, on one clock and in the same steps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from benders_nz.files.error_log import ErrorLog
from benders_nz.files.names import listing
from benders_nz.files.sizes import require_size
from benders_nz.kinds.study.inputs.series.anomalies import Anomaly, is_solar, odd_hours, odd_load, odd_output
from benders_nz.kinds.study.inputs.series.clocks import OnClock, on_one_clock
from benders_nz.kinds.study.inputs.series.dates import DAY, HOUR, as_text
from benders_nz.kinds.study.inputs.series.file_request import FileRequest, SeriesOptions
from benders_nz.kinds.study.inputs.series.gaps import lack
from benders_nz.kinds.study.inputs.series.regions import Regions, find_members, read_regions, summed, with_zeros
from benders_nz.kinds.study.inputs.series.series import Series, in_common_steps, merged, require_one_clock, some
from benders_nz.kinds.study.inputs.series.series_keys import SeriesFile
from benders_nz.kinds.study.inputs.series.shapes import Readings, read_files
from benders_nz.kinds.study.inputs.series.shares import Existing, as_shares
from benders_nz.kinds.study.inputs.series.titles import place_in, words
from benders_nz.kinds.study.inputs.series.units import FLOW, SHARES, megawatts
from benders_nz.problem.arrays import Floats
from benders_nz.text import quoted

# A lone column with such a title, or one that the user picks, goes to a system's only region.
_NO_PLACE = {"national", "share", "cf", "factor", "all"}
_MOST_WARNINGS = 5


@dataclass(frozen=True)
class Gathered:
    """A series by region, and where its values came from."""

    series: Series
    sites: list[list[str]]
    """The sites that were summed into each region."""
    parts: Sequence[OnClock]

    def warn(self, check: Callable[[Floats], Anomaly], errors: ErrorLog) -> None:
        series = self.series
        columns = map(np.ascontiguousarray, series.values.T)
        found = ((at, check(values)) for at, values in enumerate(columns) if not np.isnan(values).all())
        for column, (period, complaint) in islice(((at, odd) for at, odd in found if odd), _MOST_WARNINGS):
            what = f"at {as_text(series.wall[period])}, {quoted(series.columns[column])} {complaint}"
            errors.warn(self._place(int(series.start[period]), self.sites[column]), f"{what}. It is taken as given.")

    def _place(self, time: int, sites: list[str]) -> str:
        """Name the cell with the largest of these sites' values at that time."""
        cells = [
            (abs(part.values[at, site]), file.place(int(at), int(site)))
            for file, part in self.parts
            for at in np.flatnonzero((part.start <= time) & (time < part.start + part.step))
            for site in np.flatnonzero(np.isin(part.columns, sites) & ~np.isnan(part.values[at]))
        ]
        return max(cells)[1] if cells else self.series.name


def gather(
    demand: Sequence[SeriesFile],
    profiles: Mapping[str, Sequence[SeriesFile]],
    options: SeriesOptions,
    errors: ErrorLog,
    longest: int,
    existing: Existing | None = None,
) -> tuple[Series, dict[str, Series]]:
    """Read the load, whose step may not pass `longest` minutes, and the profiles. `existing` MW divide them."""
    for_load = [FileRequest(keys, options, errors) for keys in demand]
    base = replace(for_load[0], by_plants=existing is not None)
    for_profiles = {name: [base.for_profile(name, keys) for keys in files] for name, files in profiles.items()}
    for requests in (for_load, *for_profiles.values()):
        # A file that is absent or too large is refused before any other is parsed.
        size = sum(path.stat().st_size for request in requests for path in request.paths)
        require_size(requests[0].name, "bytes in a series", size)
    load = merged([_read_load(request, longest) for request in for_load], for_load[0])
    series = [load] + [
        merged([_read_profile(request, load, existing) for request in requests], requests[0])
        for requests in for_profiles.values()
    ]
    require_one_clock(series, for_load[0])
    if changing := next((each for each in series if each.offset.any() and not each.in_utc), None):
        series = [_on_clock_of(each, changing, errors) for each in series]
    load, *shares = in_common_steps(series)
    return load, dict(zip(profiles, shares, strict=True))


def by_region(parts: Sequence[OnClock], regions: Regions, request: FileRequest, *, mean: bool = False) -> Gathered:
    """Sum the sites into regions, or average them if `mean`. Without `regions`, each site is a region."""
    series = with_zeros(merged([part for _, part in parts], request), request)
    members = find_members(series, regions, request, by_column=parts[0][0].by_column, mean=mean)
    if request.is_load and not request.options.study:
        _require_every_site(series, [at for own in members.values() for at in own], request)
    sites = [[series.columns[at] for at in own] for own in members.values()]
    return Gathered(summed(series, members, mean=mean), sites, parts)


def _require_every_site(series: Series, sites: list[int], request: FileRequest) -> None:
    """Refuse long gaps at one site, since `blocks` would drop those periods and all the other sites' load."""
    if not (blank := np.isnan(series.values)).any():
        return
    blank = blank[:, sites]
    blank &= ~blank.all(axis=1, keepdims=True)
    if lacking := lack(blank.max(axis=1), series.step):
        absent = listing([series.columns[sites[at]] for at in np.flatnonzero(blank.any(axis=0))])
        remedy = f"Fill them in or, if they were not in service then, add {request.setting('missing', 'zero')}."
        raise request.refusal(series.name, f"beside its other sites, it lacks {lacking} for {absent}. {remedy}")


def _read_load(request: FileRequest, longest: int) -> Series:
    series = (gathered := _read(request, longest)[0]).series
    require_size(series.name, "regions", len(series.columns))
    if (series.values < 0).any():
        row, column = np.argwhere(series.values < 0)[0]
        cause = f"the load of {quoted(series.columns[column])} is negative at {as_text(series.wall[row])}"
        remedy = f'Put generators in the region "none" with {request.option("regions")}.'
        raise request.refusal(series.name, f"{cause}. {remedy}")
    gathered.warn(odd_load, request.errors)
    return series


def _read_profile(request: FileRequest, load: Series, existing: Existing | None) -> Series:
    gathered, regions, are_shares = _read(request, DAY)
    series, title = gathered.series, gathered.series.columns[0]
    is_placeless = words(" ".join(place_in(f"{title} "))) <= _NO_PLACE | words(request.subject)
    is_picked = request.keys.columns and request.keys.columns != ("*",)
    if len(series.columns) == len(load.columns) == 1 and not regions and (is_placeless or is_picked):
        if not is_picked and {is_solar(title), is_solar(request.subject)} == {True, False}:
            remedy = f"Give the right file, or name that column with {request.option('columns')}."
            cause = f"its column is {quoted(title)}, but it is for {request.subject}"
            raise request.refusal(series.name, f"{cause}. {remedy}")
        series = replace(series, columns=load.columns)
    series = as_shares(series, request, existing, are_shares=are_shares)
    gathered = replace(gathered, series=series)
    gathered.warn(odd_output, request.errors)
    # Files that are all in UTC do not show the local noon, and a study in steps of half a day has no night.
    is_local = not load.in_utc or load.offset.any() or request.options.timezone
    if is_local and load.in_utc == series.in_utc and min(load.step, series.step) < DAY / 2:
        # A step of half a day or more has no nights, so it is treated as if it were at midnight.
        middles = (series.start + load.offset.min() + series.step // 2) * (series.step < DAY / 2)
        gathered.warn(lambda shares: odd_hours(shares, middles, request.subject), request.errors)
    return series


def _read(request: FileRequest, longest: int) -> tuple[Gathered, Regions, bool]:
    """Read a series by region. Also return the user's regions, and whether the values are shares of capacity."""
    regions = read_regions(request)
    parts = on_one_clock(read_files(request, regions), request, longest)
    parts = [(file, _scaled(file, part, request)) for file, part in parts]
    are_shares = {unit for file, _ in parts for unit in file.units} <= {*SHARES, *[None] * request.in_shares}
    gathered = by_region(parts, regions, request, mean=are_shares)
    if days := [as_text(time)[:10] for time in gathered.series.clock_changes]:
        request.errors.warn(gathered.series.name, f"the clocks changed on {some(days)}. Each period counts once.")
    return gathered, regions, are_shares


def _scaled(file: Readings, series: Series, request: FileRequest) -> Series:
    factors = []
    for unit in file.units:
        if unit is None and file.may_be_energy and series.step != HOUR and not request.in_shares:
            cause = f"nothing shows whether it is power, or energy in each {series.step} minutes"
            raise request.refusal(file.name, f"{cause}. Give the unit, as with {request.setting('unit', 'MWh')}.")
        if unit == FLOW or (unit in SHARES and not request.is_profile):
            raise request.refusal(file.name, f"{unit} will not do here. Give {request.option('unit')} one such as MW.")
        factors.append(SHARES.get(unit or "share") or megawatts(unit or "MW", series.step))
    return series if set(factors) == {1} else replace(series, values=series.values * factors)


def _on_clock_of(series: Series, changing: Series, errors: ErrorLog) -> Series:
    """Put a series with no clock changes on the other's clock, if it skips the same hours. If not, leave it."""
    if series.offset.any() or series.step > HOUR:
        return series
    forward = [time + added for time, added in changing.clock_changes.items() if added < 0]
    back = [time for time, added in changing.clock_changes.items() if added > 0]
    skips = any(series.start[0] < time < series.start[-1] for time in forward)
    if np.isin(forward if skips else back, series.start).any():
        errors.warn(series.name, "its clock never changes, but another file's does. It is taken as standard time.")
        return series
    nearest = np.searchsorted(np.maximum.accumulate(changing.wall), series.start).clip(max=len(changing.offset) - 1)
    offset = changing.offset[nearest]
    _, first = np.unique(series.start - offset, return_index=True)
    return replace(series, start=series.start - offset, offset=offset).take(first)
