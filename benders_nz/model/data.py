"""A study's numbers, as the model asks for them."""

from typing import Any

import numpy as np

from benders_nz.inputs.columns import Kind
from benders_nz.inputs.study import Factor, Study
from benders_nz.problem.arrays import Floats
from benders_nz.problem.pyomo_start import pyo

PlantKey = tuple[str, str]
MWH_PER_GWH = 1000.0
HOURS_PER_DAY = 24.0


class Data:
    """Index sets and parameters. A number that differs between years is a Pyomo parameter, unless a `year` is given."""

    def __init__(self, model: pyo.Model, study: Study, year: int | None) -> None:
        self.study, self.settings, self.system = study, study.settings, study.system
        self.plants = {plant.key: plant for plant in study.system.plants if plant.existing + plant.potential > 0}
        self.events = {event.name: event for event in study.events}
        self.seasons = study.system.seasons
        self.hours = study.system.hours
        """H[t][b]"""
        self.periods = [(season, block) for season in self.seasons for block in self.hours[season]]
        self.producers = self.of_kind("generator", "demand_response", "pumped")
        self.reservoirs = [key for key, plant in self.plants.items() if plant.storage_gwh is not None]
        self.must_run = [key for key in self.producers if self.plants[key].min_output]
        self.spilling_regions = list(dict.fromkeys(region for _, region in self.must_run))
        self.growing_lines = [n for n, line in enumerate(study.system.lines) if line.potential_mw]
        self.uncertain: dict[bytes, tuple[Any, Floats]] = {}
        """Each such parameter, with its value in every year."""
        self._year = year
        self._parameters = model.by_year = pyo.Param(pyo.Any, mutable=True, within=pyo.Reals)

    def of_kind(self, *kinds: Kind) -> list[PlantKey]:
        return [key for key, plant in self.plants.items() if plant.kind in kinds]

    def season_hours(self, season: str) -> float:
        return sum(self.hours[season].values())

    def before(self, season: str) -> str:
        return self.seasons[self.seasons.index(season) - 1]

    def chance(self, event: str, season: str) -> float:
        """p_t(ω2)"""
        return self.events[event].probability[season]

    def factor(self, factor: Factor, key: PlantKey, season: str) -> Floats:
        """Its value in every year, or a single 1 if the years have no such factor."""
        table = self.study.years.factors.get((factor, *key))
        return np.ones(1) if table is None else table[:, self.seasons.index(season)]

    def has_energy_limit(self, key: PlantKey) -> bool:
        return ("energy", *key) in self.study.years.factors

    def availability(self, event: str, key: PlantKey, season: str, block: str) -> Floats:
        """μ, by year."""
        usual = self.plants[key].availability * self.system.profiles.get((*key, season, block), 1.0)
        share = np.minimum(1.0, usual * self.factor("power", key, season))
        return share * self.events[event].factors.get((*key, block), 1.0)

    def demand(self, region: str, season: str, block: str) -> Floats:
        """d, in MW, by year."""
        usual = self.settings.demand_scale * self.system.demand[region, season, block]
        return usual * self.factor("demand", ("", region), season)

    def variable_cost(self, key: PlantKey, season: str) -> Floats:
        """In $/MWh, by year."""
        return self.plants[key].variable_cost * self.factor("cost", key, season)

    def tax_rate(self, key: PlantKey) -> float:
        """In $/MWh."""
        plant, tax = self.plants[key], self.settings.tax
        return tax.co2 * plant.co2_t_per_mwh + tax.energy * (not plant.renewable)

    def possible_events(self, season: str) -> list[str]:
        return [event for event in self.events if self.chance(event, season) > 0]

    def this_year(self, by_year: Floats) -> Any:
        """What stands in the model for a number that is given for every year."""
        if (by_year == by_year[0]).all():
            return float(by_year[0])
        if self._year is not None:
            return float(by_year[self._year])
        identity = by_year.tobytes()
        if identity not in self.uncertain:
            number = len(self.uncertain)
            self._parameters[number] = float(by_year[0])
            self.uncertain[identity] = self._parameters[number], by_year
        return self.uncertain[identity][0]
