"""What the model is built from. Everything here has passed the checks, and is in the units of the tables."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from benders_nz.errors import InputError
from benders_nz.files.text_files import expanded
from benders_nz.kinds.study.inputs.columns import RUNNING_NUMBERS, Kind
from benders_nz.starting import Postponed
from benders_nz.text import texts_in

if TYPE_CHECKING:
    import numpy as np

    from benders_nz.kinds.study.inputs.record import Record
    from benders_nz.kinds.study.inputs.settings import Limit, Quantity, Settings
    from benders_nz.kinds.study.inputs.tree import Tree
    from benders_nz.problem.arrays import Floats, Ints
else:  # `import benders_nz` needs this file, and must load no numerical library.
    np = Postponed("numpy", partial(import_module, "numpy"))

Factor = Literal["power", "energy", "demand", "cost", "inflow_gwh"]
INFLOWS: tuple[Factor, ...] = ("energy", "inflow_gwh")
"""The two ways to give a plant's water or fuel: for each MW that is kept, or whatever is."""
Hours = Mapping[str, Mapping[str, float]]
STEP = "all"
"""In a series study, the one block of each season. In the model it stands for each of the season's steps."""

# A battery that takes longer than a day to fill carries energy between seasons.
_DAILY_RATE = 1 / 24
# A potential of this many times the peak load is treated as unlimited. As a bound it would ruin the scaling.
_AS_GOOD_AS_UNLIMITED = 1e6
# A size is near zero below this share of the peak load. In all but the smallest systems, so is anything under 1 MW.
_NEAR_ZERO_SHARE = 1e-4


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
    overnight_cost: float | None = None
    lifetime: float | None = None
    discharge_rate: float | None = None
    min_output: float = 0.0
    ramp_rate: float | None = None
    build_rate: float | None = None
    lead_time: float = 0.0
    closes: float | None = None

    @property
    def key(self) -> tuple[str, str]:
        return self.technology, self.region

    @property
    def charges(self) -> bool:
        """Whether it draws power from the grid, to give it back later."""
        return self.kind in ("battery", "pumped")

    @property
    def mw_per_unit(self) -> float:
        """The power of one unit of its size, which for a battery is a MWh."""
        return (self.discharge_rate or self.charge_rate) if self.kind == "battery" else 1.0

    def weight(self, quantity: Quantity) -> float:
        """What the plant adds to a total: per unit of size for capacity, and per MWh of output for the others."""
        return {"capacity": self.mw_per_unit, "energy": 1.0, "co2": self.co2_t_per_mwh, "lost_load": 0.0}[quantity]

    def counts_by_default(self, quantity: Quantity) -> bool:
        """Whether it counts for a tax, or for a limit that names no technologies. A battery makes no energy."""
        return quantity == "co2" or not (self.renewable or (quantity == "energy" and self.kind == "battery"))


@dataclass(frozen=True)
class Line:
    start: str
    end: str
    capacity_mw: float
    loss: float = 0.0
    reactance: float | None = None
    potential_mw: float = 0.0
    capital_cost: float = 0.0
    overnight_cost: float | None = None
    lifetime: float | None = None
    build_rate: float | None = None
    lead_time: float = 0.0

    @property
    def potential(self) -> float:
        return self.potential_mw

    @property
    def ends(self) -> frozenset[str]:
        return frozenset((self.start, self.end))


@dataclass(frozen=True)
class Spells:
    """Some of a season's blocks, and the number of separate runs of hours that they make in an average year."""

    blocks: tuple[str, ...]
    count: float


@dataclass(frozen=True)
class Catalogue:
    """What the tables hold beyond the study's choices, so that it can be revised without reading them again."""

    technologies: Mapping[str, Plant] = field(default_factory=dict)
    demand_cases: Mapping[str, Mapping[tuple[str, str, str], float]] = field(default_factory=dict)
    places: Mapping[tuple[str, ...], str] = field(default_factory=dict)
    """(table,), (technology, column), (technology, region, column) or `line_cell` → where it was given. A plant has a
    place only for the cells that are its own."""
    as_read: System | None = None
    """The system as it was before the study's changes to technologies, plants and lines."""


def line_cell(number: int, column: str) -> tuple[str, ...]:
    return "", str(number), column


