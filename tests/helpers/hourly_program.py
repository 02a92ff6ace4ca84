"""The model of a series study, written again from its mathematics for SciPy's solver. It imports nothing of ours.

It starts from a case's own numbers, seasons and steps. A case in blocks has the same steps, without their order.
"""

import math
from collections import defaultdict
from itertools import combinations, product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array
from series_cases import TECHNOLOGIES


def optimum(case):
    """In dollars a year, and infinite if there is no plan."""
    return _HourlyProgram(case).solve()


def times(factor, terms):
    """A linear expression is a list of (column, coefficient)."""
    return [(column, factor * coefficient) for column, coefficient in terms]


class _Program:
    def __init__(self):
        self.columns, self.rows, self.cost = [], [], []
        self.one = self.variable(1, 1)

    def variable(self, most=math.inf, least=0.0, whole=False):
        self.columns.append((least, most, whole))
        return [(len(self.columns) - 1, 1.0)]

    def row(self, terms, least=-math.inf, most=math.inf):
        self.rows.append((terms, least, most))
        return len(self.rows) - 1

    def at_most(self, left, right, constant=0.0):
        return self.row(left + times(-1, right), most=constant)

    def least_cost(self, without):
        rows = [row for number, row in enumerate(self.rows) if number not in without]
        row, column, entry = zip(*((n, *term) for n, (terms, _, _) in enumerate(rows) for term in terms), strict=True)
        matrix = coo_array((entry, (row, column)), shape=(len(rows), len(self.columns))).tocsr()
        least, most, whole = zip(*self.columns, strict=True)
        found = milp(
            np.bincount(*zip(*self.cost, strict=True), len(self.columns)),
            integrality=whole,
            bounds=Bounds(least, most),
            constraints=LinearConstraint(matrix, [row[1] for row in rows], [row[2] for row in rows]),
            options={"mip_rel_gap": 1e-9},
        )
        assert found.status in (0, 2), found.message
        return math.inf if found.status else found.fun


