"""What a column's title says of it, in the words that publishers use."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from functools import lru_cache

from benders_nz.files.names import fold
from benders_nz.kinds.study.inputs.series.units import without_units

# The first part that matches wins: "UTC time at end of hour" is a stamp, and "hour of day" is an hour.
_PARTS = {
    "calendar": "dayofweek|weekday|weekend|quarter|season|holiday|dstflag|dst",
    "count": "index|step",
    "stamp": "stamp|date|time|snapshot|mtu",
    "period": "period|interval",
    "hour": "hour",
    "minute": "minute",
    "day": "day",
    "week": "week",
    "month": "month",
    "year": "year",
}
_ABBREVIATIONS = {"tp": "period", "sp": "period", "he": "hour", "hr": "hour", "doy": "day", "utc": "stamp"}
_QUALIFIERS = (
    "utc|gmt|local|cet|cest|[ecmp][psd]t|nz[sd]?t|start(?:ing)?|begin(?:ning)?|end(?:ing|ed)?|from|to|of|at|the|"
    "trading|settlement|delivery|operating|oper|opr|market|data|number|no|id|half|s"
)
_OF_TIME = re.compile(f"(?:{'|'.join(_PARTS.values())}|{_QUALIFIERS})+")
_LONGEST_OF_TIME = 40

SITE_TITLES = (
    *("region", "gencode", "poc", "poccode", "loadarea", "regionname", "regionid", "zone", "zonename", "subba"),
    *("area", "areaname", "mapcode", "country", "countrycode", "respondent", "balancingauthority"),
    *("site", "sitecode", "node", "lake"),
)
"""The titles of a column of sites, as `squashed` gives them, in order of preference."""
UNIT_TITLES = ("unit", "units", "unitmeasure", "unitofmeasure", "uom", "valueunits")

_PRICE = re.compile(r"[$€£]|/\s*[kmg]wh|\b(?:rrp|lmp)\b|(?:spot|ahead|market).?price|price\W*(?:eur|gbp|[a-z]{2}d)\b")
_LABELS = {"id", "code", "flag", "status", "type", "version", "name", "runno", "intervention"}
_TOTALS = {
    *("total", "totals", "sum", "all", "overall", "aggregate", "combined"),
    *("system", "rto", "nationwide", "national"),
}
OF_A_CASE = {
    *("low", "central", "medium", "mid", "high", "base", "baseline", "reference", "scenario", "case", "median"),
    *("observed", "historical", "modelled", "modeled", "simulated"),
}
"""Words for one of several views of the same load."""
LOAD_WORDS = {"load", "demand", "consumption"}
OF_A_PART = {"north", "south", "east", "west", "central", "upper", "lower", "zone", "region", "area", "site"}
_QUANTITIES = {
    *("forecast", "forecasted", "fcst", "predicted", "ahead", "actual", "load", "demand", "consumption"),
    *("generation", "gen", "production", "solar", "pv", "wind", "hydro", "nuclear", "gas", "coal", "embedded"),
    *("onshore", "offshore", "flow", "import", "imports", "export", "exports", "interchange", "losses", "net"),
    *("capacity", "storage", "pumping", "reserve", "temperature", "temp", "irradiance", "speed", "humidity"),
    *("min", "max", "mean", "average", "peak", "current", "future", "inflow", "outflow", "level", "spill", "tsd"),
    *("frequency", "voltage"),
}
_MEASURES = _QUANTITIES | {
    *("total", "market", "grid", "native", "gross", "operational", "scheduled", "underlying", "residual"),
    *("transmission", "metered", "measured", "estimated", "adjusted", "corrected", "raw", "cleaned", "provisional"),
    *("final", "energy", "power", "electricity", "value", "output", "hourly", "daily", "local", "in", "avg"),
}
"""Words that say what is measured or how, and not where."""


def squashed(title: str) -> str:
    """Keep only the title's letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", title.lower())


def words(title: str) -> set[str]:
    return set(_in_order(title))


def _in_order(title: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower())


def matches(name: str, patterns: Iterable[str]) -> bool:
    """Whether a name matches any pattern. * and ? are wildcards, but brackets are not, since titles have units."""
    return any(fnmatchcase(fold(name), fold(pattern).replace("[", "[[]")) for pattern in patterns)


@lru_cache(maxsize=10_000)
def time_part(title: str) -> str | None:
    """Which part of a time the title names, if any."""
    letters = squashed(re.sub(r"[(\[].*", "", title[:200]))
    if letters in _ABBREVIATIONS:
        return _ABBREVIATIONS[letters]
    if len(letters) > _LONGEST_OF_TIME or not _OF_TIME.fullmatch(letters):
        return None
    return next((part for part, nouns in _PARTS.items() if re.search(nouns, letters)), None)


def says_end(title: str) -> bool:
    """Whether the title says that a time ends its period, as AEMO's SETTLEMENTDATE does."""
    return bool(re.search(r"(?<!cal)(?<!week)end", title.lower())) or "to" in words(title) or title == "SETTLEMENTDATE"


def says_utc(title: str) -> bool:
    return bool(re.search(r"(?:utc|gmt)(?!\s*[-+−]\s*0*[1-9]|/bst)", title.lower()))


def is_price(title: str) -> bool:
    """Whether the title is surely that of a price. Price alone is not enough, since it is also a town."""
    return bool(_PRICE.search(without_units(title).lower().replace("_", " ")))


def may_be_no_site(title: str) -> bool:
    """Whether the title may be that of a price or a code. Two letters may be a region, as ID is Idaho."""
    is_label = len(title) > 2 and bool(_LABELS.intersection(_in_order(without_units(title))[-1:]))
    return is_label or bool(re.search(r"price|\b(?:cost|tariff)\b", title.lower().replace("_", " ")))


def is_total(title: str) -> bool:
    return bool(words(title) & _TOTALS) or squashed(title).startswith("total")


def quantities(title: str) -> set[str]:
    """The words that say what is measured, and not where."""
    return words(title) & _QUANTITIES


def place_in(title: str) -> tuple[str, ...]:
    """What is left of a title without its unit and the words for what is measured."""
    parts = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_units(title)).lower())
    return (title,) if is_code(title) else tuple(part for part in parts if part not in _MEASURES)


def is_code(title: str) -> bool:
    """Whether the title is two capitals, and so a place and not a unit: KW is Kuwait, and GJ is Gujarat."""
    return len(title) == 2 and title.isupper()
