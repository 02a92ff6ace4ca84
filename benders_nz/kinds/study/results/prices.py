"""Electricity prices."""

from typing import Any

import numpy as np
import pandas as pd

from benders_nz.kinds.study.model.network import WAYS
from benders_nz.kinds.study.results.dispatch import by_time
from benders_nz.kinds.study.results.moments import Moments
from benders_nz.kinds.study.results.solved_model import clean_money, labels
from benders_nz.problem.arrays import Bools, Floats
from benders_nz.problem.pyomo_start import pyo
from benders_nz.tolerances import SIZE


def prices_table(moments: Moments, *, per_scenario: bool = False) -> pd.DataFrame:
    solved, settings = moments.solved, moments.data.settings
    what = labels(zip(moments.data.system.regions), "region")
    if per_scenario:
        prices = moments.by_event(clean_money(step_prices(moments), settings))
        chance = moments.by_event(np.outer(solved.probability, moments.chance))[..., None].repeat(len(what), axis=-1)
        return by_time(moments, what, per_scenario, probability=chance, price_dollars_per_mwh=prices)
    expected = np.tensordot(solved.probability, moments.by_event(_duals(moments)), 1).sum(axis=0)
    hours = moments.step_hours[:, None] * ~np.isnan(expected)
    prices = _per(moments.by_block(np.nan_to_num(expected)), moments.by_block(hours))
    return by_time(moments, what, per_scenario, price_dollars_per_mwh=clean_money(prices, settings))


def step_prices(moments: Moments) -> Floats:
    """The prices in $/MWh, as years × moments × regions."""
    return _per(_duals(moments), (moments.chance * moments.hours)[:, None])


def _duals(moments: Moments) -> Floats:
    """The cost of a MW more throughout a step, times the event's chance, as years × moments × regions.

    Demand stands in two rows: the balance, and the most that can be shed. The second keeps a price within voll.
    """
    duals = moments.power_value + moments.duals(moments.solved.year.within_demand)
    for n, region in enumerate(moments.data.system.regions):
        duals[_idle(moments, region), n] = np.nan
    return duals


def _idle(moments: Moments, region: str) -> Bools:
    """Find the years and moments with no demand and no power passing, in which nothing settles the dual."""
    data, year = moments.data, moments.solved.year
    unloaded = (moments.demand(region) == 0) & (moments.chance > 0)
    # With demand response, any block without demand may carry the whole value of a shutdown, so none has a price.
    if not unloaded.any() or any(i == region for _, i in data.of_kind("demand_response")):
        return unloaded

    def passing(e: str, t: str, b: str) -> Any:
        lines = [n for n, line in enumerate(data.system.lines) if region in line.ends]
        stores = [year.charge[e, *key, t, b] for key in data.of_kind("battery") if key[1] == region]
        plants = [year.output[e, *key, t, b] for key in data.producers if key[1] == region]
        return pyo.quicksum([*stores, *plants, *(year.flow[e, n, way, t, b] for n in lines for way in WAYS)])

    return unloaded & (moments.values(passing, [()])[..., 0] < SIZE)


def _per(amount: Floats, weight: Floats) -> Floats:
    """Divide by the weight. A step that never happens has no weight, and so no price."""
    return amount / np.where(weight > 0, weight, np.nan)
