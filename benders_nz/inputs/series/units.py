"""The units of a series, and how a header shows them."""

import re

_POWER = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
_ENERGY = {"Wh": 1e-6, "kWh": 1e-3, "MWh": 1.0, "GWh": 1e3, "TWh": 1e6}
SHARES = {"share": 1.0, "%": 0.01}
FLOW = "cumecs"
UNITS = (*_POWER, *_ENERGY, *SHARES, FLOW)

_PREFIXES = {"kilo": "k", "mega": "m", "giga": "g", "tera": "t"}
_SPELLINGS = {unit.lower(): unit for unit in UNITS} | dict.fromkeys(("cumec", "m3/s", "m³/s", "m^3/s"), FLOW)
_IN_WORDS = re.compile(r"(kilo|mega|giga|tera)watt[ -]?(hour)?s?")
# W alone may be the west, so it needs brackets. After a stroke, a unit is that of a price.
_IN_TEXT = re.compile(
    rf"(?<![^\W\d_])(?<!/)(?:[kmg]wh?|twh|cumecs?|m\^?[3³]/s|{_IN_WORDS.pattern})(?![^\W\d_])|(?<=[(\[])wh?(?=[)\]])"
)


def find_unit(text: str) -> str | None:
    """The unit that the whole text names."""
    text = text.strip("()[] ").lower()
    if match := _IN_WORDS.fullmatch(text):
        text = f"{_PREFIXES[match[1]]}w{'h' * bool(match[2])}"
    return _SPELLINGS.get(text)


def units_in(text: str) -> list[str]:
    """The units of power, energy or flow that a text mentions."""
    text = re.sub(r"(?<=[a-z]{2})(?=[kMGT]W)", " ", text).lower()
    return list(dict.fromkeys(unit for match in _IN_TEXT.finditer(text) if (unit := find_unit(match[0]))))


def is_energy(unit: str | None) -> bool:
    return unit in _ENERGY


def megawatts(unit: str, minutes: float) -> float:
    """The mean power of one unit in a period so long."""
    return _POWER[unit] if unit in _POWER else _ENERGY[unit] * 60 / minutes
