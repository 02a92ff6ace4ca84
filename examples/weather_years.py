"""A PyPSA network of wind, sun, batteries and hydrogen, with a scenario for each made-up weather year.

    python examples/weather_years.py network.nc --years 3

With several towns, they lie on a ring of lines that can grow, and gas under a CO2 limit stands in for lost load.
"""

import argparse

import numpy as np
import pandas as pd
import pypsa
from scipy.signal import lfilter

pypsa.options.api.legacy_string_dtype = True  # Its default, of which PyPSA 1.4 warns unless it is set.


def weather(times: pd.DatetimeIndex, towns: int, seed: int) -> dict[str, np.ndarray]:
    """Snapshots × towns. Wind and cloud come in spells of a day or two, which are partly shared."""
    random, hours = np.random.default_rng(seed), (times[1] - times[0]) / pd.Timedelta(hours=1)

    def spells(length: float) -> np.ndarray:
        memory = np.exp(-hours / length)
        shocks = 0.7 * random.normal(size=(len(times), 1)) + 0.7 * random.normal(size=(len(times), towns))
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks, axis=0)

    winter = np.cos(2 * np.pi * times.day_of_year.to_numpy() / 365)[:, None]
    noon = -np.cos(2 * np.pi * (times.hour.to_numpy() + hours / 2) / 24)[:, None]
    wind = 1 / (1 + np.exp(1.3 - 0.5 * winter - 1.4 * spells(40)))
    sun = np.maximum(0.6 * noon - 0.3 * winter, 0) / (1 + np.exp(-0.9 - spells(30)))
    demand = 1 + 0.1 * winter + 0.13 * noon - 0.08 * (times.day_of_week >= 5)[:, None] + 0.03 * spells(100)
    return {"wind": wind.round(3), "solar": sun.round(3), "demand": (7500 / towns * demand).round()}


def network(years: int = 3, towns: int = 1, step: int = 3, days: int = 365) -> pypsa.Network:
    n = pypsa.Network(name="weather years")
    n.set_snapshots(pd.date_range("2030-01-01", periods=24 * days // step, freq=f"{step}h"))
    n.snapshot_weightings.loc[:, :] = step
    n.snapshot_weightings[["objective", "generators"]] *= 365 / days
    n.add("Carrier", ["AC", "hydrogen", "wind", "solar", "battery", "electrolysis", "turbine", "lost load"])
    buses = pd.Index([f"town {number + 1}" for number in range(towns)])
    tanks, grows = buses + " hydrogen", {"p_nom_extendable": True}
    n.add("Bus", buses, carrier="AC", v_nom=380)
    n.add("Bus", tanks, carrier="hydrogen")
    n.add("Load", buses, bus=buses, carrier="AC")

    def add(component: str, carrier: str, **attributes: object) -> None:
        lists = {key: list(value) if isinstance(value, pd.Index) else value for key, value in attributes.items()}
        n.add(component, buses + f" {carrier}", carrier=carrier, **lists)

    add("Generator", "wind", bus=buses, capital_cost=100_000, **grows)
    add("Generator", "solar", bus=buses, capital_cost=50_000, **grows)
    add("StorageUnit", "battery", bus=buses, capital_cost=63_000, max_hours=3, cyclic_state_of_charge=True, **grows)
    n.storage_units[["efficiency_store", "efficiency_dispatch"]] = 0.96
    add("Link", "electrolysis", bus0=buses, bus1=tanks, efficiency=0.62, capital_cost=190_000, **grows)
    add("Link", "turbine", bus0=tanks, bus1=buses, efficiency=0.41, capital_cost=115_000, **grows)
    add("Store", "hydrogen", bus=tanks, capital_cost=150, e_cyclic=True, e_nom_extendable=True)
    if towns == 1:
        add("Generator", "lost load", bus=buses, p_nom=11_000, marginal_cost=2000)
    else:
        n.add("Carrier", "gas", co2_emissions=0.2)
        add("Generator", "gas", bus=buses, efficiency=0.4, capital_cost=50_000, marginal_cost=90, **grows)
        n.add("GlobalConstraint", "CO2", carrier_attribute="co2_emissions", sense="<=", constant=2e6)
        ends = {"bus0": list(buses), "bus1": list(np.roll(buses, -1))}
        n.add("Line", buses + " line", **ends, carrier="AC", x=30, r=3, capital_cost=15_000, s_nom_extendable=True)

    names = [f"year {number + 1}" for number in range(years)]
    n.set_scenarios(names)
    drawn = {name: weather(n.snapshots, towns, seed) for seed, name in enumerate(names)}

    def table(kind: str, assets: pd.Index) -> pd.DataFrame:
        frames = {name: pd.DataFrame(year[kind], n.snapshots, assets) for name, year in drawn.items()}
        return pd.concat(frames, axis=1, names=["scenario", "name"])

    n.loads_t.p_set = table("demand", buses)
    n.generators_t.p_max_pu = pd.concat([table(kind, buses + f" {kind}") for kind in ("wind", "solar")], axis=1)
    return n


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file")
    for option, default in (("years", 3), ("towns", 1), ("step", 3), ("days", 365)):
        parser.add_argument(f"--{option}", type=int, default=default, help=f"({default})")
    options = vars(parser.parse_args())
    path = options.pop("file")
    network(**options).export_to_netcdf(path)
