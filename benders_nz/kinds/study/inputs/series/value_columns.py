"""Which columns hold the series, and in which units. Any doubt that could change the energy is an error."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from benders_nz.errors import InputError
from benders_nz.files.names import fold, listing
from benders_nz.files.table import CONTROL, REMARKS
from benders_nz.kinds.study.inputs.series.sheet import Sheet, Texts
from benders_nz.kinds.study.inputs.series.titles import (
    LOAD_WORDS,
    OF_A_CASE,
    OF_A_PART,
    SITE_TITLES,
    UNIT_TITLES,
    is_code,
    is_price,
    matches,
    may_be_no_site,
    place_in,
    quantities,
    squashed,
    words,
)
from benders_nz.kinds.study.inputs.series.units import find_unit, units_in
from benders_nz.problem.arrays import Floats
from benders_nz.text import quoted

_MISSING = (-99, -999, -9999)
_BRACKETS = re.compile(r"[(\[（]([^()\[\]（）]+)[)\]）]")
_NO_UNIT = re.compile(
    r"[A-Z][a-z]{3}.*|[A-Z]{2}(?:-[A-Z]+)*|UTC|GMT|[A-Z]+[SD]T|"
    r"USA|NSW|QLD|VIC|TAS|NEM|PJM|ERCOT|[A-Z]+ISO|[^\d]+ [^\d]+"
)
"""A name such as Auckland, the code of a country or a market, or a phrase such as "sent out"."""
_OF_A_UNIT = {"unit", "units", "per", "tonnes", "tons", "thousand", "million", "billion"}


def find_value_columns(
    sheet: Sheet, taken: Collection[int | None], doubtful: Collection[int], sites: Collection[str] | None
) -> list[int]:
    """Find the columns of values among those not `taken`. The `doubtful` ones may be parts of the time.

    `sites` has the patterns of those that go into regions, if any do. It is None if the sites are in rows.
    """
    free = [at for at in range(len(sheet.titles)) if at not in taken]
    for at in free:
        if not sheet.titles[at] and not sheet.is_empty(at):
            column = sheet.texts(at)
            cell = next(index for index, text in enumerate(column.cells) if text)
            remedy = "Name the column, or remove the cell. A number or name with a comma in it needs quotes."
            raise sheet.refusal(column.row_of(cell), at, f"{quoted(column.cells[cell])} has no header. {remedy}")
    free = [at for at in free if sheet.titles[at]]
    patterns = sheet.request.keys.columns
    columns = _named(sheet, free, patterns) if patterns else _evident(sheet, free, doubtful, sites)
    seen: set[str] = set()
    for at in columns:
        if fold(sheet.titles[at]) in seen:
            raise sheet.refusal(None, at, "the column appears twice. Keep one of them.")
        if CONTROL.search(sheet.titles[at]):
            raise sheet.refusal(None, at, "the header has a control character. Remove it.")
        seen.add(fold(sheet.titles[at]))
    return columns


def _named(sheet: Sheet, free: Sequence[int], patterns: Sequence[str]) -> list[int]:
    filled = [at for at in free if sheet.has_numbers(at) or sheet.titles[at] in patterns]
    titles = [sheet.titles[at] for at in filled]
    sheet.request.require_matches("columns", patterns, titles, sheet.place(), "column of numbers")
    return [at for at in filled if matches(sheet.titles[at], patterns)]


def _evident(sheet: Sheet, free: Sequence[int], doubtful: Collection[int], sites: Collection[str] | None) -> list[int]:
    titles, request = sheet.titles, sheet.request
    numeric, exact = [at for at in free if sheet.has_numbers(at)], set(map(fold, sites or ()))
    named = [at for at in numeric if fold(titles[at]) in exact]
    numeric = [at for at in numeric if at in named or not is_price(titles[at])]
    unsure = [at for at in numeric if at not in named and (at in doubtful or may_be_no_site(titles[at]))]
    columns = [at for at in numeric if at not in unsure]
    if not columns:
        remedy = f"Give one for each region, or name it with {request.option('columns')}."
        raise sheet.refusal(None, None, f"no column holds numbers of power or energy. {remedy}")
    wanted = [at for at in columns if at in named or matches(titles[at], sites or ())]
    for at in unsure if sites is not None else ():
        if (request.is_load or not wanted or matches(titles[at], sites or ())) and not _is_no_site(sheet, at, columns):
            only, every = (request.setting("columns", pattern) for pattern in (titles[columns[0]], "*"))
            remedy = f"Name the columns to take, as with {only}, or take all with {every}."
            cause = "nothing shows whether this is a site, or a price, a code or a time"
            raise sheet.refusal(None, at, f"{cause}. {remedy}")
    if wanted:
        _require_one_quantity(sheet, [at for at in wanted if at not in named])
        # Also read the sites that may have been left out by mistake, so that they can be reported.
        places = {(), *(place_in(titles[at]) for at in wanted)}
        may_slip = request.is_load or request.keys.regions_file
        return [at for at in columns if at in wanted or (may_slip and place_in(titles[at]) not in places)]
    others = [at for at in free if at not in columns and fold(titles[at]) not in REMARKS]
    if ignored := [titles[at] for at in others if not _holds_units(sheet, at)]:
        request.errors.warn(request.name, f"columns of words, prices or nothing are ignored: {listing(ignored)}.")
    _require_one_quantity(sheet, columns)
    return columns


def _is_no_site(sheet: Sheet, position: int, columns: Sequence[int]) -> bool:
    """Whether a column is clearly no site: it has a site's name in its title, another measure, or odd values."""
    title, others = sheet.titles[position], [sheet.titles[at] for at in columns]
    if any(set() < words(other) < words(title) for other in others):
        return True
    are_measures = all(quantities(other) or units_in(other) or not place_in(other) for other in others)
    if are_measures and not (quantities(title) or units_in(title)):
        return True
    cells = sheet.texts(position).sample
    return set(cells) <= {"0", "1"} or any(cell.startswith("-") for cell in cells)


