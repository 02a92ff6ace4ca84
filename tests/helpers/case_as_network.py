"""A series study as a PyPSA network, made of PyPSA's own components, with no custom constraint.

The case must have `retire = false` and no events, and its years are those of its calendar.
"""

import warnings

import numpy as np
import pandas as pd
import pypsa
from series_cases import TECHNOLOGIES


def cost_by_pypsa(case, like_ours=True):
    """In dollars a year, and infinite if there is no plan.

    Three of our rules can be put in PyPSA's terms, and are unless `like_ours` is false: ramps stop at a season's end,
    forced output may be thrown away, and half of a line's loss falls at each end.
    """
    years = [_Year(case, y, like_ours) for y in range(len(case.calendar))]
    network = years[0].network
    if len(years) > 1:
        weights = np.array([weight for weight, _ in case.years.values()])
        network.set_scenarios(dict(zip(case.years, weights / weights.sum(), strict=True)))
        for scenario, year in zip(list(case.years)[1:], years[1:], strict=True):
            for component in year.network.components:
                for attribute, table in component.dynamic.items():
                    for name in table:
                        network.components[component.name].dynamic[attribute][scenario, name] = table[name]
    with warnings.catch_warnings(action="ignore"):
        _, outcome = network.optimize(solver_options={"output_flag": False}, include_objective_constant=False)
    assert outcome in ("optimal", "infeasible")
    return network.objective - years[0].already_paid if outcome == "optimal" else np.inf


