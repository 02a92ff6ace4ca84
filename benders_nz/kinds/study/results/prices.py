"""Electricity prices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from benders_nz.kinds.study.model.network import WAYS
from benders_nz.kinds.study.results.dispatch import region_blocks
from benders_nz.kinds.study.results.solved_model import SolvedModel, clean_money, labels
from benders_nz.problem.arrays import Bools, Floats
from benders_nz.problem.pyomo_start import pyo
from benders_nz.tolerances import SIZE


def prices_table(solved: SolvedModel, *, per_scenario: bool = False) -> pd.DataFrame:
    rows = region_blocks(solved)
    table = labels(rows, "region", "season", "block")
    table["hours"] = solved.hours(table)
    duals, (row, hours) = _duals(solved, rows), solved.steps_of(rows)
    if per_scenario:
        chances = solved.chances(table.season)[:, row]
        return solved.for_each_scenario(solved.in_steps(table)).assign(
            probability=np.outer(solved.probability, chances).ravel(),
            price_dollars_per_mwh=clean_money(_per(duals, chances * hours).ravel(), solved.data.settings),
        )
    expected = np.tensordot(solved.probability, duals, 1).sum(axis=0)
    settled = ~np.isnan(expected)
    totals = (np.bincount(row[settled], amount[settled], len(rows)).astype(float) for amount in (expected, hours))
    return table.assign(price_dollars_per_mwh=clean_money(_per(*totals), solved.data.settings))


def step_prices(solved: SolvedModel, region: str) -> Floats:
    """A region's prices in $/MWh, as years × events × steps."""
    rows = [(region, *period) for period in solved.data.periods]
    row, hours = solved.steps_of(rows)
    return _per(_duals(solved, rows), solved.chances(season for _, season, _ in rows)[:, row] * hours)


def _duals(solved: SolvedModel, rows: Sequence[tuple[str, ...]]) -> Floats:
    """The cost of a MW more throughout a step, times the event's chance, as years × events × steps.

    Demand stands in two rows: the balance, and the most that can be shed. The second keeps a price within voll.
    """
    families, chances = (solved.year.balance, solved.year.within_demand), solved.chances(row[1] for row in rows)
    duals = np.add(*(solved.duals(family[e, *row] for e in solved.events for row in rows) for family in families))
    duals = duals.reshape(len(solved.years), len(solved.events), -1)
    duals[_idle(solved, rows) & (chances[:, solved.steps_of(rows)[0]] > 0)] = np.nan
    return duals


def _idle(solved: SolvedModel, rows: Sequence[tuple[str, ...]]) -> Bools:
    """Find the steps with no demand and no power passing, in which nothing settles the dual."""
    data, row = solved.data, solved.steps_of(rows)[0]
    unloaded = np.hstack([data.by_step(data.demand(*place), *place[1:]) == 0 for place in rows])
    idle, empty = np.repeat(unloaded[:, None], len(solved.events), axis=1), np.unique(row[unloaded.any(axis=0)])

    def passing(e: str, i: str, t: str, b: str) -> Any:
        lines = [n for n, line in enumerate(data.system.lines) if i in line.ends]
        stores = [solved.year.charge[e, *key, t, b] for key in data.of_kind("battery") if key[1] == i]
        plants = [solved.year.output[e, *key, t, b] for key in data.producers if key[1] == i]
        return pyo.quicksum([*stores, *plants, *(solved.year.flow[e, n, way, t, b] for n in lines for way in WAYS)])

    # With demand response, any block without demand may carry the whole value of a shutdown, so none has a price.
    closable = {region for _, region in data.of_kind("demand_response")}
    if len(empty := empty[np.array([rows[place][0] not in closable for place in empty], dtype=bool)]):
        idle[:, :, np.isin(row, empty)] &= solved.by_scenario_step(passing, [rows[place] for place in empty]) < SIZE
    return idle


def _per(amount: Floats, weight: Floats) -> Floats:
    """Divide by the weight. A step that never happens has no weight, and so no price."""
    return amount / np.where(weight > 0, weight, np.nan)
