"""Summing sites into regions, so that none is lost by mistake and no total is counted on top of its parts."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from benders_nz.files.names import fold, listing, nearest
from benders_nz.files.table import Layout, read_table
from benders_nz.kinds.study.inputs.series.dates import DAY
from benders_nz.kinds.study.inputs.series.file_request import FileRequest
from benders_nz.kinds.study.inputs.series.series import Series
from benders_nz.kinds.study.inputs.series.titles import (
    LOAD_WORDS,
    OF_A_CASE,
    OF_A_PART,
    is_total,
    matches,
    place_in,
    words,
)
from benders_nz.problem.arrays import Floats
from benders_nz.text import quoted

_TABLE = Layout(("site", "region"))
_MISSPELT = 0.75
# Publishers round each part, and some totals have losses in them.
_TOTAL_WITHIN, _WITH_LOSSES = 0.01, 0.05
_ROWS_COMPARED = 2000
_LONGEST_CODE = 3
# Two measures of one system differ by its losses, its exports or its own generation, which are less than this share.
_MEASURES_WITHIN = 0.25
NOWHERE = "none"
"""The region of the sites that are to be left out."""

Regions = Mapping[str, Sequence[str]]
"""region → the names or patterns of its sites"""


def read_regions(request: FileRequest) -> Regions:
    pairs = [(site, region) for region, sites in request.keys.regions.items() for site in sites]
    if path := request.regions_path:
        table = read_table(path, _TABLE, request.errors, request.options.hints)
        table.require_rows()
        pairs += zip(table.names("site"), table.names("region"), strict=True)
        request.errors.raise_any()
    regions, spellings = dict[str, list[str]](), {NOWHERE: NOWHERE}
    for site, region in dict.fromkeys(pairs):
        regions.setdefault(spellings.setdefault(fold(region), region), []).append(site)
    return regions


def regions_of(sites: Sequence[str], regions: Regions) -> list[list[str]]:
    """For each site, the regions that name it, or else the first with a pattern for it."""
    names = {region: set(map(fold, own)) for region, own in regions.items()}
    return [
        [region for region in regions if fold(site) in names[region]]
        or [region for region in regions if matches(site, regions[region])][:1]
        for site in sites
    ]


def with_zeros(series: Series, request: FileRequest) -> Series:
    """Apply missing = "zero". A time with no value at any site stays a gap in the load, but is 0 in a profile."""
    if request.keys.missing != "zero":
        return series
    if len(series.columns) > 1 and not request.is_profile:
        blank = np.isnan(series.values)
        return replace(series, values=np.where(blank & ~blank.all(axis=1, keepdims=True), 0, series.values))
    midnights = np.unique(series.start - (series.start + series.offset.min()) % DAY // series.step * series.step)
    start = np.add.outer(midnights, np.arange(0, DAY, series.step)).ravel()
    values = np.zeros((len(start), len(series.columns)))
    values[np.searchsorted(start, series.start)] = np.nan_to_num(series.values)
    offset = series.offset[np.searchsorted(series.start, start).clip(max=len(series.start) - 1)]
    return replace(series, values=values, start=start, offset=offset)


def find_members(
    series: Series, regions: Regions, request: FileRequest, *, by_column: bool, mean: bool
) -> dict[str, list[int]]:
    """Find the sites of each region, by their positions."""
    sites, option = series.columns, request.option("regions")
    # Where the user has not chosen each site that is added up, one may hold the others.
    unchosen = not mean and not (request.keys.columns and by_column)
    if not regions:
        kept = list(range(len(sites)))
        kept = without_totals(series, kept, request, by_column) if unchosen and not request.is_profile else kept
        return {sites[at]: [at] for at in kept}
    patterns = (x for region, own in request.keys.regions.items() if fold(region) != NOWHERE for x in own)
    request.require_matches("regions", patterns, sites, series.name, "site")
    members: dict[str, list[int]] = {region: [] for region in (*regions, NOWHERE)}
    homes = regions_of(sites, regions)
    for at, home in enumerate(homes):
        if len(home) > 1 and not request.is_profile:
            raise request.refusal(series.name, f"{option} puts {quoted(sites[at])} in {listing(home)}. Choose one.")
        for region in home:
            members[region].append(at)
    del members[NOWHERE]
    if not members or not all(members.values()):
        empty = listing([region for region in members if not members[region]]) or "every region"
        raise request.refusal(series.name, f"{option} leaves {empty} without a site. It has {listing(sites)}.")
    if left_out := [at for at, home in enumerate(homes) if not home]:
        _require_a_region(series, left_out, [at for own in members.values() for at in own], regions, request)
    for region, own in members.items():
        if unchosen and not {fold(sites[at]) for at in own} <= set(map(fold, regions[region])):
            members[region] = without_totals(series, own, request, by_column)
    return members


def summed(series: Series, members: Mapping[str, list[int]], *, mean: bool) -> Series:
    if list(members.values()) == [[at] for at in range(len(series.columns))]:
        return replace(series, columns=list(members))
    sums = [series.values[:, sites].sum(axis=1) / (len(sites) if mean else 1) for sites in members.values()]
    return replace(series, columns=list(members), values=np.column_stack(sums))


def _require_a_region(
    series: Series, others: list[int], kept: list[int], regions: Regions, request: FileRequest
) -> None:
    """Refuse a site with no region if it is load, other than a total or its parts, or if it seems misspelt."""
    if len(kept) == 1 and is_total_of(series, kept[0], others):
        return
    left_out = [series.columns[at] for at in others if not is_total_of(series, at, kept)]
    known = set(map(fold, series.columns))
    absent = [site for own in regions.values() for site in own if fold(site) not in known and not set(site) & set("*?")]
    meant = next((site for site in absent if nearest(site, left_out, _MISSPELT)), None)
    if meant or (left_out and request.is_load):
        slip = f", and the files have no {quoted(meant)}" if meant else ""
        remedy = f'Give each a region with {request.option("regions")}, or the region "{NOWHERE}" to leave it out.'
        raise request.refusal(request.name, f"no region has {listing(left_out)}{slip}. {remedy}")


def without_totals(series: Series, sites: list[int], request: FileRequest, by_column: bool) -> list[int]:
    """Leave out a site whose name and values both show it to be a total. If only one shows it, ask the user."""
    if len(sites) < 2:
        return sites
    titles = [series.columns[at] for at in sites]
    values = series.values[:: len(series.values) // _ROWS_COMPARED + 1, sites]
    values = values[~np.isnan(values).any(axis=1)]
    named = [title for title in titles if is_total(title)]
    named = [] if len(named) == len(sites) else named
    total = int(values.sum(axis=0).argmax())
    excess = np.abs(values.sum(axis=1) - 2 * values[:, total])

    def is_sum(within: float) -> bool:
        return bool(values[:, total].any() and (excess <= within * values[:, total]).mean() > 0.9)

    if is_sum(_TOTAL_WITHIN) and named == [titles[total]]:
        request.errors.warn(series.name, f"{quoted(titles[total])} is the sum of the others, so it is left out.")
        return [at for at in sites if at != sites[total]]
    if named:
        cause = f"{quoted(named[0])} may be a total"
    elif is_sum(_WITH_LOSSES) and len(sites) > 2:
        cause = f"{quoted(titles[total])} is about the sum of the others"
    elif rivals := _of_one_system(titles, values, by_column):
        cause = f"{listing(rivals)} may be measures of one system"
    else:
        return sites
    option = request.option("columns" if by_column else "regions")
    raise request.refusal(series.name, f"{cause}, and would count twice. Name each one to take with {option}.")


def is_total_of(series: Series, site: int, parts: list[int]) -> bool:
    """Whether the site is named like a total, and is no smaller than these parts together."""
    total = np.nansum(series.values[:, site]) if is_total(series.columns[site]) else -np.inf
    return bool(total >= (1 - _TOTAL_WITHIN) * np.nansum(series.values[:, parts]))


def _of_one_system(titles: list[str], values: Floats, by_column: bool) -> list[str]:
    """Find titles that seem to measure the same load: they name no distinct places, or their values move as one."""
    of_load = [title for title in titles if words(title) & LOAD_WORDS]
    places = {title: place_in(title) for title in (titles if by_column else of_load)}
    times = Counter(places.values())
    if () in times and any(not places[title] for title in of_load):
        return titles
    if alike := [title for title, place in places.items() if times[place] > 1]:
        return alike
    if len(cases := [title for title, place in places.items() if by_column and _is_a_case(place)]) > 1:
        return cases
    if len(titles) != 2 or of_load != titles or not len(values):
        return []
    is_short = all(len(word) <= _LONGEST_CODE for place in places.values() for word in place)
    if is_short or any(word.isdigit() or word in OF_A_PART for place in places.values() for word in place):
        return []
    less, more = values.T[np.argsort(values.sum(axis=0))]
    is_near = ((less <= more) & (more <= (1 + _MEASURES_WITHIN) * less)).mean() > 0.9
    return titles if is_near and (more - less).std() < less.std() / 2 else []


def _is_a_case(place: tuple[str, ...]) -> bool:
    """Whether these words name a variant and not a place: a year, a percentile, or a word such as high."""
    text = " ".join(place)
    return bool(re.fullmatch(r"(?:19|20)\d\d|p [1-9][05]", text)) or (bool(place) and set(place) <= OF_A_CASE)
