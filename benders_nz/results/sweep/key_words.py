"""A key that a sweep varies, and its values, in words and units."""

import math
from dataclasses import dataclass
from typing import Any

from benders_nz.results.currency import signed
from benders_nz.results.words import capitalised
from benders_nz.text import is_number, spell


@dataclass(frozen=True)
class KeyWords:
    name: str
    """The key's name as it stands after "the", such as "limit on CO2"."""
    pattern: str = "{}"
    """A value's unit, with {} for the number."""

    @property
    def title(self) -> str:
        return capitalised(self.name)

    @property
    def heading(self) -> str:
        """The heading of an axis or a column, such as "Limit on CO2, t a year"."""
        unit = signed(self.pattern.format("")).strip()
        return f"{self.title}, {unit}" if unit else self.title

    @property
    def has_unit(self) -> bool:
        """A number without a unit, such as a year, is written without commas."""
        return self.pattern != "{}"

    @property
    def scale(self) -> int:
        """A share is shown as a percentage."""
        return 100 if "%" in self.pattern else 1

    def bare(self, value: Any) -> str:
        """Write a value without its unit."""
        if isinstance(value, bool):
            return "yes" if value else "no"
        if is_number(value) and value != math.inf:
            return f"{self.scale * value:{',' if self.has_unit else ''}.12g}"
        if isinstance(value, list) and value and all(isinstance(part, str) for part in value):
            return ", ".join(value)
        return {"inf": "no limit", "[]": "none"}.get(spell(value), spell(value))

    def of(self, value: Any) -> str:
        """Write a value with its unit, as in 150,000 t a year."""
        if not is_number(value) or value == math.inf:
            return self.bare(value)
        number = self.bare(value)
        return "-" * number.startswith("-") + signed(self.pattern.format(number.removeprefix("-"))).strip()
