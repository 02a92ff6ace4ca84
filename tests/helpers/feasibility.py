"""A second opinion on a result, from the mathematics alone: it uses the study's numbers and the result's tables, and
nothing of the Pyomo model.

Arrays of dispatch are years × events × periods, where a period is a season and one of its blocks.
"""

from functools import cache

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog


def assert_feasible(study, result, tolerance=1e-6):
    """The plan and the dispatch of a result solved with `per_scenario=True` meet every constraint of the study, and
    cost what the result says. `tolerance` is a share of the peak load, or of the size of whatever else is compared."""
    audit = _Audit(study, result, tolerance)
    for plant in audit.plants:
        audit.check_capacity(plant)
        if plant.kind == "battery":
            audit.check_battery(plant)
        else:
            audit.check_output(plant)
            audit.check_energy(plant)
        if plant.kind == "demand_response":
            audit.check_demand_response(plant)
        if plant.kind == "pumped":
            audit.check_pumps(plant)
    audit.check_network()
    for limit in study.settings.limit:
        audit.check_limit(limit)
    audit.check_costs()


def at_most(left, right, slack, what):
    excess = np.max(np.asarray(left) - np.asarray(right), initial=-np.inf)
    assert excess <= slack, f"{what}: over by {excess:.6g}, where {slack:.3g} is allowed"


def equal(left, right, slack, what):
    at_most(np.abs(np.asarray(left) - np.asarray(right)), 0, slack, what)


def conditional_value_at_risk(costs, probability, tail):
    """The mean of the most expensive share `tail` of the years."""
    highest_first = np.argsort(-costs)
    shares = np.diff(np.minimum(np.cumsum(probability[highest_first]), tail), prepend=0)
    return shares @ costs[highest_first] / tail