class _Year:
    def __init__(self, case, y, like_ours):
        self.case, self.y, self.like_ours, self.already_paid = case, y, like_ours, 0
        steps = [(t, step) for t, season in enumerate(case.seasons) for step in case.steps(season)]
        self.season, self.steps = np.array([t for t, _ in steps]), [step for _, step in steps]
        self.hours = np.array([len(step) * case.period_hours for step in self.steps])
        self.network = n = pypsa.Network()
        n.set_snapshots(range(len(steps)))
        n.snapshot_weightings.loc[:, :] = self.hours[:, None]
        n.add("Carrier", "AC")
        n.add("Carrier", list(TECHNOLOGIES), co2_emissions=[x.get("co2_t_per_mwh", 0) for x in TECHNOLOGIES.values()])
        n.add("Bus", list(case.demand))
        for region, series in case.demand.items():
            mw = self._averaged(series)
            n.add("Load", region, bus=region, p_set=mw)
            shed = {"p_nom": 1000, "p_max_pu": mw / 1000, "marginal_cost": case.keys["voll"]}
            n.add("Generator", f"lost load {region}", bus=region, carrier="AC", **shed)
        for name, own in case.plants.items():
            self._add_plant(name, {"existing": 0, "variable_cost": 0} | TECHNOLOGIES[name.split()[0]] | own)
        for line in case.lines:
            self._add_line(line)
        for limit in case.keys.get("limit", ()):
            n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=limit["bound"])

    def _averaged(self, series):
        return np.array([np.atleast_2d(series)[self.y][step].mean() for step in self.steps])

    def _size(self, attribute, existing, potential=0, cost=0):
        if not potential:
            return {attribute: existing}
        self.already_paid += cost * existing
        ends = {f"{attribute}_min": existing, f"{attribute}_max": existing + potential}
        return {f"{attribute}_extendable": True, "capital_cost": cost, **ends}

    def _plant_size(self, plant, scale=1):
        mw = scale * plant["existing"], scale * plant.get("potential", 0)
        return self._size("p_nom", *mw, plant.get("capital_cost", 0) / scale)

    def _inflow_mw(self, name, plant):
        for factor, mw in (("energy", plant["existing"]), ("inflow_gwh", 1000 / np.bincount(self.season, self.hours))):
            if (factor, *name.split()) in self.case.factors:
                return (mw * np.array(self.case.factors[factor, *name.split()][self.y]))[self.season]
        return np.zeros(len(self.steps))

    def _add_plant(self, name, plant):
        technology, region = name.split()
        common = {"bus": region, "carrier": technology, "marginal_cost": plant["variable_cost"]}
        if plant["kind"] == "battery":
            rate = plant["charge_rate"]
            store = {"max_hours": 1 / rate, "p_max_pu": plant.get("discharge_rate", 1) / rate}
            store |= {"efficiency_dispatch": plant["efficiency"], **self._plant_size(plant, rate)}
        elif "storage_gwh" in plant and "potential" in plant:
            self._add_lake_and_links(name, plant)
            return
        elif "storage_gwh" in plant or plant["kind"] == "pumped":
            hours = 1000 * plant["storage_gwh"] / plant["existing"] if "storage_gwh" in plant else 8760
            store = {"max_hours": hours, "inflow": self._inflow_mw(name, plant), **self._plant_size(plant)}
            store |= {"efficiency_store": plant["efficiency"]} if plant["kind"] == "pumped" else {"p_min_pu": 0}
        else:
            self._add_generator(name, plant, common)
            return
        self.network.add("StorageUnit", name, cyclic_state_of_charge=True, **common, **store)

    def _add_lake_and_links(self, name, plant):
        """A StorageUnit has no lowest level, and its lake would grow with its turbines."""
        n, region, mwh = self.network, name.split()[1], 1000 * plant["storage_gwh"]
        n.add("Bus", name)
        n.add("Store", name, bus=name, e_nom=mwh, e_min_pu=1000 * plant.get("min_storage_gwh", 0) / mwh, e_cyclic=True)
        n.add("Generator", name, bus=name, carrier="AC", p_nom=1000, p_max_pu=self._inflow_mw(name, plant) / 1000)
        n.add("Link", name, bus0=name, bus1=region, marginal_cost=plant["variable_cost"], **self._plant_size(plant))
        if plant["kind"] == "pumped":
            pumps = self._size("p_nom", 0, plant["existing"] + plant["potential"], plant["pump_cost"])
            n.add("Link", f"pumps of {name}", bus0=region, bus1=name, efficiency=plant["efficiency"], **pumps)

    def _add_generator(self, name, plant, common):
        share = plant.get("availability", 1) * np.ones(len(self.steps))
        share *= self._averaged(self.case.profiles[name]) if name in self.case.profiles else 1
        least = plant.get("min_output", 0) * share
        limits = {"p_max_pu": share, "p_min_pu": least}
        if "ramp_rate" in plant:
            reach = pd.Series(plant["ramp_rate"] * (self.hours + np.roll(self.hours, 1)) / 2)
            reach = reach.where(self.season == np.roll(self.season, 1)) if self.like_ours else reach
            limits |= {"ramp_limit_up": reach, "ramp_limit_down": reach}
        if ("inflow_gwh", *name.split()) in self.case.factors:
            limits["e_sum_max"] = self._inflow_mw(name, plant) @ self.hours
        self.network.add("Generator", name, **common, **limits, **self._plant_size(plant))
        if least.any() and self.like_ours:
            sink = {"p_nom": plant["existing"], "p_min_pu": -least, "p_max_pu": 0}
            self.network.add("Generator", f"spill of {name}", bus=common["bus"], carrier="AC", **sink)

    def _add_line(self, line):
        n, ends, loss = self.network, (line["from"], line["to"]), line.get("loss", 0)
        size = line["capacity_mw"], line.get("potential_mw", 0), line.get("capital_cost", 0)
        if "reactance" in line:
            n.add("Line", "".join(ends), bus0=ends[0], bus1=ends[1], x=line["reactance"], **self._size("s_nom", *size))
        elif not loss:
            n.add("Link", "".join(ends), bus0=ends[0], bus1=ends[1], p_min_pu=-1, **self._size("p_nom", *size))
        else:
            sent = 1 + loss / 2 if self.like_ours else 1
            for start, end in (ends, ends[::-1]):
                n.add("Link", start + end, bus0=start, bus1=end, p_nom=sent * size[0], efficiency=1 - loss / sent)