class _HourlyProgram(_Program):
    """An outcome is a year, an event and a season in which that can happen, each by its number."""

    def __init__(self, case):
        super().__init__()
        self.case, self.keys = case, case.keys
        self.plants = {
            name: defaultdict(float, {"availability": 1} | TECHNOLOGIES[name.split()[0]] | own)
            for name, own in case.plants.items()
        }
        weights, self.hours_of = zip(*(case.years.values() or [(1, year) for year in case.calendar]), strict=True)
        self.probability = np.array(weights) / sum(weights)
        struck = np.array([chances for *_, chances in case.events.values()]).reshape(-1, len(case.seasons))
        self.chance = np.vstack([1 - struck.sum(axis=0), struck])
        self.strikes = [{}, *({plant: factor} for plant, factor, _ in case.events.values())]
        self.years, self.events, self.seasons = range(len(weights)), range(len(self.chance)), range(len(case.seasons))
        self.outcomes = [(y, e, t) for y, e, t in product(self.years, self.events, self.seasons) if self.chance[e, t]]
        self.steps = [case.steps(season) for season in case.seasons]
        self.lengths = [np.array([len(step) * case.period_hours for step in steps]) for steps in self.steps]

        self.mwh, self.lost_mwh, self.pumped_mwh = defaultdict(list), defaultdict(list), defaultdict(list)
        self.gains = defaultdict(lambda: defaultdict(list))
        """(plant, outcome) → step → the MWh by which running it raises its level"""
        self.shutdowns, self.chance_limits = {}, []
        self._plan()
        for outcome in self.outcomes:
            self._operate(outcome)
        for name, plant in self.plants.items():
            self._account_for_energy(name, plant)
        for limit in self.keys.get("limit", ()):
            self._limit(limit)
        self._running_costs()

    def solve(self):
        """A chance limit is not given binaries: every set of years that it could exempt is tried."""
        choices = [
            [
                [row for y in exempt for row in rows[y]]
                for count in range(len(self.years) + 1)
                for exempt in combinations(self.years, count)
                if self.probability[list(exempt)].sum() <= allowed
            ]
            for allowed, rows in self.chance_limits
        ]
        return min(self.least_cost({row for rows in choice for row in rows}) for choice in product(*choices))

    def _averaged(self, series, y, t):
        own = np.atleast_2d(series)[self.case.calendar.index(self.hours_of[y])]
        return np.array([own[step].mean() for step in self.steps[t]])

    def _factor(self, y, t, *key):
        return self.case.factors[key][y][t] if key in self.case.factors else 1

    def _demand(self, region, y, t):
        scale = self.keys.get("demand_scale", 1) * self._factor(y, t, "demand", "", region)
        return scale * self._averaged(self.case.demand[region], y, t)

    def _available(self, name, y, e, t):
        profiles = self.case.profiles
        profile = self._averaged(profiles[name], y, t) if name in profiles else np.ones(len(self.steps[t]))
        usual = self.plants[name]["availability"] * profile * self._factor(y, t, "power", *name.split())
        return np.minimum(1, np.minimum(1, usual) * self.strikes[e].get(name, 1))

    def _plan(self):
        self.kept, self.pumps = {}, {}
        for name, plant in self.plants.items():
            new, kept = self.variable(plant["potential"]), self.variable()
            least = -math.inf if self.keys.get("retire", True) else plant["existing"]
            self.row(kept + times(-1, new), least, plant["existing"])
            self.cost += times(plant["capital_cost"], new) + times(plant["maintenance_cost"], kept)
            self.kept[name] = self.pumps[name] = kept
            if plant["unit_size"]:
                self.row(new + times(-plant["unit_size"], self.variable(whole=True)), 0, 0)
                self.at_most(new, kept)
            if plant["pump_cost"]:
                self.pumps[name] = self.variable(plant["existing"] + plant["potential"])
                self.cost += times(plant["pump_cost"], self.pumps[name])
        self.added = [self.variable(line.get("potential_mw", 0)) for line in self.case.lines]
        for line, added in zip(self.case.lines, self.added, strict=True):
            self.cost += times(line.get("capital_cost", 0), added)

    def _operate(self, outcome):
        y, _, t = outcome
        supply, closed, forced = (defaultdict(list) for _ in range(3))
        for name, plant in self.plants.items():
            region = name.split()[1]
            if plant["kind"] == "battery":
                for h, net in enumerate(self._battery(name, plant, outcome)):
                    supply[region, h] += net
                continue
            for h, (output, least) in enumerate(self._outputs(name, plant, outcome)):
                supply[region, h] += output
                forced[region, h] += least
                closed[region, h] += output if plant["kind"] == "demand_response" else []
                if plant["kind"] == "pumped":
                    self.at_most(pumping := self.variable(), self.pumps[name])
                    supply[region, h] += times(-1, pumping)
                    self.pumped_mwh[name, outcome] += times(self.lengths[t][h], pumping)
                    self.gains[name, outcome][h] += times(self.lengths[t][h] * plant["efficiency"], pumping)
        for h in range(len(self.steps[t])):
            for region, power in self._imports():
                supply[region, h] += power
        for region in self.case.demand:
            for h, demand in enumerate(self._demand(region, y, t)):
                lost, spill = self.variable(), self.variable()
                self.row(supply[region, h] + lost + times(-1, spill), demand, demand)
                self.row(closed[region, h] + lost, most=demand)
                self.at_most(spill, forced[region, h])
                self.lost_mwh[region, outcome] += times(self.lengths[t][h], lost)

    def _battery(self, name, plant, outcome):
        lengths, shares = self.lengths[outcome[2]], self._available(name, *outcome)
        kept = self.kept[name]
        for h, hours in enumerate(lengths):
            charge, discharge = self.variable(), self.variable()
            self.at_most(charge, times(plant["charge_rate"] * shares[h], kept))
            if plant["discharge_rate"] or shares.min() < shares.max():
                self.at_most(
                    discharge, times((plant["discharge_rate"] or plant["efficiency"] / hours) * shares[h], kept)
                )
            self.mwh[name, outcome] += times(hours, discharge)
            self.gains[name, outcome][h] += times(hours, charge + times(-1 / plant["efficiency"], discharge))
            yield discharge + times(-1, charge)

    def _outputs(self, name, plant, outcome):
        """For each step: the output, and the least that it may be."""
        kept, lengths, closes = self.kept[name], self.lengths[outcome[2]], plant["kind"] == "demand_response"
        outputs = [self._shutdown(name, plant, outcome) if closes else self.variable() for _ in lengths]
        shares = self._available(name, *outcome)
        for h, share in enumerate(shares):
            self.at_most(outputs[h], times(share, kept))
            self.at_most(least := times(plant["min_output"] * share, kept), outputs[h])
            if h and "ramp_rate" in self.case.plants[name] and not self.case.in_blocks:
                reach, change = plant["ramp_rate"] * (lengths[h - 1] + lengths[h]) / 2, share - shares[h - 1]
                self.at_most(outputs[h], outputs[h - 1] + times(reach + plant["min_output"] * max(0, change), kept))
                self.at_most(outputs[h - 1], outputs[h] + times(reach + max(0, -change), kept))
            self.mwh[name, outcome] += times(lengths[h], outputs[h])
            self.gains[name, outcome][h] += times(-lengths[h], outputs[h])
            yield outputs[h], least

    def _shutdown(self, name, plant, outcome):
        def known(y, e, t):
            return (
                name,
                t,
                *{"scenario": (y, e), "year": (y,), "none": ()}[self.keys.get("demand_response", "scenario")],
            )

        if known(*outcome) not in self.shutdowns:
            least = min(self._available(name, *x).min() for x in self.outcomes if known(*x) == known(*outcome))
            most = least * (plant["existing"] + plant["potential"])
            whole = self.keys.get("whole_shutdown")
            self.shutdowns[known(*outcome)] = times(most, self.variable(1, whole=True)) if whole else self.variable()
        return self.shutdowns[known(*outcome)]

    def _imports(self):
        angles = {region: self.variable(least=-math.inf) for region in self.case.demand}
        for line, added in zip(self.case.lines, self.added, strict=True):
            flows, ends, half = (self.variable(), self.variable()), (line["from"], line["to"]), line.get("loss", 0) / 2
            for flow, (source, sink) in zip(flows, (ends, ends[::-1]), strict=True):
                self.at_most(flow, added, line["capacity_mw"])
                yield from ((source, times(-1 - half, flow)), (sink, times(1 - half, flow)))
            if "reactance" in line:
                drop = times(line["reactance"], flows[0] + times(-1, flows[1]))
                self.row(drop + angles[ends[1]] + times(-1, angles[ends[0]]), 0, 0)

    def _account_for_energy(self, name, plant):
        if plant["kind"] == "battery" and self.case.in_blocks:
            for outcome in self.outcomes:
                self._cycle_daily(name, plant, outcome)
        elif plant["storage_gwh"] or (plant["kind"] == "battery" and plant["charge_rate"] < 1 / 24):
            self._carry_between_seasons(name, plant)
        elif plant["kind"] == "battery":
            for outcome in self.outcomes:
                level = self.variable()
                self._follow_level(name, plant, outcome, level, level)
        else:
            if any((factor, *name.split()) in self.case.factors for factor in ("energy", "inflow_gwh")):
                for y, e, t in self.outcomes:
                    self.at_most(self.mwh[name, (y, e, t)], self._inflow(name, y, t))
            if plant["kind"] == "pumped":
                pumped = times(plant["efficiency"], self._expected(lambda outcome: self.pumped_mwh[name, outcome]))
                self.row(pumped + times(-1, self._expected(lambda outcome: self.mwh[name, outcome])), 0, 0)
        if plant["release_gwh"]:
            self._cap_each_year(lambda outcome: self.mwh[name, outcome], 1000 * plant["release_gwh"])

    def _cycle_daily(self, name, plant, outcome):
        self.row([term for gain in self.gains[name, outcome].values() for term in gain], 0, 0)
        charges = sum(self.lengths[outcome[2]]) / 24 * self._available(name, *outcome).max()
        self.at_most(self.mwh[name, outcome], times(plant["efficiency"] * charges, self.kept[name]))

    def _inflow(self, name, y, t):
        """In MWh for the season."""
        if ("energy", *name.split()) in self.case.factors:
            return times(self._factor(y, t, "energy", *name.split()) * sum(self.lengths[t]), self.kept[name])
        gwh = self.case.factors.get(("inflow_gwh", *name.split()))
        return [] if gwh is None else times(1000 * gwh[y][t], self.one)

    def _level(self, plant):
        return self.variable(1000 * plant["storage_gwh"] or math.inf, 1000 * plant["min_storage_gwh"])

    def _carry_between_seasons(self, name, plant):
        def levels():
            return [self._level(plant) for _ in self.seasons]

        targets, band = levels(), 1000 * self.keys.get("storage_band_gwh", 0)
        for y in self.years:
            shared = levels()
            for e in self.events:
                ends = levels() if self.keys.get("storage_foresight") == "scenario" else shared
                for t in self.seasons:
                    self.row(ends[t] + times(-1, targets[t]), -band, band)
                    if (y, e, t) in self.outcomes:
                        self._follow_level(name, plant, (y, e, t), ends[t - 1], ends[t])
                    elif ends is not shared and plant["kind"] == "generator":
                        # The event cannot happen in this season. A lake gains at most its inflow even so.
                        self.at_most(ends[t], ends[t - 1] + self._inflow(name, y, t))

    def _follow_level(self, name, plant, outcome, level, end):
        y, _, t = outcome
        lengths, in_service = self.lengths[t], times(self._available(name, *outcome).max(), self.kept[name])
        if self.case.in_blocks:
            gained = [term for gain in self.gains[name, outcome].values() for term in gain]
            self.at_most(end, level + gained + self._inflow(name, y, t))
            return
        hourly_inflow = times(1 / sum(lengths), self._inflow(name, y, t))
        for h, hours in enumerate(lengths):
            before, level = level, end if h == len(lengths) - 1 else self._level(plant)
            change = self.gains[name, outcome][h] + times(hours, hourly_inflow)
            if plant["kind"] == "battery":
                self.at_most(level, in_service)
            else:
                change += times(-1, self.variable())  # Spill.
            self.row(before + change + times(-1, level), 0, 0)

    def _in_year(self, amount, y):
        return [x for year, e, t in self.outcomes if year == y for x in times(self.chance[e, t], amount((y, e, t)))]

    def _expected(self, amount):
        return [term for y in self.years for term in times(self.probability[y], self._in_year(amount, y))]

    def _cap_each_year(self, amount, level):
        """Gives each year's rows. If chances vary by season, there is one for every mixture of events."""
        ways = [(e,) * len(self.seasons) for e in self.events]
        if np.ptp(self.chance, axis=1).any():
            ways = list(product(*(np.flatnonzero(chances).tolist() for chances in self.chance.T)))
        return [
            [self.row([x for t, e in enumerate(way) for x in amount((y, e, t))], most=level) for way in ways]
            for y in self.years
        ]

    def _limit(self, limit):
        quantity, regions = limit["quantity"], limit.get("regions", self.case.demand)
        usual = [name.split()[0] for name, plant in self.plants.items() if quantity == "co2" or not plant["renewable"]]
        weights = {
            name: plant["co2_t_per_mwh"] if quantity == "co2" else 1
            for name, plant in self.plants.items()
            if name.split()[1] in regions and name.split()[0] in limit.get("technologies", usual)
        }

        def amount(outcome):
            if quantity == "lost_load":
                return [term for region in regions for term in self.lost_mwh[region, outcome]]
            return [term for name, weight in weights.items() for term in times(weight, self.mwh[name, outcome])]

        places = product(regions, self.years, self.seasons)
        demand = sum(self.probability[y] * self._demand(i, y, t) @ self.lengths[t] for i, y, t in places)
        level, form = limit["share"] * demand if "share" in limit else limit["bound"], limit.get("form", "expected")
        if form == "expected":
            total = (
                [x for name in weights for x in self.kept[name]] if quantity == "capacity" else self._expected(amount)
            )
            self.row(total, **{"least" if limit.get("at_least") else "most": level})
        else:
            self.chance_limits.append((limit.get("probability", 0), self._cap_each_year(amount, level)))

    def _running_costs(self):
        def bill(outcome):
            y, _, t = outcome
            terms = [x for i in self.case.demand for x in times(self.keys["voll"], self.lost_mwh[i, outcome])]
            for name, plant in self.plants.items():
                tax = self.keys.get("tax", {}).get("co2", 0) * plant["co2_t_per_mwh"]
                price = plant["variable_cost"] * self._factor(y, t, "cost", *name.split()) + tax
                terms += times(price, self.mwh[name, outcome])
            return terms

        risk = self.keys.get("risk", {"weight": 0, "tail": 1})
        at_risk = self.variable(least=-math.inf)
        self.cost += times(1 - risk["weight"], self._expected(bill)) + times(risk["weight"], at_risk)
        for y in self.years:
            excess = self.variable()
            # In thousands of dollars, so that the row's tolerance suits its size.
            self.at_most(times(1e-3, self._in_year(bill, y)), times(1e-3, at_risk + excess))
            self.cost += times(risk["weight"] * self.probability[y] / risk["tail"], excess)
