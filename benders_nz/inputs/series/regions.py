"""Sites summed into regions, and totals kept from being counted twice."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from benders_nz.inputs.files import expanded
from benders_nz.inputs.names import fold, listing, suggestion
from benders_nz.inputs.series.file_request import FileRequest
from benders_nz.inputs.series.series import Series
from benders_nz.inputs.series.titles import is_total, matches
from benders_nz.inputs.table import Layout, read_table
from benders_nz.text import quoted

_TABLE = Layout(("site", "region"))
# Publishers round each part, and some totals have losses in them.
_TOTAL_WITHIN = 0.01
_ROWS_COMPARED = 2000

Regions = Mapping[str, Sequence[str]]
"""region → the names or patterns of its sites"""


def read_regions(request: FileRequest) -> Regions:
    regions = {region: list(sites) for region, sites in request.keys.regions.items()}
    if request.keys.regions_file:
        path = request.options.folder / expanded(request.keys.regions_file)
        table = read_table(path, _TABLE, request.errors, request.options.hints)
        table.require_rows()
        for site, region in dict.fromkeys(zip(table.names("site"), table.names("region"), strict=True)):
            regions.setdefault(region, []).append(site)
        request.errors.raise_any()
    return regions


def by_region(series: Series, regions: Regions, request: FileRequest, *, by_column: bool, mean: bool = False) -> Series:
    """Without `regions`, each site is one. `by_column` says that the sites were columns.

    Shares of capacity have a `mean`, and not a sum.
    """
    if request.keys.missing == "zero":
        blank = np.isnan(series.values)
        series = replace(series, values=np.where(blank & ~blank.all(axis=1, keepdims=True), 0, series.values))
    if regions:
        members = _members(series, regions, request, by_column)
    else:
        sites = list(range(len(series.columns)))
        members = {series.columns[at]: [at] for at in _without_total(series, sites, request, by_column)}
    _warn_of_absent_sites(series, [at for sites in members.values() for at in sites], request)
    if not regions and len(members) == len(series.columns):
        return series
    if mean and (several := [region for region, sites in members.items() if len(sites) > 1]):
        request.errors.warn(series.name, f"the shares of the sites of {listing(several)} are averaged, all alike.")
    sums = [series.values[:, sites].sum(axis=1) / (len(sites) if mean else 1) for sites in members.values()]
    return replace(series, columns=list(members), values=np.column_stack(sums))


def _members(series: Series, regions: Regions, request: FileRequest, by_column: bool) -> dict[str, list[int]]:
    """A site goes to the region that names it, or else to the first with a pattern for it."""
    sites, option = series.columns, request.option("regions")
    for pattern in (pattern for patterns in request.keys.regions.values() for pattern in patterns):
        if not any(matches(site, [pattern]) for site in sites):
            raise request.refusal(
                series.name, f"{option} names no site: {quoted(pattern)}. {suggestion(pattern, sites)}"
            )
    names = {region: set(map(fold, patterns)) for region, patterns in regions.items()}
    members: dict[str, list[int]] = {region: [] for region in regions}
    matched, left_out = set(), []
    for at, site in enumerate(sites):
        homes = [region for region in regions if fold(site) in names[region]]
        if len(homes) > 1 and not request.is_profile:
            raise request.refusal(series.name, f"{option} puts {quoted(site)} in {listing(homes)}. Choose one.")
        if not homes and (homes := [region for region in regions if matches(site, regions[region])][:1]):
            matched.update(homes)
        for region in homes:
            members[region].append(at)
        left_out += [site] * (not homes)
    if empty := [region for region in regions if not members[region]]:
        raise request.refusal(series.name, f"{option} leaves {listing(empty)} without a site. It has {listing(sites)}.")
    if left_out and not request.is_profile:
        request.errors.warn(series.name, f"sites in no region are left out: {listing(left_out)}.")
    return {
        name: _without_total(series, ats, request, by_column) if name in matched else ats
        for name, ats in members.items()
    }


def _without_total(series: Series, sites: list[int], request: FileRequest, by_column: bool) -> list[int]:
    """A total is left out if both its name and its values show it. Where only one does, the user must say."""
    if request.is_profile or len(sites) < 2 or (request.keys.columns and by_column):
        return sites
    values = series.values[:: len(series.values) // _ROWS_COMPARED + 1, sites]
    values = values[~np.isnan(values).any(axis=1)]
    named = [at for at in sites if is_total(series.columns[at])]
    named = [] if len(named) == len(sites) else named
    total = sites[int(values.sum(axis=0).argmax())]
    part = values[:, sites.index(total)]
    agrees = np.abs(values.sum(axis=1) - 2 * part) <= _TOTAL_WITHIN * part
    is_sum = part.any() and agrees.mean() > 0.9
    if is_sum and named == [total]:
        request.errors.warn(
            series.name, f"{quoted(series.columns[total])} is the sum of the others, so it is left out."
        )
        return [at for at in sites if at != total]
    if named or (is_sum and len(sites) > 2):
        name = quoted(series.columns[named[0] if named else total])
        cause = f"{name} may be a total" if named else f"{name} equals the sum of the others"
        option = request.option("columns" if by_column else "regions")
        raise request.refusal(series.name, f"{cause}, and would count twice. Name each one to take with {option}.")
    return sites


def _warn_of_absent_sites(series: Series, sites: Sequence[int], request: FileRequest) -> None:
    """Sites open and close, and a publisher then leaves them out."""
    blank = np.isnan(series.values)[:, sites]
    lacking = (blank & ~blank.all(axis=1, keepdims=True)).sum(axis=0) * series.step >= 24 * 60
    if absent := [series.columns[at] for at, lacks in zip(sites, lacking, strict=True) if lacks]:
        remedy = f"If they were not in service then, add {request.setting('missing', 'zero')}."
        request.errors.warn(series.name, f"{listing(absent)} lack days that other sites have. {remedy}")
