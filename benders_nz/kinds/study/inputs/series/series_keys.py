"""The keys of a study's [series] table. The options of `blocks` and `scenarios derive` become the same keys."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from benders_nz.files.names import suggestion
from benders_nz.files.sizes import LARGEST
from benders_nz.kinds.study.inputs.key_types import NOT_A_FLAG, Keys, Text
from benders_nz.kinds.study.inputs.series.units import UNITS, find_unit
from benders_nz.text import quoted


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{quoted(name)} is not a time zone. Give one such as Pacific/Auckland or UTC.") from None
    return name


def _unit(name: str) -> str:
    if (unit := find_unit(name)) is None:
        raise ValueError(f"{quoted(name)} is not a unit. Use one of {', '.join(UNITS)}, or a rate such as GWh/day.")
    return unit


def _as_text(value: Any) -> Any:
    """Accept a TOML date or a Python path as text."""
    return str(value) if isinstance(value, date | Path) else value


def _as_list(value: Any) -> Any:
    if isinstance(value, list | tuple) and not value:
        raise ValueError("the list is empty. Fill it, or remove the key.")
    return value if isinstance(value, list | tuple) else [value]


def _by_name(value: Any) -> Any:
    """Let a single number apply to every name."""
    return value if isinstance(value, Mapping) else {"*": value}


_Text = Annotated[Text, BeforeValidator(_as_text)]
_Texts = Annotated[tuple[_Text, ...], BeforeValidator(_as_list)]
_Positive = Annotated[float, Field(gt=0, le=LARGEST), NOT_A_FLAG]
_Numbers = Annotated[dict[_Text, _Positive], BeforeValidator(_by_name)]
_Zone = Annotated[str, AfterValidator(_zone)]


class SeriesFile(Keys):
    """Some files that are read alike, and the keys that say how. In any name, * and ? are wildcards."""

    file: _Texts
    sheet: _Text | None = None
    time: _Texts | None = None
    """The column of the time, or those of its parts."""
    times_mark: Literal["start", "end"] | None = None
    timezone: _Zone | None = None
    """The clock of times that give no offset from UTC."""
    day_first: bool | None = None
    year_first: bool | None = None
    """Whether 21-01-02 is in 2021."""
    start: _Text | None = None
    """When the first row starts, in a file without dates."""
    step_minutes: Annotated[int, Field(ge=1, le=24 * 60), NOT_A_FLAG] | None = None
    columns: _Texts | None = None
    site: _Text | None = None
    """The column that names each row's site."""
    where: dict[_Text, _Texts] = Field(default={})
    """column → the values of the rows to keep"""
    regions: dict[_Text, _Texts] = Field(default={})
    """region → the sites or columns that are summed into it"""
    regions_file: _Text | None = None
    """The same, as a table of site and region."""
    missing: Literal["gap", "zero"] = "gap"
    """What a site without a value counts as, at a time when others have one."""
    unit: Annotated[str, AfterValidator(_unit)] | None = None
    capacity: _Numbers = Field(default={})
    """region → the MW that its output is divided by"""
    mw_per_cumec: _Numbers = Field(default={})
    """lake → the power that its flow gives"""

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping):
            return keys if isinstance(keys, cls) else {"file": keys}
        for key in keys:
            if key not in cls.model_fields:
                raise ValueError(f"{quoted(key)} is not a key of a file. {suggestion(str(key), [*cls.model_fields])}")
        return keys


def _entries(value: Any) -> Any:
    """A list of bare paths is one entry, since its files may be the months of one series."""
    entries = _as_list(value)
    return [{"file": entries}] if all(isinstance(entry, str | Path) for entry in entries) else entries


Files = Annotated[tuple[SeriesFile, ...], BeforeValidator(_entries)]
"""A series' files, given as a path, a table of keys, or a list of either."""


class SeriesKeys(Keys):
    demand: Files | None = None
    profiles: dict[_Text, Files] = Field(default={})
    made_up: Annotated[int, Field(ge=0), NOT_A_FLAG] | None = None
    step_hours: _Positive | None = None
    seasons: _Text | None = None
    timezone: _Zone | None = None
    """The system's clock, and that of each file which names no other."""
    day_first: bool | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.demand is None and self.made_up is None:
            raise ValueError('it has no demand. Name its file, as in demand = "load.csv", or set made_up = 0.')
        if self.demand is not None and self.made_up is not None:
            raise ValueError("it has both demand and made_up. Remove one.")
        for key in ("profiles", "timezone", "day_first") if self.made_up is not None else ():
            if getattr(self, key) not in (None, {}):
                raise ValueError(f"made-up hours come from no files. Remove {key}, or made_up.")
        return self
