"""Numbers as people write them: with either decimal mark, groups of thousands, or a per cent sign."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Literal

Mark = Literal[".", ","]

_SPACERS = " '’\u00a0\u2009\u202f"


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{separator}{_SPACERS}]\d{{3}})+"
    return re.compile(
        rf"(?P<sign>[-+−]?)(?:[$€£]\s?)?(?=[{mark}]?\d)(?P<whole>{whole})?(?:[{mark}](?P<part>\d*))?"
        r"(?P<power>[eE][-+]?\d{1,4})?\s?(?P<unit>[%$€£]?)"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Exact(str):
    """A cell that a workbook stored as a number, so that any point in it is a decimal point."""


def parse_number(text: str, mark: Mark) -> float | None:
    if isinstance(text, Exact):
        return float(text)
    match = _PATTERNS[mark].fullmatch(text)
    if match is None:
        return None
    whole = "".join(filter(str.isdecimal, match["whole"] or "0"))
    plain = f"{match['sign'].replace('−', '-')}{whole}.{match['part'] or 0}{match['power'] or ''}"
    # Dividing the float by 100 would not give the same bits as the number typed without %.
    return float(Decimal(plain).scaleb(-2)) if match["unit"] == "%" else float(plain)


def is_number(text: str) -> bool:
    """Whether the text is a number, with either decimal mark."""
    return parse_number(text, ".") is not None or parse_number(text, ",") is not None


def count_marks(cells: Iterable[str]) -> dict[Mark, int]:
    """For each decimal mark, count the cells that are numbers only with that mark. 1,234 counts for neither."""
    counts: dict[Mark, int] = {".": 0, ",": 0}
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, Exact):
            point, comma = _PATTERNS["."].fullmatch(cell), _PATTERNS[","].fullmatch(cell)
            if (point is None) != (comma is None):
                counts["." if point else ","] += 1
    return counts
