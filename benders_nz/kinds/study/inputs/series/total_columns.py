"""Totals, and second measures of one system, are kept from being added to the sites that they hold."""

import re
from collections import Counter

import numpy as np

from benders_nz.files.names import listing
from benders_nz.kinds.study.inputs.series.file_request import FileRequest
from benders_nz.kinds.study.inputs.series.series import Series
from benders_nz.kinds.study.inputs.series.titles import LOAD_WORDS, OF_A_CASE, OF_A_PART, is_total, place_in, words
from benders_nz.problem.arrays import Floats
from benders_nz.text import quoted

# Publishers round each part, and some totals have losses in them.
_TOTAL_WITHIN, _WITH_LOSSES = 0.01, 0.05
_ROWS_COMPARED = 2000
_LONGEST_CODE = 3
# Two measures of one system differ by its losses, its exports or its own generation, which are less than this share.
_MEASURES_WITHIN = 0.25


def once_each(series: Series, sites: list[int], request: FileRequest, by_column: bool) -> list[int]:
    """A total is left out if both its name and its values show it. Where only one does, the user must say."""
    if len(sites) < 2:
        return sites
    titles, values = (
        [series.columns[at] for at in sites],
        series.values[:: len(series.values) // _ROWS_COMPARED + 1, sites],
    )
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
    if named or (is_sum(_WITH_LOSSES) and len(sites) > 2):
        cause = (
            f"{quoted(named[0])} may be a total" if named else f"{quoted(titles[total])} is about the sum of the others"
        )
    elif rivals := _of_one_system(titles, values, by_column):
        cause = f"{listing(rivals)} may be measures of one system"
    else:
        return sites
    option = request.option("columns" if by_column else "regions")
    raise request.refusal(series.name, f"{cause}, and would count twice. Name each one to take with {option}.")


def is_total_of(series: Series, site: int, parts: list[int]) -> bool:
    """By its name, and since it is no less than they are together."""
    total = np.nansum(series.values[:, site]) if is_total(series.columns[site]) else -np.inf
    return bool(total >= (1 - _TOTAL_WITHIN) * np.nansum(series.values[:, parts]))


def _of_one_system(titles: list[str], values: Floats, by_column: bool) -> list[str]:
    """Regions have titles that name places, each its own. Two measures of load also rise and fall as one."""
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
    """Whether what would name its place is a year, a percentile or a word such as high."""
    text = " ".join(place)
    return bool(re.fullmatch(r"(?:19|20)\d\d|p [1-9][05]", text)) or (bool(place) and set(place) <= OF_A_CASE)
