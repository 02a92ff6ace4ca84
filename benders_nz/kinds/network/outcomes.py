"""What each scenario of a solved network emits, and how much of its load it sheds."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from benders_nz.kinds.network.reading.load_shedding import TRACE, sheds_load

MEASURES = ["co2_t", "lost_load_mwh"]
_STORES = {"StorageUnit": ("state_of_charge", "cyclic_state_of_charge"), "Store": ("e", "e_cyclic")}


def emitted_and_shed(network: Any, probabilities: Mapping[str, float]) -> pd.DataFrame:
    """A row for each scenario. Investment periods count by their years, as in PyPSA's limit on primary energy."""
    generators, hours = network.c.generators, network.snapshot_weightings.generators * _years(network)
    output = generators.dynamic.p.reindex(columns=generators.static.index, fill_value=0.0).mul(hours, axis=0)
    fuel = (output / network.get_switchable_as_dense("Generator", "efficiency")).sum()
    supply = (output * generators.static.sign).clip(lower=0).sum()  # A sink's intake makes up for no lost load.
    emitted = [fuel * _co2_a_mwh(generators), *(_emitted_by_stores(network.c[kind]) for kind in _STORES)]

    def totals(*parts: pd.Series) -> pd.Series:
        whole = pd.concat(parts)
        scenario = whole.index.get_level_values(0) if network.has_scenarios else [*probabilities] * len(whole)
        return whole.groupby(list(scenario), sort=False).sum().reindex(list(probabilities), fill_value=0.0)

    shed = totals(supply[sheds_load(generators.static)])
    co2 = totals(*emitted) * (float("nan") if generators.has_piecewise("efficiency") else 1.0)
    shed = shed.where(shed > TRACE * totals(supply), 0.0)
    return pd.DataFrame({"probability": probabilities, "co2_t": co2, "lost_load_mwh": shed}).rename_axis("scenario")


def _years(network: Any) -> Any:
    """For each snapshot, how many years its period stands for."""
    if not network._multi_invest:
        return 1.0
    return network.investment_period_weightings.years[network.snapshots.get_level_values(0)].to_numpy()


def _co2_a_mwh(component: Any) -> pd.Series:
    static, rates = component.static, component.n.c.carriers.static.co2_emissions
    keys = (
        zip(static.index.get_level_values(0), static.carrier, strict=True)
        if component.has_scenarios
        else static.carrier
    )
    return pd.Series([rates.get(key, 0.0) for key in keys], static.index, dtype=float)


def _emitted_by_stores(component: Any) -> pd.Series:
    """A store that is not cyclic emits for what it ends without. PyPSA-Eur's atmosphere is one, with a rate of −1."""
    (level, cyclic), static, network = _STORES[component.name], component.static, component.n
    levels, start = component.dynamic[level].reindex(columns=static.index).ffill(), static[f"{level}_initial"]
    used = start - levels.iloc[-1]
    if network._multi_invest:
        by_period = (start - levels.groupby(level=0).last()).mul(network.investment_period_weightings.years, axis=0)
        used = used.mask(static[f"{level}_initial_per_period"], by_period.sum())
    return (used * _co2_a_mwh(component))[~static[cyclic]]