@dataclass(frozen=True)
class System:
    """The grid, with the study's demand case chosen and its changes applied."""

    regions: tuple[str, ...]
    hours: Hours
    """season → block → hours; seasons in the order of the year, blocks from the highest load down."""
    demand: Mapping[tuple[str, str, str], float]
    """(region, season, block) → MW, for every one of them, before `demand_scale` and the years' factors."""
    profiles: Mapping[tuple[str, str, str, str], float]
    """(technology, region, season, block) → share of capacity; 1 where absent."""
    plants: tuple[Plant, ...]
    lines: tuple[Line, ...] = ()
    catalogue: Catalogue = field(default_factory=Catalogue, compare=False, repr=False)
    technology_labels: Mapping[str, str] = field(default_factory=dict)
    region_labels: Mapping[str, str] = field(default_factory=dict)
    """The names that a report shows, for the technologies and regions that have a label."""
    spells: Mapping[str, tuple[Spells, ...]] = field(default_factory=dict)
    """season → its spells, for the seasons that have any"""

    @property
    def seasons(self) -> tuple[str, ...]:
        return tuple(self.hours)

    @property
    def periods(self) -> list[tuple[str, str]]:
        """Every (season, block), in order."""
        return [(season, block) for season, blocks in self.hours.items() for block in blocks]

    def place_of(self, plant: Plant, column: str) -> str:
        """Where one of a plant's numbers was given."""
        places, fallback = self.catalogue.places, f"plant {plant.technology} {plant.region}, {column}"
        return places.get((*plant.key, column)) or places.get((plant.technology, column), fallback)

    @property
    def assets(self) -> list[tuple[Plant | Line, Callable[[str], str]]]:
        """Every plant and then every line, each with a function that says where one of its columns was given."""
        lines = [(line, partial(self._place_of_line, number)) for number, line in enumerate(self.lines)]
        return [*((plant, partial(self.place_of, plant)) for plant in self.plants), *lines]

    @property
    def outputs_and_flows(self) -> int:
        """The number of outputs, lost loads and flows that the model has in each block or step."""
        return len(self.plants) + len(self.regions) + 2 * len(self.lines)

    def profile(self, plant: tuple[str, str], season: str) -> list[float]:
        """The share of a plant's capacity that is available in each block of the season."""
        return [self.profiles.get((*plant, season, block), 1.0) for block in self.hours[season]]

    def mean_share(self, plant: tuple[str, str], season: str) -> float:
        lengths = self.hours[season].values()
        return sum(h / sum(lengths) * share for h, share in zip(lengths, self.profile(plant, season), strict=True))

    @property
    def season_hours(self) -> Floats:
        return np.array([sum(blocks.values()) for blocks in self.hours.values()])

    @property
    def profiled(self) -> list[tuple[str, str]]:
        """Each (technology, region) that has a profile, whether or not there is such a plant."""
        return list(dict.fromkeys(key[:2] for key in self.profiles))

    def _place_of_line(self, number: int, column: str) -> str:
        line = self.lines[number]
        return self.catalogue.places.get(line_cell(number, column), f"line {line.start} {line.end}, {column}")

    def place_of_table(self, name: str) -> str:
        return self.catalogue.places.get((name,), f"{name}.csv")

    @property
    def technologies(self) -> Mapping[str, Plant]:
        """Each technology as a plant without a region or a size."""
        technologies = dict(self.catalogue.technologies)
        for plant in self.plants:
            numbers = {column: getattr(plant, column) for column in RUNNING_NUMBERS}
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
    series_years: tuple[str, ...] | None = None
    """The calendar year whose hours each year uses. Only a series study needs these."""

    @property
    def calendar_years(self) -> list[int]:
        return sorted(set(map(int, self.series_years or ())))

    def has_inflow(self, plant: tuple[str, str]) -> bool:
        return any((factor, *plant) in self.factors for factor in INFLOWS)