class _Audit:
    def __init__(self, study, result, tolerance):
        self.study, self.result, self.tolerance = study, result, tolerance
        self.settings, self.system = study.settings, study.system
        self.plants = [plant for plant in self.system.plants if plant.existing + plant.potential > 0]
        self.seasons = list(self.system.hours)
        self.periods = [(t, b) for t in self.seasons for b in self.system.hours[t]]
        self.hours = np.array([self.system.hours[t][b] for t, b in self.periods])
        self.season_of = np.array([self.seasons.index(t) for t, _ in self.periods])
        self.in_season = np.equal.outer(self.season_of, range(len(self.seasons))) * 1.0
        self.probability = study.years.probability
        self.chance = np.array([[event.probability[t] for t, _ in self.periods] for event in study.events])
        self.scenarios = [(year, event.name) for year in study.years.names for event in study.events]
        self.every_period, self.every_season = (
            pd.MultiIndex.from_tuples([(*scenario, *place) for scenario in self.scenarios for place in places])
            for places in (self.periods, [(t,) for t in self.seasons])
        )
        self.power = cache(self._power)

        self.capacity = result.capacity.set_index(["technology", "region"])
        self.dispatch = dict(list(result.scenario_generation.groupby(["activity", "technology", "region"])))
        self.mw = tolerance * max(1.0, *self.system.demand.values())
        self.mwh = self.mw * self.hours.sum()
        assert set(self.capacity.index) == {plant.key for plant in self.plants}

    def spread(self, rows, column, by=("season", "block")):
        """A column of a per-scenario table as an array. Every scenario must be there, once."""
        wanted = self.every_period if "block" in by else self.every_season
        assert len(rows) == len(wanted)
        values = rows.set_index(["year", "event", *by])[column].reindex(wanted).to_numpy()
        assert np.isfinite(values).all()
        return values.reshape(len(self.probability), len(self.study.events), -1)

    def _power(self, activity, technology, region):
        values = self.spread(self.dispatch[activity, technology, region], "power_mw")
        at_most(0, values, self.mw, f"{activity} of {technology} in {region} is negative")
        return values

    def output(self, plant):
        return self.power("output", *plant.key)

    def size(self, plant, which):
        return self.capacity.loc[plant.key, f"{which}_mwh" if plant.kind == "battery" else f"{which}_mw"]

    def factor(self, *key):
        """Years × 1 × seasons."""
        return self.study.years.factors.get(key, np.ones((len(self.probability), len(self.seasons))))[:, None, :]

    def by_season(self, power):
        return (power * self.hours) @ self.in_season

    def by_year(self, power):
        """Each year's energy, as an expectation over its events."""
        return (power * self.hours * self.chance).sum(axis=(1, 2))

    def check_capacity(self, plant):
        new, kept = self.size(plant, "new"), self.size(plant, "kept")
        at_most([0, 0, new, kept], [new, kept, plant.potential, plant.existing + new], self.mw, f"size of {plant.key}")
        equal(self.size(plant, "retired"), plant.existing + new - kept, self.mw, f"retirement of {plant.key}")
        if not self.settings.retire:
            equal(kept, plant.existing + new, self.mw, f"{plant.key} retires")
        if plant.unit_size:
            equal(new, plant.unit_size * round(new / plant.unit_size), self.mw, f"whole units of {plant.key}")

    def check_output(self, plant):
        profile = np.array([self.system.profiles.get((*plant.key, t, b), 1.0) for t, b in self.periods])
        usual = np.minimum(1, plant.availability * profile * self.factor("power", *plant.key)[..., self.season_of])
        events = np.array([[e.factors.get((*plant.key, b), 1.0) for _, b in self.periods] for e in self.study.events])
        at_most(self.output(plant), usual * events * self.size(plant, "kept"), self.mw, f"output of {plant.key}")

    def check_energy(self, plant):
        if ("energy", *plant.key) not in self.study.years.factors:
            return
        inflow = self.factor("energy", *plant.key) * (self.hours @ self.in_season) * self.size(plant, "kept")
        if plant.storage_gwh is not None:
            level = self.check_storage(plant)
            inflow = inflow + 1000 * (np.roll(level, 1, axis=2) - level)
        at_most(self.by_season(self.output(plant)), inflow, self.mwh, f"energy of {plant.key}")

    def check_storage(self, plant):
        def rows(table):
            return table[(table.technology == plant.technology) & (table.region == plant.region)]

        level = self.spread(rows(self.result.scenario_storage), "level_gwh", by=["season"])
        set_point = rows(self.result.storage).set_index("season").set_point_gwh[self.seasons].to_numpy()
        gwh, what = self.mwh / 1000, f"storage of {plant.key}"
        at_most(max(level.max(), set_point.max()), plant.storage_gwh, gwh, what)
        equal(min(level.min(), set_point.min()), plant.min_storage_gwh, gwh, f"{what} is not shifted to its floor")
        at_most(np.abs(level - set_point), self.settings.storage_band_gwh, gwh, f"band on {what}")
        if self.settings.storage_foresight == "year":
            equal(level, level[:, :1], gwh, f"{what} foresees the event")
        return level

    def check_battery(self, plant):
        charge, discharge = self.power("charge", *plant.key), self.power("discharge", *plant.key)
        kept, what = self.size(plant, "kept"), f"battery {plant.key}"
        at_most(charge, plant.charge_rate * kept, self.mw, f"charging of {what}")
        at_most(self.by_season(charge), (self.hours @ self.in_season) / 24 * kept, self.mwh, f"cycles of {what}")
        at_most(self.by_season(discharge), plant.efficiency * self.by_season(charge), self.mwh, f"energy of {what}")
        if self.settings.battery_reach is not None and kept > 0:
            unmatched = self.unmatched(charge * self.hours * plant.efficiency, discharge * self.hours)
            at_most(unmatched, 0, self.mwh, f"reach of {what}")

    def unmatched(self, stored, returned):
        """For each scenario, the energy left over when blocks within reach are paired as well as they can be."""
        count = len(self.periods)
        apart = np.abs(np.subtract.outer(range(count), range(count)))
        near = (apart > 0) & (apart <= self.settings.battery_reach) & np.equal.outer(self.season_of, self.season_of)
        sources, sinks = np.nonzero(near)
        energy = np.concatenate([stored, returned], axis=2).reshape(len(self.scenarios), -1).clip(min=0)
        if not len(sources):
            return energy.sum(axis=1)
        ends = np.vstack([np.eye(count)[:, sources], np.eye(count)[:, sinks]])
        matrix = sparse.kron(sparse.eye(len(energy)), ends)
        moved = linprog(-np.ones(matrix.shape[1]), A_ub=matrix, b_ub=energy.ravel()).x
        return energy.sum(axis=1) - 2 * moved.reshape(len(energy), -1).sum(axis=1)

    def check_demand_response(self, plant):
        output, what = self.output(plant), f"shutdown of {plant.key}"
        equal(output, output[..., np.searchsorted(self.season_of, self.season_of)], self.mw, f"{what} varies by block")
        if self.settings.demand_response != "scenario":
            equal(output, output[:, :1], self.mw, f"{what} foresees the event")
        if self.settings.demand_response == "none":
            equal(output, output[:1], self.mw, f"{what} foresees the year")
        if self.settings.whole_shutdown:
            at_most(np.minimum(output, np.abs(output - plant.existing)), 0, self.mw, f"{what} is partial")

    def check_pumps(self, plant):
        pumping, output, what = self.power("pumping", *plant.key), self.output(plant), f"pumps of {plant.key}"
        pumps = self.capacity.loc[plant.key, "pumps_mw"]
        if plant.pump_cost is None:
            equal(pumps, self.size(plant, "kept"), self.mw, f"size of {what}")
        at_most(pumps, plant.existing + plant.potential, self.mw, f"size of {what}")
        at_most(pumping, pumps, self.mw, what)
        equal(self.probability @ self.by_year(plant.efficiency * pumping - output), 0, self.mwh, f"water of {what}")
        if plant.release_gwh is not None:
            at_most(output @ self.hours, 1000 * plant.release_gwh, self.mwh, f"release of {plant.key}")

    def check_network(self):
        regions = list(self.system.regions)
        supply = {region: self.power("lost_load", "", region) for region in regions}
        demand = {}
        for region in regions:
            load = np.array([self.system.demand[region, t, b] for t, b in self.periods])
            demand[region] = load * self.factor("demand", "", region)[..., self.season_of]
            equal(self.power("demand", "", region), demand[region], self.mw, f"demand of {region}")
            at_most(supply[region], demand[region], self.mw, f"lost load of {region}")
        for plant in self.plants:
            gives, takes = {"battery": ("discharge", "charge"), "pumped": ("output", "pumping")}.get(
                plant.kind, ("output", None)
            )
            net = self.power(gives, *plant.key) - (self.power(takes, *plant.key) if takes else 0)
            supply[plant.region] = supply[plant.region] + net

        ends, drops = [], []
        for number, line in enumerate(self.system.lines, start=1):
            rows = self.result.scenario_flows[self.result.scenario_flows.line == number]
            there, back = self.spread(rows, "forward_mw"), self.spread(rows, "backward_mw")
            for sender, receiver, flow in ((line.start, line.end, there), (line.end, line.start, back)):
                at_most(np.maximum(-flow, flow - line.capacity_mw), 0, self.mw, f"flow on line {number}")
                supply[sender] = supply[sender] - (1 + line.loss / 2) * flow
                supply[receiver] = supply[receiver] + (1 - line.loss / 2) * flow
            if line.reactance is not None:
                ends.append([(region == line.start) - (region == line.end) for region in regions])
                drops.append(line.reactance * (there - back).ravel())
        if ends:
            angles = np.linalg.lstsq(ends, drops)[0]
            largest = max(line.reactance or 0 for line in self.system.lines)
            equal(ends @ angles, drops, self.mw * largest, "load flow")
        for region in regions:
            at_most(demand[region], supply[region], self.mw, f"balance of {region}")

    def counted(self, quantity, technologies=None):
        """The plants that count, each with its weight."""
        return [
            (plant, plant.co2_t_per_mwh if quantity == "co2" else 1.0)
            for plant in self.plants
            if (plant.technology in technologies if technologies else quantity == "co2" or not plant.renewable)
        ]

    def counted_capacity(self, technologies=None):
        return sum(self.size(plant, "kept") for plant, _ in self.counted("capacity", technologies))

    def weighted_output(self, weights):
        total = np.zeros((len(self.probability), *self.chance.shape))
        return sum((weight * self.output(plant) for plant, weight in weights if plant.kind != "battery"), total)

    def check_limit(self, limit):
        level = (1 - limit.reduction) * limit.bound
        if limit.quantity == "capacity":
            at_most(self.counted_capacity(limit.technologies), level, self.mw, repr(limit))
            return
        weights = self.counted(limit.quantity, limit.technologies)
        rate = self.weighted_output(weights)
        slack = self.tolerance * level + self.mwh * max((weight for _, weight in weights), default=0) / 10
        if limit.form == "expected":
            at_most(self.probability @ self.by_year(rate), level, slack, repr(limit))
        elif limit.form == "always":
            at_most(rate @ self.hours, level, slack, repr(limit))
        else:
            exceeds = (rate @ self.hours > level + slack).any(axis=1)
            at_most(self.probability[exceeds].sum(), limit.probability, 1e-9, repr(limit))

    def check_costs(self):
        summary, tax, risk = self.result.summary, self.settings.tax, self.settings.risk
        lost = sum(self.by_year(self.power("lost_load", "", region)) for region in self.system.regions)
        co2, energy = (self.by_year(self.weighted_output(self.counted(quantity))) for quantity in ("co2", "energy"))
        running = self.by_year(self.weighted_output([(plant, plant.variable_cost) for plant in self.plants]))
        taxes = tax.co2 * co2 + tax.energy * energy
        yearly = running + self.settings.voll * lost + taxes
        tail = 0 if risk is None else conditional_value_at_risk(yearly, self.probability, risk.tail)
        costs = {
            "investment": sum(map(self.investment, self.plants)),
            "maintenance": sum(plant.maintenance_cost * self.size(plant, "kept") for plant in self.plants),
            "operation": self.probability @ running,
            "lost_load": self.settings.voll * (self.probability @ lost),
            "risk_premium": 0 if risk is None else risk.weight * (tail - self.probability @ yearly),
            "taxes": self.probability @ taxes + tax.capacity * self.counted_capacity(),
        }
        dollars = self.tolerance * max(1.0, abs(summary["objective"]))
        reported = dict(zip(self.result.costs.part, self.result.costs.cost_dollars, strict=True))
        assert set(reported) == set(costs)
        equal(sum(reported.values()), summary["objective"], dollars, "the sum of the costs")

        # Short of the exact optimum, a plan may hold the value at risk in the wrong place, or pay a fixed cost and
        # build nothing. It then reports a little too much, but its true cost cannot be below the lower bound.
        unbuilt = any(plant.fixed_cost and self.size(plant, "new") == 0 for plant in self.plants)
        may_overstate = {"risk_premium": risk is not None, "investment": unbuilt}
        for part, cost in costs.items():
            (at_most if may_overstate.get(part) else equal)(cost, reported[part], dollars, part)
        if summary["lower_bound"] is not None:
            at_most(summary["lower_bound"], sum(costs.values()), dollars, "the lower bound")
        equal(summary["co2_t"], self.probability @ co2, self.mwh, "expected CO2")
        equal(summary["lost_load_mwh"], self.probability @ lost, self.mwh, "expected lost load")

    def investment(self, plant):
        new = self.size(plant, "new")
        own_pumps = plant.kind == "pumped" and plant.pump_cost is not None
        pumps = plant.pump_cost * self.capacity.loc[plant.key, "pumps_mw"] if own_pumps else 0
        return plant.capital_cost * new + (plant.fixed_cost if new > 0 else 0) + pumps