def _require_one_quantity(sheet: Sheet, columns: Sequence[int]) -> None:
    """Refuse columns that measure different things, such as load and its forecast, since they would be added."""
    if len({frozenset(quantities(sheet.titles[at])) for at in columns}) > 1:
        raise choice_of_columns(sheet, columns, "these columns do not all measure the same thing")


def choice_of_columns(sheet: Sheet, columns: Sequence[int], cause: str) -> InputError:
    titles = [sheet.titles[at] for at in columns]
    likely = [title for title in titles if quantities(title) <= {"actual", "load", "demand", "inflow"}]
    best = max(likely or titles, key=lambda title: bool(likely and quantities(title)))
    example = sheet.request.setting("columns", best)
    return sheet.refusal(None, None, f"{cause}: {listing(titles)}. Name what to take, as with {example}.")


def read_values(sheet: Sheet, position: int) -> Floats:
    """Read a column of values. Load may not be negative, unless it is a site's and is summed into a region."""
    values, request = sheet.numbers(position), sheet.request
    if request.is_load and not (request.keys.regions or request.keys.regions_file) and (values < 0).any():
        row = int((values < 0).argmax())
        remedy = f"Leave a missing value blank; if this is not load, name what is with {request.option('columns')}."
        raise sheet.refusal(row, position, f"{quoted(f'{values[row]:g}')} is negative. {remedy}")
    if request.is_load and (marks := np.isin(values, _MISSING)).any() and not (values[~marks] < 0).any():
        cause = f"{values[marks][0]:g} stands for a missing value, as no other is negative"
        raise sheet.refusal(int(marks.argmax()), position, f"{cause}. Leave a missing value blank.")
    return values


def find_units(sheet: Sheet, columns: Sequence[int]) -> list[str | None]:
    """Find each column's unit from the user's key, a column of units or the header. None means that none is given."""
    request, remedy = sheet.request, f"Give {sheet.request.option('unit')}, or convert the numbers."
    in_rows = [cell for at in range(len(sheet.titles)) if _holds_units(sheet, at) for cell in sheet.texts(at).sample]
    in_brackets = _in_brackets(sheet, columns)
    units: list[str | None] = []
    for at in columns:
        own = [] if len(columns) > 1 and is_code(sheet.titles[at]) else sheet.header.units[at]
        stated = list(dict.fromkeys(find_unit(unit) or unit for unit in (*own, *in_rows)))
        stated = [request.keys.unit] if request.keys.unit else stated or in_brackets
        if len(stated) > 1:
            remedy = f"Give {request.option('unit')}, or keep the rows of one with {request.option('where')}."
            raise sheet.refusal(None, at, f"it has the units {listing(stated)}. {remedy}")
        if stated and find_unit(stated[0]) is None:
            raise sheet.refusal(None, at, f"{quoted(stated[0])} is not a known unit. {remedy}")
        is_converted = stated == ["%"] and any("%" in cell for cell in sheet.texts(at).sample)
        units.append("share" if is_converted else stated[0] if stated else None)
    if None not in units or request.in_shares:
        return units
    lacking = columns[units.index(None)]
    if others := set(units) - {None, "MW"}:
        raise sheet.refusal(None, lacking, f"it names no unit, but another column is in {others.pop()}. {remedy}")
    if len(columns) == 1 and re.search(r"[ _][Ww]$", title := sheet.titles[lacking]) and words(title) & LOAD_WORDS:
        raise sheet.refusal(None, lacking, f"its W may be watts, or the west. {remedy}")
    # A note may be about any column, so it only raises a doubt. Renewables.ninja's capacity is in kW, as its output is.
    noted = set(units_in(sheet.header.notes)) - {"share", *["kW"] * request.is_profile}
    if noted := {unit for unit in noted - {"MW"} if find_unit(unit) or "MW" not in noted}:
        raise sheet.refusal(None, lacking, f"only a note names a unit: {min(noted)}. {remedy}")
    return units


def _holds_units(sheet: Sheet, position: int) -> bool:
    column, title = sheet.columns[position], squashed(sheet.titles[position])
    if not isinstance(column, Texts) or title in SITE_TITLES or sheet.titles[position] == sheet.request.keys.site:
        return False
    if title in UNIT_TITLES:
        return not sheet.has_numbers(position)
    return bool(column.sample) and all(len(cell) > 1 and find_unit(cell) for cell in column.sample)


def _in_brackets(sheet: Sheet, columns: Sequence[int]) -> list[str]:
    """Find the brackets that all titles share. They are taken for a unit, unless they name a place or a measure."""
    titles = [sheet.titles[at] for at in columns]
    shared = sorted(set.intersection(*(set(_BRACKETS.findall(title)) for title in titles)))
    # After the name of a place, a code or a phrase says more of that place, as in Texas (ERCOT).
    has_place = len(titles) == 1 and place_in(_BRACKETS.sub("", titles[0]))
    texts = [text for text in shared if _may_be_a_unit(text) and not (has_place and (text.isupper() or " " in text))]
    return [] if sheet.request.in_shares else texts[:1]


def _may_be_a_unit(text: str) -> bool:
    unknown = words(" ".join(place_in(text))) - OF_A_PART - OF_A_CASE
    return bool(unknown & _OF_A_UNIT or (unknown and not _NO_UNIT.fullmatch(text)))
