"""The keys of a study file."""

from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, create_model, model_validator

from benders_nz.files.sizes import LARGEST
from benders_nz.files.table import Hints
from benders_nz.kinds.study.inputs import columns
from benders_nz.kinds.study.inputs.key_types import NOT_A_FLAG, Keys, Text
from benders_nz.kinds.study.inputs.series.series_keys import SeriesKeys

Quantity = Literal["capacity", "energy", "co2", "lost_load"]

DEFAULT_TABLES = {"nz2035": {"years": "history", "events": "calm_peak"}}
"""The default years and events of a bundled system that does not have them in its own folder."""


def _text_encoding(name: str) -> str:
    try:
        b"    ".decode(name)
    except (LookupError, ValueError):
        raise ValueError('there is no such code page. Name one such as "cp1252" or "cp1257".') from None
    return name


def _not_a_percentage(share: float) -> float:
    if share > 1:
        raise ValueError(f"{share:g} is above 1. Give a share: 0.07 for 7%.")
    return share


_OR_NONE = BeforeValidator(lambda value: None if value == "none" else value)
Amount = Annotated[float, Field(ge=0, le=LARGEST), NOT_A_FLAG]
Signed = Annotated[float, Field(ge=-LARGEST, le=LARGEST), NOT_A_FLAG]
Share = Annotated[float, Field(ge=0), NOT_A_FLAG, AfterValidator(_not_a_percentage)]


class Tax(Keys):
    co2: Amount = 0.0
    energy: Amount = 0.0
    capacity: Amount = 0.0


class Risk(Keys):
    weight: Share
    tail: Share = Field(gt=0)


class RegionKeys(Keys):
    """Changes to one region's demand. The shift is added last, after every scale and factor."""

    demand_scale: Amount = 1.0
    demand_shift_mw: Signed = 0.0


class Limit(Keys):
    quantity: Quantity
    bound: Signed | None = None
    form: Literal["expected", "always", "chance", "budget"] = "expected"
    reduction: Share = 0.0
    probability: Share | None = None
    technologies: tuple[str, ...] | None = None
    regions: tuple[str, ...] | None = None
    at_least: bool = False
    share: Share | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.bound is None and self.share is None:
            raise ValueError("its bound is missing. Give a bound, or a share of demand.")
        if self.bound is not None and self.share is not None:
            raise ValueError("it has both a bound and a share. Remove one, as with --set limit.bound=none.")
        if self.share is not None and self.quantity in ("capacity", "co2"):
            raise ValueError(f"a share of demand is in MWh, and {self.quantity} is not. Give a bound instead.")
        if self.bound is not None and self.bound < 0 and self.quantity != "co2":
            raise ValueError("its bound is negative, which only CO2 can be. Give 0 or more.")
        if self.quantity == "capacity" and self.form != "expected":
            raise ValueError(f'capacity is the same in every scenario, so "{self.form}" does not apply. Remove form.')
        if self.form == "chance" and self.probability is None:
            raise ValueError('the form "chance" needs a probability. Give the share of years that may exceed it.')
        if self.form != "chance" and self.probability is not None:
            raise ValueError('only the form "chance" has a probability. Set form = "chance", or remove probability.')
        if self.form == "budget" and self.share is not None:
            raise ValueError("a budget is a total over many years, not a share of demand. Give a bound instead.")
        if self.at_least and self.form != "expected":
            raise ValueError(f'a floor holds only in expectation, not as "{self.form}". Remove form, or at_least.')
        if self.quantity == "lost_load" and self.at_least:
            raise ValueError("lost load can be capped, but has no floor. Remove at_least.")
        if self.quantity == "lost_load" and self.technologies is not None:
            raise ValueError("lost load belongs to no technology. Remove technologies, or name regions instead.")
        for key in ("technologies", "regions"):
            if getattr(self, key) == ():
                raise ValueError(f"{key} is empty, so nothing would count. Name some, or remove the key.")
        return self

    @property
    def level(self) -> float:
        """(1 − θ) times the bound, or the share. `Study.level` has it in the quantity's unit either way."""
        return (1 - self.reduction) * (self.share if self.bound is None else self.bound)  # type: ignore[operator]

    @property
    def sign(self) -> int:
        """The limit is sign · total ≤ sign · level."""
        return -1 if self.at_least else 1


def _numbers(names: tuple[str, ...]) -> dict[str, Any]:
    def kind(column: str) -> Any:
        least, most = columns.allowed_range(column)
        bounds = Field(ge=least, le=most, allow_inf_nan=column in columns.UNLIMITED)
        number: Any = Share if most == 1 else Annotated[float, bounds, NOT_A_FLAG]
        return Annotated[number | None, _OR_NONE] if column in columns.OPTIONAL else number

    return {column: (kind(column), None) for column in names}


_NAME: Any = (Text, ...)
_TRAITS: dict[str, Any] = {"kind": (columns.Kind, None), "renewable": (bool, None), "label": (Text, None)}
CHANGES: dict[str, type[BaseModel]] = {
    section: create_model(f"{section.title()}Change", __base__=Keys, **keys)
    for section, keys in {
        "technology": {"technology": _NAME, **_TRAITS, **_numbers(columns.TECHNOLOGY_NUMBERS)},
        "plant": {"technology": _NAME, "region": _NAME, **_numbers(columns.PLANT_NUMBERS)},
        "line": {"from": _NAME, "to": _NAME, **_numbers(columns.LINE_NUMBERS)},
    }.items()
}
"""The sections that change a row of a table, or add one."""


def _change(section: str, keys: Any) -> dict[str, Any]:
    return CHANGES[section].model_validate(keys).model_dump(exclude_unset=True)


class Settings(Keys):
    name: Text | None = None
    title: Text | None = None
    currency: Text | None = None
    notes: str | None = None
    system: Text = "nz2035"
    demand: Text = columns.BASE_CASE
    years: Text | None = None
    events: Text | None = None
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = None
    decimal: Literal[".", ","] | None = None
    voll: Amount = Field(default=10_000.0, gt=0)
    storage_band_gwh: Amount = 0.0
    storage_foresight: Literal["year", "scenario"] = "year"
    retire: bool = True
    demand_response: Literal["scenario", "year", "none"] = "scenario"
    whole_shutdown: bool = False
    battery_reach: Annotated[int, Field(ge=1), NOT_A_FLAG] | None = None
    tax: Tax = Tax()
    risk: Risk | None = None
    limit: tuple[Limit, ...] = ()
    plant: tuple[Annotated[dict[str, Any], BeforeValidator(partial(_change, "plant"))], ...] = ()
    technology: tuple[Annotated[dict[str, Any], BeforeValidator(partial(_change, "technology"))], ...] = ()
    line: tuple[Annotated[dict[str, Any], BeforeValidator(partial(_change, "line"))], ...] = ()
    discount_rate: Share | None = None
    demand_scale: Amount = 1.0
    region: dict[Text, RegionKeys] = Field(default={})
    series: SeriesKeys | None = None
    tree: Text | None = None
    extend: Text | None = None
    """The name of the Python function that the study must be solved with. A result's inputs record it."""

    @property
    def hints(self) -> Hints:
        return Hints(self.encoding, self.decimal)

    @property
    def has_tree(self) -> bool:
        """Whether these are the keys of a pathway, or of one of its nodes."""
        return self.tree not in (None, "none")
