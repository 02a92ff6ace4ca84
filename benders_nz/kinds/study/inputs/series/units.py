"""The units of a series, and how a header shows them."""

import re
import unicodedata
from typing import Any

import numpy as np

_POWER = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
_ENERGY = {"Wh": 1e-6, "kWh": 1e-3, "MWh": 1.0, "GWh": 1e3, "TWh": 1e6}
SHARES = {"share": 1.0, "%": 0.01}
FLOW = "cumecs"
UNITS = (*_POWER, *_ENERGY, *SHARES, FLOW)

_MINUTES = {
    **dict.fromkeys(("min", "minute"), 1),
    **dict.fromkeys(("hh", "halfhour"), 30),
    **dict.fromkeys(("h", "hr", "hour"), 60),
    **dict.fromkeys(("d", "day"), 1440),
    **dict.fromkeys(("wk", "week"), 10_080),
    "month": 43_800,
    **dict.fromkeys(("a", "y", "yr", "year", "annum"), 525_600),
}
# Months differ in length by about this much.
_ABOUT_THE_STEP = 0.08

_SPELLINGS = {unit.lower(): unit for unit in UNITS} | dict.fromkeys(("cumec", "m3/s", "m^3/s", "m3/sec"), FLOW)
_WATTS = r"(?:w(?:atts?)?)([ ·.*-]?h(?:(?:ou)?rs?)?)?(?:el?|p|ac|dc|avg|med)?"
_PREFIX = "(?:kilo|mega|giga|tera|[kmgt])"
_RATE = re.compile(r"(\d+(?:\.\d+)?)?([a-z]+?)s?")
_FOREIGN = (
    rf"[kmgtp](?:j|va[rh]?|cal|toe|tce)|[kmg]w(?:th|[dy])|{_PREFIX}{{0,2}}(?:joules?|btu)|[кмг]вт|therms?|amps|cfs"
)
_TIMES = r"(?:'?000s?|[x×] ?10+|10\^\d|1e\d|thousands?|[mb]illions?|万)"
_MULTIPLE = rf"(?:(?<=[(\[])(?:in )?'?10*0|{_TIMES})[ _]?(?:of )?"
_SPAN = r"(?:[\d.]+[ _-]?)?(?:(?:half|trading|time)[ _-]?)?[^\W_]+"
_PER = rf"(?:\s*/\s*|[ _]per[ _]|_(?=(?:hour|hr|day|week)$)){_SPAN}"
# TWH0331 is a substation, but kWh2023 has a unit.
_WORD_END = r"(?![^\W\d_]|(?!19|20)\d{3})"
# A lone W may be the west, so it needs brackets. After a stroke, a unit is that of a price.
_IN_TEXT = re.compile(
    rf"(?:{_MULTIPLE}|(?<![^\W\d_])(?<!/))(?:{_PREFIX}{_WATTS}|cumecs?|m\^?3(?=/)|{_FOREIGN}){_WORD_END}(?:{_PER})*"
    rf"(?:[ ,(]+{_TIMES})?"
    rf"|(?<![^\W_])(?:wh|watts?|(?<=in )w){_WORD_END}(?:{_PER})*"
    rf"|(?<=[(\[])(?:{_WATTS}|hp|mu|kv|hz|%|p\.?u\.?|°[cf]|(?-i:[a-z]{{1,3}})(?=/))(?:{_PER})*(?=[)\]])",
    re.IGNORECASE,
)
_RUN_TOGETHER = re.compile(r"(?i)(load|demand|power|energy|consumption|generation|output|flow)(?=[kmgt]wh?\b)")
# Physicists write P/kW for a power in kW. Money, a mass or another unit above the stroke makes a ratio.
_RATIO = r"(?:us|nz|au|ca)d|eur|euros?|gbp|chf|[dsn][keo]k|jpy|inr|cny|ct|price|cost|tariff|k?g|t|co2|[kmgt]?wh?"
_AFTER_A_STROKE = re.compile(rf"(?i)(?<![^\W_])(?!(?:{_RATIO})\s*/)([^\W\d_]+)\s*/\s*([kmgt]wh?|wh?(?=$))$")


def find_unit(text: str) -> str | None:
    """Find the unit that the whole text names. An energy may be per span of time, as in MWh/h or GWh/day."""
    top, *under = re.split(r"\s*/\s*|[ _]per[ _]|_", _plain(text).strip("()[] ").lower(), maxsplit=1)
    if match := re.fullmatch(rf"({_PREFIX}?){_WATTS}", top):
        top = f"{match[1][:1]}w{'h' * bool(match[2])}"
    if not under:
        return _SPELLINGS.get(top)
    unit, span = _SPELLINGS.get(top), re.sub("[ _-]", "", under[0])
    if unit in _ENERGY and span.endswith(("period", "interval", "step")):
        return unit
    if unit in _ENERGY and (rate := _RATE.fullmatch(span)) and rate[2] in _MINUTES and float(rate[1] or 1):
        return f"{unit}/{span}"
    return "share" if unit in _POWER and find_unit(span) == unit else _SPELLINGS.get(f"{top}/{span}")


def units_in(text: str) -> list[str]:
    """Find everything in a text that looks like a unit. One that is not known keeps its spelling."""
    # A column under (%) may hold 35, 35% or 0.35, so its title shows only that it is a share.
    found = ("share" if re.fullmatch(r"%|p\.?u\.?", m[0].lower()) else m[0] for m in _IN_TEXT.finditer(_plain(text)))
    # The span may stand apart, as in "Energy per hour (MWh)".
    span = apart[0] if (apart := re.search(rf"(?i)per[ _]{_SPAN}", text)) else ""
    return list(dict.fromkeys(find_unit(f"{unit} {span}") or find_unit(unit) or unit for unit in found))


def without_units(text: str) -> str:
    return _IN_TEXT.sub("", _plain(text))


def _plain(text: str) -> str:
    """Simplify the spelling of units: loadMWh and Load/MWh become two words, and MWh h⁻¹ becomes MWh/h."""
    text = _RUN_TOGETHER.sub(r"\1 ", unicodedata.normalize("NFKC", text))
    text = _AFTER_A_STROKE.sub(r"\1 (\2)", re.sub(r"(?<=[a-z]{2})(?=[kMGT]W)", " ", text))
    return re.sub(r"[ ·.*](s|hr?|d|day|yr)\^?[-−]1(?!\d)", r"/\1", text)


def megawatts(unit: str, minutes: Any) -> Any:
    """The mean power of one unit, in periods of so many minutes."""
    if unit in _POWER:
        return _POWER[unit]
    energy, _, span = unit.partition("/")
    if rate := _RATE.fullmatch(span):
        length = float(rate[1] or 1) * _MINUTES[rate[2]]
        minutes = minutes if abs(np.median(minutes) / length - 1) < _ABOUT_THE_STEP else length
    return _ENERGY[energy] * 60 / minutes
