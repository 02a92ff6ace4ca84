"""The unit of each column of values. One that is not known, or is in doubt, is an error."""

import re
from collections.abc import Sequence

from benders_nz.files.names import listing
from benders_nz.kinds.study.inputs.series.sheet import Sheet, Texts
from benders_nz.kinds.study.inputs.series.titles import (
    LOAD_WORDS,
    OF_A_CASE,
    OF_A_PART,
    SITE_TITLES,
    UNIT_TITLES,
    is_code,
    place_in,
    squashed,
    words,
)
from benders_nz.kinds.study.inputs.series.units import find_unit, units_in
from benders_nz.text import quoted

_BRACKETS = re.compile(r"[(\[（]([^()\[\]（）]+)[)\]）]")
_NO_UNIT = re.compile(
    r"[A-Z][a-z]{3}.*|[A-Z]{2}(?:-[A-Z]+)*|UTC|GMT|[A-Z]+[SD]T|"
    r"USA|NSW|QLD|VIC|TAS|NEM|PJM|ERCOT|[A-Z]+ISO|[^\d]+ [^\d]+"
)
"""A name such as Auckland, the code of a country or a market, or a phrase such as "sent out"."""
_OF_A_UNIT = {"unit", "units", "per", "tonnes", "tons", "thousand", "million", "billion"}


def find_units(sheet: Sheet, columns: Sequence[int]) -> list[str | None]:
    """The user's word, or else that of a column of units or of the header. None where nothing gives one."""
    request, remedy = sheet.request, f"Give {sheet.request.option('unit')}, or convert the numbers."
    in_rows = [cell for at in range(len(sheet.titles)) if holds_units(sheet, at) for cell in sheet.texts(at).sample]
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


def holds_units(sheet: Sheet, position: int) -> bool:
    column, title = sheet.columns[position], squashed(sheet.titles[position])
    if not isinstance(column, Texts) or title in SITE_TITLES or sheet.titles[position] == sheet.request.keys.site:
        return False
    if title in UNIT_TITLES:
        return not sheet.has_numbers(position)
    return bool(column.sample) and all(len(cell) > 1 and find_unit(cell) for cell in column.sample)


def _in_brackets(sheet: Sheet, columns: Sequence[int]) -> list[str]:
    """Brackets that all the columns have are taken to hold a unit, unless they say where or what is measured."""
    titles = [sheet.titles[at] for at in columns]
    shared = sorted(set.intersection(*(set(_BRACKETS.findall(title)) for title in titles)))
    # After the name of a place, a code or a phrase says more of that place, as in Texas (ERCOT).
    has_place = len(titles) == 1 and place_in(_BRACKETS.sub("", titles[0]))
    texts = [text for text in shared if _may_be_a_unit(text) and not (has_place and (text.isupper() or " " in text))]
    return [] if sheet.request.in_shares else texts[:1]


def _may_be_a_unit(text: str) -> bool:
    unknown = words(" ".join(place_in(text))) - OF_A_PART - OF_A_CASE
    return bool(unknown & _OF_A_UNIT or (unknown and not _NO_UNIT.fullmatch(text)))
