"""How numbers and lists are written in a sentence, a table or a figure."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from benders_nz.results.currency import signed

NOTHING = "–"

_SMALLEST_PERCENT = 1e-6
_UNIT_NAMES = {
    "$": ("$", "$ thousand", "$ million", "$ billion"),
    "": ("", "thousands", "millions", "billions"),
    "t": ("t", "kt", "Mt"),
    "MW": ("MW", "GW", "TW"),
    "MWh": ("MWh", "GWh", "TWh"),
}
_LARGEST_SHOWN = 10_000


@dataclass(frozen=True)
class Unit:
    name: str
    size: float
    """In the base unit, such as dollars, tonnes or MWh."""
    decimals: int = 1
    """For a table."""


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def amount(number: float) -> str:
    """Whole units for a large number, and enough digits for a small one."""
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{number + 0.0:.4g}"


def precise(number: float) -> str:
    """Enough digits to tell two close bounds apart, however small they are."""
    return f"{number:,.0f}" if abs(number) >= 1e7 else f"{number + 0.0:,.8g}"


def money(number: float, spell: Callable[[float], str] = amount) -> str:
    """Write money in full, with any minus before the currency's sign."""
    text = spell(abs(number))
    return signed(f"{'-' if number < 0 and text.strip('0.') else ''}${text}")


def price(number: float) -> str:
    return money(number, "{:,.2f}".format)


def fraction(share: float) -> str:
    """Write a share in per cent. One just below 100% is not rounded up to it."""
    return ">99.9%" if 0.9995 <= share < 1 - 1e-9 else f"{share:z.1%}"


def capitalised(text: str) -> str:
    """Make the first letter a capital. Unlike `str.capitalize`, leave the rest as it is."""
    return text[:1].upper() + text[1:]


def joined(phrases: Iterable[str], most: int = 4, by: str = ", ") -> str:
    """Write "a, b and c". Phrases beyond the first `most` are only counted."""
    phrases = list(phrases)
    if len(phrases) > most + 1:
        phrases = [*phrases[:most], f"{len(phrases) - most:,} others"]
    last = " and " if by == ", " else f"{by}and "
    return last.join(filter(None, [by.join(phrases[:-1]), *phrases[-1:]]))


def range_of(numbers: Collection[float], spell: Callable[[float], str]) -> str:
    """Such as 5 to 8, or only 5 if the least and the most read alike."""
    return " to ".join(dict.fromkeys(map(spell, (min(numbers), max(numbers)))))


def share_of_demand(share: float) -> str:
    """Write a share of demand to at least two significant digits."""
    if share < 1e-6:
        return "less than 0.0001% of demand"
    return f"{100 * share:.{max(1, 1 - math.floor(math.log10(100 * share)))}f}% of demand"


def hours_in_words(hours: float) -> str:
    return f"{amount(hours)} hour{'' if hours == 1 else 's'}"


def fitting_unit(base: str, numbers: Iterable[float]) -> Unit:
    """The smallest multiple of `base` in which all the numbers are short."""
    largest = max((abs(number) for number in numbers if number == number), default=0.0)
    names = _UNIT_NAMES[base]
    power = next((power for power in range(len(names)) if largest < _LARGEST_SHOWN * 1000**power), len(names) - 1)
    return Unit(signed(names[power]), 1000.0**power, 2 if 0 < largest < 100 * 1000**power else 1)


def short(number: float) -> str:
    """Write about three digits, and never a power of ten."""
    size = abs(number)
    decimals = 0 if size >= 99.95 or size < 0.0005 else 1 if size >= 9.995 else 2 if size >= 0.1 else 3
    text = f"{number:z,.{decimals}f}"
    return (text.rstrip("0").rstrip(".") if decimals else text).replace("-", "−")


def part_name(part: str) -> str:
    """A part of the cost, as a planner calls it."""
    return "Fixed O&M" if part == "maintenance" else capitalised(part.replace("_", " "))


def quantity(number: float, base: str) -> str:
    """Such as 150 kt."""
    unit = fitting_unit(base, [number])
    return f"{short(number / unit.size)} {unit.name}"


def size_of(number: float, unit: str) -> str:
    return f"{short(number)}\N{NO-BREAK SPACE}{unit}"


def priced(number: float | None, unit: str) -> str:
    """Such as −$8.00/MWh."""
    return NOTHING if number is None or math.isnan(number) else f"{price(number).replace('-', '−')}/{unit}"


def dollars(number: float) -> str:
    """Such as $2.104 billion, or the same with a study's own sign."""
    sign, size = "−" if round(number) < 0 else "", abs(number)
    if size >= 999.95e6:
        return signed(f"{sign}${size / 1e9:,.3f} billion")
    return signed(f"{sign}${size / 1e6:,.1f} million" if size >= 1e6 else f"{sign}${size:,.0f}")


def cell(number: float | None, unit: Unit | None = None, decimals: int = 1, *, zero: bool = False) -> str:
    """A table's cell. A dash stands for a missing figure, and also for 0 unless `zero` is set."""
    if number is None or math.isnan(number) or not (number or zero):
        return NOTHING
    if unit is not None:
        number, decimals = number / unit.size, unit.decimals
    return f"{number:z,.{decimals}f}".replace("-", "−")


def value(number: float | None) -> str:
    """Write a number whose unit and size are unknown."""
    return NOTHING if number is None or math.isnan(number) else precise(number).replace("-", "−")


def as_given(number: float | None) -> str:
    """Write an input with all the digits that a user is likely to have typed."""
    if number == math.inf:
        return "no limit"
    return f"{number:,.10g}".replace("-", "−") if number else NOTHING


def rounded_bound(number: float, *, up: bool, digits: int = 10, decimals: int | None = None) -> str:
    """Round a bound outwards, so that it still holds: to so many `decimals`, or else to significant `digits`."""
    exact = Decimal(repr(float(number)))
    if not exact.is_finite():
        return str(number)
    step = Decimal(10) ** (exact.adjusted() + 1 - digits if decimals is None else -decimals)
    rounded = (exact / step).to_integral_value(ROUND_CEILING if up else ROUND_FLOOR) * step
    return (f"{rounded.normalize():z,f}" if decimals is None else f"{rounded:z,.{decimals}f}").replace("-", "−")


def gap_in_words(gap: float | None) -> str:
    return NOTHING if gap is None else f"{rounded_bound(max(100 * gap, _SMALLEST_PERCENT), up=True, digits=2)}%"


def share(part: float, whole: float) -> str:
    return f"{100 * part / whole:z.1f}%".replace("-", "−") if part and whole else NOTHING


def percent(probability: float) -> str:
    return f"{100 * probability:.3g}%"
