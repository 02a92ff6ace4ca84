"""Which columns hold the series, and in what unit. Where a wrong guess would change the energy, it is an error."""

from collections.abc import Collection, Sequence

from benders_nz.errors import InputError
from benders_nz.inputs.names import fold, listing, suggestion
from benders_nz.inputs.series.sheet import Sheet
from benders_nz.inputs.series.titles import UNIT_TITLES, is_label, is_price, matches, quantities, squashed, words
from benders_nz.inputs.series.units import find_unit, units_in
from benders_nz.inputs.table import CONTROL, REMARKS
from benders_nz.problem.arrays import Floats
from benders_nz.text import quoted


def find_value_columns(sheet: Sheet, taken: Collection[int], sites: Collection[str] = ()) -> list[int]:
    """Among those not `taken`. With `sites`, only the columns that match one are wanted."""
    free = [at for at in range(len(sheet.titles)) if at not in taken]
    for at in free:
        if not sheet.titles[at] and not sheet.is_empty(at):
            column = sheet.texts(at)
            cell = next(index for index, text in enumerate(column.cells) if text)
            remedy = "Name the column, or remove the cell. A number or name with a comma in it needs quotes."
            raise sheet.refusal(column.row_of(cell), at, f"{quoted(column.cells[cell])} has no header. {remedy}")
    free = [at for at in free if sheet.titles[at]]
    patterns = sheet.request.keys.columns
    columns = _named(sheet, free, patterns) if patterns else _evident(sheet, free, sites)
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
    for pattern in patterns:
        if not any(matches(sheet.titles[at], [pattern]) for at in filled):
            remedy = suggestion(pattern, [sheet.titles[at] for at in filled]) if filled else "The file has none."
            cause = f"{sheet.request.option('columns')} names no column of numbers: {quoted(pattern)}"
            raise sheet.refusal(None, None, f"{cause}. {remedy}")
    return [at for at in filled if matches(sheet.titles[at], patterns)]


def _evident(sheet: Sheet, free: Sequence[int], sites: Collection[str]) -> list[int]:
    titles, request = sheet.titles, sheet.request
    numeric = [at for at in free if sheet.has_numbers(at)]
    columns = [at for at in numeric if not is_price(titles[at]) and not is_label(titles[at])]
    exact = set(map(fold, sites))
    if wanted := [at for at in numeric if fold(titles[at]) in exact or (at in columns and matches(titles[at], sites))]:
        _require_one_quantity(sheet, [at for at in wanted if fold(titles[at]) not in exact])
        return wanted
    if not columns:
        remedy = f"Give one for each region, or name it with {request.option('columns')}."
        raise sheet.refusal(None, None, f"no column holds numbers of power or energy. {remedy}")
    others = [at for at in free if at not in columns and fold(titles[at]) not in REMARKS]
    if ignored := [titles[at] for at in others if squashed(titles[at]) not in UNIT_TITLES]:
        request.errors.warn(request.name, f"columns of words, prices or nothing are ignored: {listing(ignored)}.")
    _require_one_quantity(sheet, columns)
    return columns


def _require_one_quantity(sheet: Sheet, columns: Sequence[int]) -> None:
    """Regions differ in where they are. Columns that differ in what they measure must not be added up."""
    if len({frozenset(quantities(sheet.titles[at])) for at in columns}) > 1:
        raise choice_of_columns(sheet, columns, "these columns do not all measure the same thing")


def choice_of_columns(sheet: Sheet, columns: Sequence[int], cause: str) -> InputError:
    titles = [sheet.titles[at] for at in columns]
    likely = [title for title in titles if quantities(title) <= {"actual", "load", "demand", "inflow"}]
    example = sheet.request.setting(
        "columns", max(likely or titles, key=lambda title: bool(likely and quantities(title)))
    )
    return sheet.refusal(None, None, f"{cause}: {listing(titles)}. Name what to take, as with {example}.")


def find_column_unit(sheet: Sheet, position: int) -> str | None:
    """The user's word, or else that of a column of units or of the header. None if nothing gives one."""
    request = sheet.request
    if request.keys.unit:
        return request.keys.unit
    stated = sheet.header.units[position]
    for at, title in enumerate(sheet.titles):
        if squashed(title) in UNIT_TITLES and not sheet.has_numbers(at):
            cells = sheet.texts(at).sample
            stated = list(dict.fromkeys(find_unit(cell) or cell for cell in cells)) or stated
    if len(stated) > 1:
        remedy = f"Give {request.option('unit')}, or keep the rows of one with {request.option('where')}."
        raise sheet.refusal(None, position, f"it has the units {listing(stated)}. {remedy}")
    if stated and find_unit(stated[0]) is None:
        raise sheet.refusal(None, position, f"{quoted(stated[0])} is not a known unit. Give {request.option('unit')}.")
    # A note may be about any column, so it only raises a doubt.
    if not stated and request.is_load and (noted := set(units_in(sheet.header.preamble)) - {"MW"}):
        remedy = f"Give the column's, as with {request.setting('unit', min(noted))}."
        raise sheet.refusal(None, position, f"only a note above the header names a unit. {remedy}")
    return stated[0] if stated else None


def may_be_energy(title: str) -> bool:
    return bool(words(title) & {"energy", "consumption", "volume", "usage"})


def read_values(sheet: Sheet, position: int) -> Floats:
    """One site of a sum may be below zero, as may an idle plant or a lake's inflow. A region's load may not."""
    values, request = sheet.numbers(position), sheet.request
    if request.is_load and not (request.keys.regions or request.keys.regions_file) and (values < 0).any():
        row = int((values < 0).argmax())
        remedy = f"Leave a missing value blank; if this is not load, name what is with {request.option('columns')}."
        raise sheet.refusal(row, position, f"{quoted(f'{values[row]:g}')} is negative. {remedy}")
    return values
