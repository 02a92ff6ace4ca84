"""Finding and reading the column that names each row's site."""

import numpy as np
import pandas as pd

from benders_nz.files.names import fold, listing
from benders_nz.files.table import CONTROL
from benders_nz.files.write import unguard
from benders_nz.kinds.study.inputs.series.sheet import Sheet, Texts, first_rows
from benders_nz.kinds.study.inputs.series.stamps import Stamps
from benders_nz.kinds.study.inputs.series.titles import SITE_TITLES, squashed, words
from benders_nz.text import quoted

_UNNAMED_SITE = "all"
# With this many rows for each time on average, the file has several sites and not a few repeated rows.
_SEVERAL = 1.5


def find_site_column(sheet: Sheet, taken: set[int], stamps: Stamps) -> int | None:
    """Find the column of sites by its title. It counts only if times repeat, or if it names a region or one site."""
    keys = sheet.request.keys
    if keys.site:
        return sheet.find(keys.site, "site")
    titles = {squashed(title): at for at, title in enumerate(sheet.titles) if at not in taken}
    for name in filter(titles.__contains__, SITE_TITLES):
        at, rows_a_time = titles[name], len(sheet) / len(pd.unique(stamps.wall))
        lone = len(sheet.texts(at).cells) == 1
        if sheet.has_numbers(at):
            names_sites = rows_a_time >= _SEVERAL or (lone and name == "region" and not keys.columns)
        else:
            names_sites = rows_a_time > 1.01 or lone or name == "region"
        if names_sites and not sheet.is_empty(at):
            return at
    return None


def read_sites(sheet: Sheet, position: int | None) -> Texts:
    """Read each row's site. The sites are spelt and ordered as they first appear."""
    if position is None:
        return Texts(np.zeros(len(sheet), dtype=np.int64), [_UNNAMED_SITE])
    column = sheet.texts(position)
    index, names, codes = dict[str, int](), list[str](), np.zeros(len(column.cells), dtype=np.int64)
    for at in np.argsort(first_rows(column.codes)).tolist():
        if not (name := unguard(str(column.cells[at]))) or CONTROL.search(name):
            raise sheet.refusal(column.row_of(at), position, f"{quoted(name)} is not a name. Give the row's site.")
        codes[at] = index.setdefault(fold(name), len(index))
        if len(index) > len(names):
            names.append(name)
    return Texts(codes[column.codes], names)


def require_no_hidden_sites(sheet: Sheet, taken: set[int | None], stamps: Stamps) -> None:
    """Refuse rows of one time that differ in an unused column. They may be two sites with equal values."""
    for at, column in enumerate(sheet.columns):
        differs = at not in taken and isinstance(column, Texts) and len(column.sample) > 1
        if differs and len(stamps.wall) >= _SEVERAL * len(pd.unique(stamps.wall)):
            remedy = f"Say how they differ with {sheet.request.option('site')} or {sheet.request.option('where')}."
            raise sheet.refusal(None, at, f"each time has several rows, which differ here. {remedy}")


def require_one_type(sheet: Sheet, site: int) -> None:
    """Refuse rows of several types, since ENTSO-E lists a country again as a bidding zone and a control area."""
    keys = sheet.request.keys
    for at, title in enumerate(sheet.titles) if not (keys.where or keys.regions or keys.regions_file) else ():
        if at != site and "type" in words(title) and len(types := sheet.texts(at).sample) > 1:
            remedy = f"Say which to keep with {sheet.request.option('where')}: one of them, or * for all."
            raise sheet.refusal(None, at, f"the rows are of the types {listing(types)}. {remedy}")