@dataclass(frozen=True, eq=False)
class Chronology:
    """The steps of a series study, season by season, with a row for each weather year."""

    starts: Mapping[str, Ints]
    """season → the minutes from 1 January to each step"""
    lengths: Mapping[str, Floats]
    """season → the hours of each step"""
    demand: Mapping[tuple[str, str], Floats]
    """(region, season) → MW, before `demand_scale` and the years' factors"""
    profiles: Mapping[tuple[str, str, str], Floats]
    """(technology, region, season) → share of capacity"""
    record: Record
    tables: System
    """The system in blocks. It is kept with the `record`, so that the study can be revised."""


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
    """`normal` comes first. An event that never happens, even `normal`, is left out."""
    warnings: tuple[str, ...] = ()
    """Messages about inputs that are legal but unlikely."""
    path: Path | None = None
    """The study file, from which the paths in the settings start."""
    series: Chronology | None = None
    """If there is a series, the `system` has a single block a season, which holds the means of its steps."""
    tree: Tree[Study] | None = None
    """If there is a tree, the study is a pathway, and the other fields are only what its root starts from."""
    objections: tuple[str, ...] = ()
    """Why it would be refused today. Only the study of a result that an earlier release saved can have any."""

    @property
    def scenarios(self) -> int:
        if self.tree is not None:
            return sum(node.study.scenarios for node in self.tree.nodes)
        return len(self.years.names) * len(self.events)

    @property
    def stores(self) -> list[Plant]:
        """The plants that have storage targets: lakes, pumped lakes and, in hours, long batteries."""
        plants = [plant for plant in self.system.plants if plant.existing + plant.potential > 0]
        long = [x for x in plants if self.series and x.kind == "battery" and x.charge_rate < _DAILY_RATE]
        return [plant for plant in plants if plant.storage_gwh is not None or plant in long]

    def require_one_year(self, who: str) -> None:
        if self.tree is not None:
            raise InputError(f"{who} cannot take a tree. Give it a study of one year, as with --set tree=none.")

    def require_solvable(self) -> None:
        """Refuse a saved study that today's rules forbid, or that needs a Python function to extend it."""
        if self.objections:
            raise InputError("\n".join(["The result's study can no longer be run as it is.", *self.objections]))
        if name := self.settings.extend:
            raise InputError(
                f"{self.name} was solved with extend={name}, which is Python code and was not saved. Give that as "
                "`extend` again, in Python. To do without it, set the key extend to none, as with --set extend=none."
            )

    @property
    def read_from(self) -> list[Path]:
        """The study file, and the files and folders that its keys name."""
        if self.path is None:
            return []
        studies = [self, *(node.study for node in (self.tree.nodes if self.tree else ()))]
        keys = [study.settings.model_dump(include={"system", "years", "events", "tree", "series"}) for study in studies]
        return [self.path, *(self.path.parent / expanded(text) for text in dict.fromkeys(texts_in(keys)))]

    def demand_mw(self, region: str, season: str, block: str, *, shifted: bool = True) -> Floats:
        """Demand by weather year, with every scale, factor and shift. A series study has a column for each step.

        The first axis has one entry if demand is the same in all years.
        """
        own, factors = self.settings.region.get(region), self.years.factors.get(("demand", "", region))
        scale = self.settings.demand_scale * (own.demand_scale if own else 1.0)
        factor = np.ones(1) if factors is None else factors[:, self.system.seasons.index(season)]
        if self.series is None:
            mw = scale * self.system.demand[region, season, block] * factor
        else:
            mw = scale * self.series.demand[region, season] * factor[:, None]
        # The checks refuse a shift that is too large, but round-off or a sampled year may still dip below zero.
        return np.maximum(mw + own.demand_shift_mw, 0.0) if own and shifted else mw

    def demand_mwh(self, regions: tuple[str, ...] | None = None) -> float:
        """The expected demand in a year, of these regions or of all."""
        total = 0.0
        for region, (season, block) in product(regions or self.system.regions, self.system.periods):
            mw = self.demand_mw(region, season, block)
            mwh = mw @ self.series.lengths[season] if self.series else mw * self.system.hours[season][block]
            total += float(self.years.probability @ mwh if len(mwh) > 1 else mwh[0])
        return total

    @cached_property
    def peak_mw(self) -> float:
        """The highest load of the whole system, in any year."""
        loads = (sum(self.demand_mw(i, *period) for i in self.system.regions) for period in self.system.periods)
        return max((float(np.max(load)) for load in loads), default=0.0)

    @property
    def near_zero_mw(self) -> float:
        """The size below which a capacity is too small to count as built or retired."""
        share = _NEAR_ZERO_SHARE * self.peak_mw
        return max(share, min(1.0, 100 * share))

    def room(self, potential: float) -> float:
        """The upper bound that a potential sets, which is infinite if the potential is as good as unlimited."""
        return math.inf if potential > _AS_GOOD_AS_UNLIMITED * max(1.0, self.peak_mw) else potential

    def level(self, limit: Limit) -> float:
        """The most that a limit allows, or the least that a floor does, in its quantity's unit."""
        return limit.level if limit.share is None else limit.level * self.demand_mwh(limit.regions)

    def capital_cost(self, asset: Plant | Line) -> float:
        """Dollars a year for a new MW: as given, or the annuity of the overnight cost."""
        if asset.overnight_cost is None:
            return asset.capital_cost
        rate, years = self.settings.discount_rate, asset.lifetime
        assert rate is not None and years is not None
        return asset.overnight_cost * (rate / -math.expm1(-years * math.log1p(rate)) if rate else 1 / years)

    def counted(
        self, quantity: Quantity, technologies: tuple[str, ...] | None = None, regions: tuple[str, ...] | None = None
    ) -> list[tuple[Plant, float]]:
        """The plants that a limit or a tax counts, each with its weight. Lost load is no plant's."""
        return [
            (plant, weight)
            for plant in self.system.plants
            if plant.existing + plant.potential > 0
            and (plant.technology in technologies if technologies else plant.counts_by_default(quantity))
            and (regions is None or plant.region in regions)
            and (weight := plant.weight(quantity))
        ]

    def counted_by(self, limit: Limit) -> list[tuple[Plant, float]]:
        return self.counted(limit.quantity, limit.technologies, limit.regions)

    @property
    def has_seasonal_events(self) -> bool:
        """Whether an event's probability differs by season, so that none can be said to hold all year."""
        return any(len(set(event.probability.values())) > 1 for event in self.events)
