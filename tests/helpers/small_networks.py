"""Small PyPSA networks, and PyPSA's own answer to them."""

import logging
import warnings

import numpy as np
import pandas as pd
import pypsa

logging.getLogger("pypsa").setLevel(logging.WARNING)
GROWS = {"p_nom_extendable": True}


def by_pypsa(network, **options):
    solved = network.copy()
    with warnings.catch_warnings(action="ignore"):
        outcome = solved.optimize(solver_options={"output_flag": False, "mip_rel_gap": 0}, **options)
    assert outcome == ("ok", "optimal")
    return solved


def town(demand=(10, 6, 2), start="2030-01-01"):
    """Base costs 5 a MW and 1 a MWh, and the peaker 1 and 4. So base serves what lasts for two hours or more."""
    n = pypsa.Network(name="town")
    n.set_snapshots(pd.date_range(start, periods=len(demand), freq="h"))
    n.add("Carrier", ["AC", "base", "peak"])
    n.add("Bus", "town")
    n.add("Load", "town", bus="town", p_set=pd.Series(demand, n.snapshots, dtype=float))
    for name, capital, marginal in (("base", 5, 1), ("peak", 1, 4)):
        n.add("Generator", name, bus="town", carrier=name, capital_cost=capital, marginal_cost=marginal, **GROWS)
    return n


def triangle(steps=12, periods=None, storage=True):
    """Three buses on lines that can grow, with wind, gas, hydro, and any storage. No load may be shed."""
    n, random = pypsa.Network(name="triangle"), np.random.default_rng(0)
    n.set_snapshots(pd.date_range("2030-01-01", periods=steps, freq="2h"))
    if periods:
        n.investment_periods = periods
    n.snapshot_weightings.loc[:, :] = 2.0

    def series(least, most):
        return pd.Series(random.uniform(least, most, len(n.snapshots)), n.snapshots)

    n.add("Carrier", ["AC", "wind", "hydro", "battery", "hydrogen", "oil"])
    n.add("Carrier", "gas", co2_emissions=0.2)
    n.add("Bus", list("abc"), v_nom=220)
    n.add("Bus", "tank", carrier="hydrogen")
    for bus, other, length in zip("abc", "bca", (10, 20, 30), strict=True):
        n.add("Load", bus, bus=bus, p_set=series(40, 100))
        wind = {"carrier": "wind", "p_max_pu": series(0, 1), "capital_cost": 150 + 9 * length, "marginal_cost": 0.1}
        n.add("Generator", f"wind {bus}", bus=bus, **wind, **GROWS)
        line = {"x": length, "r": 1, "length": length, "capital_cost": 60 - length, "s_nom": 5, "s_nom_max": 200}
        n.add("Line", bus + other, bus0=bus, bus1=other, carrier="AC", s_nom_extendable=True, **line)
    gas = {"carrier": "gas", "efficiency": 0.5, "capital_cost": 100, "fom_cost": 9, "marginal_cost": 30, "p_nom": 20}
    n.add("Generator", "gas", bus="b", ramp_limit_up=0.8, **gas, **GROWS)
    n.add("Generator", "oil", bus="c", carrier="oil", capital_cost=60, marginal_cost=90, **GROWS)
    n.add("Generator", "hydro", bus="c", carrier="hydro", p_nom=30, marginal_cost=2, capital_cost=7)
    if not storage:
        return n
    battery = {"max_hours": 3, "efficiency_store": 0.9, "cyclic_state_of_charge": True, "standing_loss": 0.01}
    n.add("StorageUnit", "battery", bus="a", carrier="battery", capital_cost=130, **battery, **GROWS)
    for name, ends in (("electrolysis", ("b", "tank")), ("turbine", ("tank", "c"))):
        n.add("Link", name, bus0=ends[0], bus1=ends[1], carrier="hydrogen", efficiency=0.7, capital_cost=35, **GROWS)
    n.add("Store", "tank", bus="tank", carrier="hydrogen", capital_cost=3, e_nom_extendable=True, e_cyclic=True)
    return n


def limit(network, kind, carrier, constant):
    network.add("GlobalConstraint", kind, type=kind, carrier_attribute=carrier, sense="<=", constant=constant)


def with_scenarios(network):
    """They differ in wind, load, the price of gas and its efficiency."""
    network.set_scenarios({"calm": 0.2, "dear": 0.3, "usual": 0.5})
    network.generators_t.p_max_pu.loc[:, "calm"] = 0.6 * network.generators_t.p_max_pu["calm"].to_numpy()
    network.loads_t.p_set.loc[:, ("dear", "a")] *= 1.3
    network.generators.loc[("dear", "gas"), ["marginal_cost", "efficiency"]] = 55, 0.45
    return network


def unlike_years():
    """They differ in their snapshots, their assets, and in whether one of those has a limit."""
    years = {name: triangle(steps, storage=False) for name, steps in (("a", 3), ("b", 5), ("c", 4))}
    years["b"].add("Generator", "more", bus="a", p_nom=3, marginal_cost=2, e_sum_max=5)
    years["c"].add("Generator", "more", bus="a", p_nom=np.inf, marginal_cost=200)
    return years
