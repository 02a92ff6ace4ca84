"""Load shedding. A network states it as generators, and only the name of their carrier tells them from others."""

import math
from typing import Any

from benders_nz.results.words import amount

KEY = "load_shedding"
"""The setting: a price for each MWh, true for the default price, or false for no added shedding."""
DEFAULT_PRICE = 10_000.0
TRACE = 1e-9
"""Shedding that is a smaller share of all output is only what an interior-point method leaves of 0."""

_CARRIERS = r"^load$|shedding|lost.load|unserved"
_ADDED = "added load shedding"


def sheds_load(generators: Any) -> Any:
    """A mask of the rows of any table that has a `carrier`."""
    return generators.carrier.str.contains(_CARRIERS, case=False)


def set_load_shedding(network: Any, setting: float | bool) -> list[str]:
    """Add shedding for whatever load a bus cannot already shed, and give a note that says so.

    The network's own shedding keeps its price, unless the setting is a price. Shedding that an earlier run added is
    replaced, since the load may have changed.
    """
    import pandas as pd

    generators, price = network.c.generators, DEFAULT_PRICE if setting is True else float(setting)
    if len(earlier := generators.static.index[generators.static.carrier == _ADDED].unique(-1)):
        network.remove("Generator", earlier)
    if setting is False:
        return []
    static = generators.static
    own = static[sheds_load(static) & static.active]
    ends = [network.get_switchable_as_dense("Generator", key)[own.index] * own.sign for key in ("p_min_pu", "p_max_pu")]
    own = own[ends[0].clip(upper=ends[1]).min() >= 0]  # At the price of lost load, a sink would earn by dumping power.
    if setting is not True and len(own):
        # PyPSA's own load shedding is in kW, which its sign says.
        static.loc[own.index, "marginal_cost"] = price * own.sign
        series = generators.dynamic["marginal_cost"]
        generators.dynamic["marginal_cost"] = series.loc[:, ~series.columns.isin(own.index)]

    # A generator cannot be relied on if a given plan fixes its size, or if its energy may run out.
    sure = own[~own.p_nom_extendable & (own.e_sum_max == math.inf)]
    covered = (ends[0].clip(lower=ends[1]) * generators.get_activity_mask())[sure.index] * sure.p_nom
    loads = network.c.loads.static
    taken = network.get_switchable_as_dense("Load", "p_set")[loads.index] * (-loads.sign * loads.active)
    demand = _by_bus(taken, loads).sub(_by_bus(covered, sure), fill_value=0).clip(lower=0)
    peaks = demand.max().groupby(level=-1).max()
    if (peaks := peaks[peaks > 0]).empty:
        return []
    if _ADDED not in network.c.carriers.names:
        network.add("Carrier", _ADDED)
    names = {bus: f"{bus} {_ADDED}" for bus in peaks.index}
    sizes = {"bus": list(names), "p_nom": peaks.tolist(), "marginal_cost": price}
    network.add("Generator", list(names.values()), carrier=_ADDED, **sizes)
    buses = demand.columns.get_level_values(-1)
    shares = (demand / peaks.reindex(buses).to_numpy()).loc[:, buses.isin(peaks.index)].rename(columns=names, level=-1)
    limits = generators.dynamic["p_max_pu"]
    generators.dynamic["p_max_pu"] = shares if limits.empty else pd.concat([limits, shares], axis=1)
    return [
        f"Load shedding was added at {len(peaks):,} of the buses, up to each one's load, at {amount(price)} a MWh. "
        f"To change the price, use --set {KEY}=PRICE."
    ]


def _by_bus(series: Any, assets: Any) -> Any:
    """Add up the assets' series, into a column for each bus in any scenario."""
    scenario = [assets.index.get_level_values("scenario")] if assets.index.nlevels > 1 else []
    return series.T.groupby([*scenario, assets.bus.rename("name")]).sum().T
