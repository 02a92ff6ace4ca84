"""A study's numbers and a result's dispatch as arrays, for the audit.

It reads the fields of a study and the tables of a result. It uses nothing of the Pyomo model, and none of a study's
methods, so that it shares no mistake with them.

Arrays of dispatch are years × events × periods, where a period is a season and one of its blocks or steps.
"""

from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pandas as pd


def at_most(left, right, slack, what):
    excess = np.max(np.asarray(left) - np.asarray(right), initial=-np.inf)
    assert excess <= slack, f"{what}: over by {excess:.6g}, where {slack:.3g} is allowed"


def equal(left, right, slack, what):
    at_most(np.abs(np.asarray(left) - np.asarray(right)), 0, slack, what)


def _steps(series):
    """season → when each step starts → its hours"""

    def time(minutes):
        return f"{datetime(2001, 1, 1) + timedelta(minutes=int(minutes)):%m-%d %H:%M}"

    return {t: dict(zip(map(time, starts), series.lengths[t], strict=True)) for t, starts in series.starts.items()}


class AuditedRun:
    def __init__(self, study, result, tolerance):
        self.study, self.result, self.tolerance = study, result, tolerance
        self.settings, self.system, self.series = study.settings, study.system, study.series
        self.plants = [plant for plant in self.system.plants if plant.existing + plant.potential > 0]
        self.lines = dict(enumerate(self.system.lines, start=1))
        self.seasons = list(self.system.hours)
        hours = _steps(self.series) if self.series else self.system.hours
        self.periods = [(t, b) for t in self.seasons for b in hours[t]]
        self.hours = np.array([hours[t][b] for t, b in self.periods])
        self.blocks = [(t, "all") for t, _ in self.periods] if self.series else self.periods
        """What each period counts under, in the study's tables by block and in a result's expected ones."""
        self.season_of = np.array([self.seasons.index(t) for t, _ in self.periods])
        self.in_season = np.equal.outer(self.season_of, range(len(self.seasons))) * 1.0
        self.season_hours = self.hours @ self.in_season
        self.probability = study.years.probability
        self.season_chance = np.array([[event.probability[t] for t in self.seasons] for event in study.events])
        self.chance = self.season_chance[:, self.season_of]
        self.has_seasonal_events = bool(np.ptp(self.season_chance, axis=1).any())
        self.nothing = np.zeros((len(self.probability), *self.chance.shape))
        self.scenarios = [(year, event.name) for year in study.years.names for event in study.events]
        self.every_period, self.every_season = (
            pd.MultiIndex.from_tuples([(*scenario, *place) for scenario in self.scenarios for place in places])
            for places in (self.periods, [(t,) for t in self.seasons])
        )
        self.power, self.flows = cache(self._power), cache(self._flows)

        self.capacity = {
            (row.technology, row.region): row for row in result.capacity.itertuples() if row.kind != "line"
        }
        self.transmission = {row.line: row for row in result.transmission.itertuples()}
        self.dispatch = dict(list(result.scenario_generation.groupby(["activity", "technology", "region"])))
        self.mw = tolerance * max(1.0, self.settings.demand_scale * max(self.system.demand.values()))
        self.mwh = self.mw * self.hours.sum()
        self.dollars = tolerance * max(1.0, abs(result.summary["objective"]))
        assert set(self.capacity) == {plant.key for plant in self.plants}, "the plants of the capacity table"
        assert set(self.transmission) == set(self.lines), "the lines of the transmission table"

    def spread(self, rows, column, by=("season", "block"), blanks=False):
        """A column of a per-scenario table as an array. Every scenario must be there, once."""
        wanted = self.every_period if "block" in by else self.every_season
        assert len(rows) == len(wanted), f"the rows of {column}"
        values = rows.set_index(["year", "event", *by])[column].reindex(wanted).to_numpy()
        assert blanks or np.isfinite(values).all(), f"{column} has blanks"
        return values.reshape(len(self.probability), len(self.study.events), -1)

    def _power(self, activity, technology, region):
        if activity == "spill" and (activity, technology, region) not in self.dispatch:
            return self.nothing
        values = self.spread(self.dispatch[activity, technology, region], "power_mw")
        at_most(0, values, self.mw, f"{activity} of {technology} in {region} is negative")
        return values

    def _flows(self, number):
        rows = self.result.scenario_flows[self.result.scenario_flows.line == number]
        return self.spread(rows, "forward_mw"), self.spread(rows, "backward_mw")

    def imports(self, number):
        """(region, MW) for each end of a line, where half of its loss falls."""
        line, (there, back) = self.lines[number], self.flows(number)
        arrives, leaves = 1 - line.loss / 2, 1 + line.loss / 2
        return (line.start, arrives * back - leaves * there), (line.end, arrives * there - leaves * back)

    def output(self, plant):
        return self.power("discharge" if plant.kind == "battery" else "output", *plant.key)

    def intake(self, plant):
        activity = {"battery": "charge", "pumped": "pumping"}.get(plant.kind)
        return self.power(activity, *plant.key) if activity else self.nothing

    def lost_load(self, regions=None):
        return sum(self.power("lost_load", "", region) for region in regions or self.system.regions)

    def not_drawn(self, region):
        """Lost load, and industry that has closed."""
        closed = [plant for plant in self.plants if plant.region == region and plant.kind == "demand_response"]
        return sum(map(self.output, closed), self.lost_load([region]))

    def size(self, plant, which):
        return getattr(self.capacity[plant.key], f"{which}_mwh" if plant.kind == "battery" else f"{which}_mw")

    def line_size(self, number):
        return self.lines[number].capacity_mw + self.transmission[number].new_mw

    def factor(self, *key):
        """Years × 1 × seasons."""
        return self.study.years.factors.get(key, np.ones((len(self.probability), len(self.seasons))))[:, None, :]

    def inflow(self, plant):
        """Years × 1 × seasons, in MWh. None if the plant has none."""
        factors = self.study.years.factors
        if ("energy", *plant.key) in factors:
            return self.factor("energy", *plant.key) * self.season_hours * self.size(plant, "kept")
        return 1000 * self.factor("inflow_gwh", *plant.key) if ("inflow_gwh", *plant.key) in factors else None

    def availability(self, plant):
        """μ"""
        profile = np.array([self.system.profiles.get((*plant.key, t, b), 1.0) for t, b in self.blocks])
        if self.series and (*plant.key, self.seasons[0]) in self.series.profiles:
            profile = self._in_turn(self.series.profiles, *plant.key)
        usual = np.minimum(1, plant.availability * profile * self.factor("power", *plant.key)[..., self.season_of])
        events = np.array([[e.factors.get((*plant.key, b), 1.0) for _, b in self.blocks] for e in self.study.events])
        return np.minimum(1, usual * events)

    def must_run(self, plant):
        return plant.min_output * self.availability(plant) * self.size(plant, "kept")

    def demand(self, region):
        if self.series:
            load = self._in_turn(self.series.demand, region)
        else:
            load = np.array([self.system.demand[region, t, b] for t, b in self.periods])
        load = self.settings.demand_scale * load * self.factor("demand", "", region)[..., self.season_of]
        own = self.settings.region.get(region)
        return self.nothing + (own.demand_scale * load + own.demand_shift_mw if own else load)

    def _in_turn(self, by_season, *key):
        return np.hstack([by_season[*key, t] for t in self.seasons])[:, None, :]

    def a_step_earlier(self, values):
        """A season's last step comes before its first."""
        return values[..., np.concatenate([np.roll(np.flatnonzero(own), 1) for own in self.in_season.T])]

    def expected_demand(self, regions=None):
        return sum(self.expected(self.demand(region)) for region in regions or self.system.regions)

    def by_season(self, power):
        return (power * self.hours) @ self.in_season

    def by_year(self, power):
        """Each year's energy, as an expectation over its events."""
        return (power * self.hours * self.chance).sum(axis=(1, 2))

    def expected(self, power):
        return self.probability @ self.by_year(power)

    def annual_totals(self, power):
        """Years × events; or years × 1 where no event holds all year, and each season takes its worst possible one."""
        if not self.has_seasonal_events:
            return power @ self.hours
        return np.where(self.season_chance > 0, self.by_season(power), -np.inf).max(axis=1, keepdims=True).sum(axis=2)

    def counted(self, quantity, technologies=None, regions=None):
        """The plants that count, each with its weight."""
        return [
            (plant, plant.co2_t_per_mwh if quantity == "co2" else 1.0)
            for plant in self.plants
            if (plant.technology in technologies if technologies else quantity == "co2" or not plant.renewable)
            and plant.region in (regions or self.system.regions)
        ]

    def counted_capacity(self, technologies=None, regions=None):
        plants = [plant for plant, _ in self.counted("capacity", technologies, regions)]
        return sum(self.size(x, "kept") * (x.discharge_rate or x.charge_rate or 1) for x in plants)

    def rate(self, quantity, technologies=None, regions=None):
        """MW, or tonnes an hour."""
        if quantity == "lost_load":
            return self.lost_load(regions)
        weights = self.counted(quantity, technologies, regions)
        if quantity == "energy" and not technologies:
            weights = [(plant, weight) for plant, weight in weights if plant.kind != "battery"]
        return sum((weight * self.output(plant) for plant, weight in weights), self.nothing)

    def level(self, limit):
        full = limit.bound if limit.share is None else limit.share * self.expected_demand(limit.regions)
        return (1 - limit.reduction) * full

    def totals(self, limit):
        """What a limit holds to its level: one number, or the annual totals."""
        if limit.quantity == "capacity":
            return self.counted_capacity(limit.technologies, limit.regions)
        rate = self.rate(limit.quantity, limit.technologies, limit.regions)
        return self.expected(rate) if limit.form == "expected" else self.annual_totals(rate)

    def slack(self, limit):
        if limit.quantity == "capacity":
            return self.mw
        weights = [abs(weight) for _, weight in self.counted(limit.quantity, limit.technologies, limit.regions)]
        heaviest = 1 if limit.quantity == "lost_load" else max(weights, default=0)
        return self.tolerance * abs(self.level(limit)) + self.mwh * heaviest / 10

    def exceeding_years(self, limit):
        return (self.totals(limit) > self.level(limit) + self.slack(limit)).any(axis=1)

    def yearly_cost(self, asset):
        """Of a new MW: the payment at the end of each year of its life that is worth the overnight cost today."""
        if asset.overnight_cost is None:
            return asset.capital_cost
        rate = self.settings.discount_rate
        return asset.overnight_cost * (rate / (1 - (1 + rate) ** -asset.lifetime) if rate else 1 / asset.lifetime)
