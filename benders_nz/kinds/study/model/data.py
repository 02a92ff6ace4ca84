"""A study's numbers, as the model asks for them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from benders_nz.kinds.study.inputs.columns import Kind
from benders_nz.kinds.study.inputs.study import STEP, Factor, Study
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
        self.uncertain: dict[tuple[Any, ...], tuple[Any, Floats]] = {}
        """Each of those parameters, with its value in every weather year."""
        self.lagged: list[tuple[Any, Any, bool]] = []
        self._year, self._in_service = year, dict[tuple[str, PlantKey, str], Floats]()
        self._parameters = model.by_year = pyo.Param(pyo.Any, mutable=True, within=pyo.Reals)
        self.hours: Mapping[str, Mapping[str, Any]] = study.system.hours
        """H[t][b]. In a series study, a season's one block stands for each of its steps, and H is a parameter."""
        if study.series is not None:
            self.hours = {t: {STEP: self._parameter(self.lengths(t, STEP)[None], t)} for t in self.seasons}
        self.periods = [(season, block) for season in self.seasons for block in self.hours[season]]
        self.producers = self.of_kind("generator", "demand_response", "pumped")
        self.stores = [plant.key for plant in study.stores]
        """The plants that have a storage target for the end of each season."""
        self.levelled = list(dict.fromkeys(self.of_kind("battery") + self.stores)) if study.series else []
        """The plants that have a storage level at each step."""
        self.extended: set[PlantKey] = set()
        """The plants whose sizes a user's extension has constrained or priced."""
        self.must_run = [key for key in self.producers if self.plants[key].min_output]
        self.spilling_regions = list(dict.fromkeys(region for _, region in self.must_run))
        self.growing_lines = [n for n, line in enumerate(study.system.lines) if line.potential_mw]

    def of_kind(self, *kinds: Kind) -> list[PlantKey]:
        return [key for key, plant in self.plants.items() if plant.kind in kinds]

    def season_hours(self, season: str) -> float:
        return sum(self.system.hours[season].values())

    def lengths(self, season: str, block: str) -> Floats:
        """The hours of each step that a block stands for. Without a series, it is one step itself."""
        series = self.study.series
        return np.array([self.system.hours[season][block]]) if series is None else series.lengths[season]

    def step_hours(self, season: str, block: str) -> Any:
        """The hours H, for a rule that holds at each step. A term with `hours` in it is summed over the steps."""
        return self.this_year(self.lengths(season, block)[None])

    def at_step(self, step: int, season: str, block: str) -> Any:
        """A number that is 1 at this step of the block, and 0 at the other steps."""
        return self.this_year(np.eye(1, count := len(self.lengths(season, block)), step % count))

    def by_step(self, numbers: Floats, season: str, block: str) -> Floats:
        """Spread the numbers to a row for each year and a column for each of the block's steps."""
        shape = len(self.study.years.names), len(self.lengths(season, block))
        return np.broadcast_to(numbers.reshape(len(numbers), -1), shape)

    def before(self, season: str) -> str:
        return self.seasons[self.seasons.index(season) - 1]

    def chance(self, event: str, season: str) -> float:
        """The event's probability in the season, p_t(ω2)."""
        return self.events[event].probability[season]

    def factor(self, factor: Factor, key: PlantKey, season: str) -> Floats:
        """The factor's value in every year, or a single 1 if the years have no such factor."""
        table = self.study.years.factors.get((factor, *key))
        return np.ones(1) if table is None else table[:, self.seasons.index(season)]

    def has_inflow(self, key: PlantKey) -> bool:
        return self.study.years.has_inflow(key)

    def inflow(self, key: PlantKey, season: str) -> tuple[Floats, Floats]:
        """A season's water or fuel, by year: the MWh that come with each MW, and those that come whatever stands."""

        def given(factor: Factor, mwh: float) -> Floats:
            return self.factor(factor, key, season) * (mwh if (factor, *key) in self.study.years.factors else 0.0)

        return given("energy", self.season_hours(season)), given("inflow_gwh", MWH_PER_GWH)

    def storage_limits(self, key: PlantKey, size: float) -> tuple[float, float]:
        """The least and the most GWh that a plant of this size stores. Only a battery's grow with its size."""
        plant = self.plants[key]
        return plant.min_storage_gwh, size / MWH_PER_GWH if plant.storage_gwh is None else plant.storage_gwh

    def in_service(self, event: str, key: PlantKey, season: str) -> Floats:
        """The share of a battery's MWh that counts, by year. An outage of less than a season takes only its power."""
        if (place := (event, key, season)) not in self._in_service:
            shares = (self.availability(*place, block) for block in self.hours[season])
            self._in_service[place] = reduce(np.maximum, (x.reshape(len(x), -1).max(axis=1) for x in shares))
        return self._in_service[place]

    def availability(self, event: str, key: PlantKey, season: str, block: str) -> Floats:
        """The share μ of a plant that can run, by year. If a series gives it, it has a column for each step."""
        profile, factor = self.system.profiles.get((*key, season, block), 1.0), self.factor("power", key, season)
        if (series := self.study.series) is not None and (*key, season) in series.profiles:
            profile, factor = series.profiles[*key, season], factor[:, None]  # type: ignore[assignment]
        share = np.minimum(1.0, self.plants[key].availability * profile * factor)
        return np.minimum(1.0, share * self.events[event].factors.get((*key, block), 1.0))

    def demand(self, region: str, season: str, block: str) -> Floats:
        """The demand d, in MW, by year. In a series study, it has a column for each step."""
        return self.study.demand_mw(region, season, block)

    def variable_cost(self, key: PlantKey, season: str) -> Floats:
        """A plant's running cost in $/MWh, by year."""
        return self.plants[key].variable_cost * self.factor("cost", key, season)

    def tax_rate(self, key: PlantKey) -> float:
        """The taxes on a plant's output, in $/MWh."""
        plant, tax = self.plants[key], self.settings.tax
        return tax.co2 * plant.weight("co2") + tax.energy * plant.counts_by_default("energy")

    def possible_events(self, season: str) -> list[str]:
        return [event for event in self.events if self.chance(event, season) > 0]

    def this_year(self, by_year: Floats) -> Any:
        """Turn a number that is given for every year into a constant or a parameter of the model."""
        if (by_year == by_year.flat[0]).all():
            return float(by_year.flat[0])
        if self._year is not None:
            return float(by_year[self._year])
        return self._parameter(by_year[:1] if (by_year == by_year[0]).all() else by_year)

    def a_step_earlier(self, variables: Any, name: str, index: Sequence[tuple[str, ...]], *, wraps: bool) -> Any:
        """Add variables that stand for these at the step before. If it `wraps`, the last step precedes the first."""
        earlier = pyo.Var(index)
        variables.parent_block().add_component(name, earlier)
        self.lagged += [(earlier[place], variables[place], wraps) for place in index]
        return earlier

    def _parameter(self, table: Floats, *apart: str) -> Any:
        identity = (table.shape, table.tobytes(), *apart)
        if identity not in self.uncertain:
            number = len(self.uncertain)
            self._parameters[number] = float(table.flat[0])
            self.uncertain[identity] = self._parameters[number], table
        return self.uncertain[identity][0]
