"""What the model is built from. Everything here has passed the checks, and is in the units of the tables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from benders_nz.inputs.columns import TECHNOLOGY_NUMBERS

if TYPE_CHECKING:
    from benders_nz.inputs.settings import Settings
    from benders_nz.problem.arrays import Floats

Kind = Literal["generator", "battery", "demand_response", "pumped"]
Factor = Literal["power", "energy", "demand"]


@dataclass(frozen=True)
class Plant:
    """A technology in a region. Sizes and costs are by the MW, and by the MWh for a battery."""

    technology: str
    region: str
    kind: Kind = "generator"
    renewable: bool = False
    existing: float = 0.0
    potential: float = 0.0
    capital_cost: float = 0.0
    maintenance_cost: float = 0.0
    variable_cost: float = 0.0
    co2_t_per_mwh: float = 0.0
    availability: float = 1.0
    charge_rate: float = 0.0
    efficiency: float = 1.0
    storage_gwh: float | None = None
    min_storage_gwh: float = 0.0
    release_gwh: float | None = None
    pump_cost: float | None = None
    unit_size: float | None = None
    fixed_cost: float = 0.0

    @property
    def key(self) -> tuple[str, str]:
        return self.technology, self.region


@dataclass(frozen=True)
class Line:
    start: str
    end: str
    capacity_mw: float
    loss: float = 0.0
    reactance: float | None = None


@dataclass(frozen=True)
class Catalogue:
    """What the tables offer beyond a study's choices, so that it can be revised without reading them again."""

    technologies: Mapping[str, Plant] = field(default_factory=dict)
    plants: tuple[Plant, ...] = ()
    demand_cases: Mapping[str, Mapping[tuple[str, str, str], float]] = field(default_factory=dict)
    places: Mapping[tuple[str, ...], str] = field(default_factory=dict)
    """(table,), (technology, column) or (technology, region, column) → where it was given."""


@dataclass(frozen=True)
class System:
    """The grid, with the study's demand case chosen and its changes to plants applied."""

    regions: tuple[str, ...]
    hours: Mapping[str, Mapping[str, float]]
    """season → block → hours; seasons in the order of the year, blocks from the highest load down."""
    demand: Mapping[tuple[str, str, str], float]
    """(region, season, block) → MW, for every one of them."""
    profiles: Mapping[tuple[str, str, str, str], float]
    """(technology, region, season, block) → share of capacity; 1 where absent."""
    plants: tuple[Plant, ...]
    lines: tuple[Line, ...] = ()
    catalogue: Catalogue = field(default_factory=Catalogue, compare=False, repr=False)

    @property
    def seasons(self) -> tuple[str, ...]:
        return tuple(self.hours)

    @property
    def technologies(self) -> Mapping[str, Plant]:
        """Each technology as a plant without a region or a size."""
        technologies = dict(self.catalogue.technologies)
        for plant in self.plants:
            numbers = {column: getattr(plant, column) for column in TECHNOLOGY_NUMBERS}
            template = technologies.get(plant.technology) or Plant(plant.technology, "", **numbers)
            technologies[plant.technology] = replace(template, kind=plant.kind, renewable=plant.renewable)
        return technologies


@dataclass(frozen=True, eq=False)
class Years:
    """The weather years ω1. A study without a table of years has one year and no factors."""

    names: tuple[str, ...]
    probability: Floats
    """Positive, and sums to 1."""
    factors: Mapping[tuple[Factor, str, str], Floats]
    """(factor, technology, region) → an array of years × seasons. The technology of a demand factor is ""."""


@dataclass(frozen=True)
class Event:
    """An event ω2."""

    name: str
    probability: Mapping[str, float]
    """season → probability, for every season."""
    factors: Mapping[tuple[str, str, str], float]
    """(technology, region, block) → the product of the event's factors on μ; 1 where absent."""


@dataclass(frozen=True, eq=False)
class Study:
    """A planning question: a system, its uncertainty, and the policy."""

    name: str
    settings: Settings
    system: System
    years: Years
    events: tuple[Event, ...]
    """With `normal` first. An event that never happens, even `normal`, is left out."""
    warnings: tuple[str, ...] = ()
    """What is legal but unlikely."""
    path: Path | None = None
    """The study file, from which the paths in the settings start."""

    @property
    def scenarios(self) -> int:
        return len(self.years.names) * len(self.events)
