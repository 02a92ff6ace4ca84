"""The keys of a study file."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, create_model, model_validator

from benders_nz.inputs.columns import PLANT_NUMBERS, SHARES
from benders_nz.inputs.sizes import LARGEST

Quantity = Literal["capacity", "energy", "co2"]


DEFAULT_TABLES = {"nz2035": {"years": "history", "events": "calm_peak"}}
"""For a bundled system whose years and events are not in its own folder."""


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a number. Give one.")
    return value


def _text_encoding(name: str) -> str:
    try:
        b"    ".decode(name)
    except (LookupError, ValueError):
        raise ValueError('there is no such code page. Name one such as "cp1252" or "cp1257".') from None
    return name


Amount = Annotated[float, Field(ge=0, le=LARGEST), BeforeValidator(_not_a_flag)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_not_a_flag)]
Text = Annotated[str, Field(min_length=1, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]


class _Keys(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


class Tax(_Keys):
    co2: Amount = 0.0
    energy: Amount = 0.0
    capacity: Amount = 0.0


class Risk(_Keys):
    weight: Share
    tail: Share = Field(gt=0)


class Limit(_Keys):
    quantity: Quantity
    bound: Amount
    form: Literal["expected", "always", "chance"] = "expected"
    reduction: Share = 0.0
    probability: Share | None = None
    technologies: tuple[str, ...] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.quantity == "capacity" and self.form != "expected":
            raise ValueError(f'capacity is the same in every scenario, so "{self.form}" does not apply. Remove form.')
        if self.form == "chance" and self.probability is None:
            raise ValueError('the form "chance" needs a probability. Give the share of years that may exceed it.')
        if self.form != "chance" and self.probability is not None:
            raise ValueError('only the form "chance" has a probability. Set form = "chance", or remove probability.')
        if self.technologies == ():
            raise ValueError("technologies is empty, so nothing would count. Name some, or remove the key.")
        return self

    @property
    def level(self) -> float:
        """The most that is allowed: (1 − θ) · bound."""
        return (1 - self.reduction) * self.bound


_PLANT_KEYS: dict[str, Any] = {column: (Share if column in SHARES else Amount, None) for column in PLANT_NUMBERS}
PlantChange = create_model("PlantChange", __base__=_Keys, technology=(Text, ...), region=(Text, ...), **_PLANT_KEYS)


def _plant_change(keys: Any) -> dict[str, Any]:
    return PlantChange.model_validate(keys).model_dump(exclude_unset=True)


class Settings(_Keys):
    name: Text | None = None
    system: Text = "nz2035"
    demand: Text = "base"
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
    battery_reach: Annotated[int, Field(ge=1), BeforeValidator(_not_a_flag)] | None = None
    tax: Tax = Tax()
    risk: Risk | None = None
    limit: tuple[Limit, ...] = ()
    plant: tuple[Annotated[dict[str, Any], BeforeValidator(_plant_change)], ...] = ()
