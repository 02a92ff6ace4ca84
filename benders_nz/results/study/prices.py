"""Electricity prices."""

from typing import Any

import numpy as np
import pandas as pd

from benders_nz.model.network import WAYS
from benders_nz.problem.arrays import Bools, Floats
from benders_nz.problem.pyomo_start import pyo
from benders_nz.results.study.dispatch import region_blocks
from benders_nz.results.study.solved_model import SolvedModel, clean, labels
from benders_nz.tolerances import SIZE


def prices_table(solved: SolvedModel, *, per_scenario: bool = False) -> pd.DataFrame:
    """A dual is for a MW throughout its block, and has the event's chance in it; a price has neither.

    Demand stands in two rows: the balance, and the most that can be shed. The second keeps a price within voll.
    """
    rows = region_blocks(solved)
    table = labels(rows, "region", "season", "block")
    table["hours"] = hours = solved.hours(table)
    families, chances = (solved.year.balance, solved.year.within_demand), solved.chances(table.season)
    duals = np.add(*(solved.duals(family[e, *row] for e in solved.events for row in rows) for family in families))
    duals[_idle(solved, rows) & (chances.ravel() > 0)] = np.nan
    if not per_scenario:
        expected = (solved.probability @ duals).reshape(-1, len(rows)).sum(axis=0)
        return table.assign(price_dollars_per_mwh=clean(_per(expected, hours)))
    return solved.for_each_scenario(table).assign(
        probability=np.outer(solved.probability, chances).ravel(),
        price_dollars_per_mwh=clean(_per(duals, (chances * hours).ravel()).ravel()),
    )


def _idle(solved: SolvedModel, rows: list[tuple[str, ...]]) -> Bools:
    """Years × (events × rows): where there is no demand and no power passes, so that nothing settles the dual."""
    data, idle = solved.data, np.zeros((len(solved.years), len(solved.events), len(rows)), dtype=bool)
    for place, row in enumerate(rows):
        idle[:, :, place] = data.demand(*row)[:, None] == 0
    empty = np.flatnonzero(idle.any(axis=(0, 1)))

    def passing(e: str, i: str, t: str, b: str) -> Any:
        lines = [n for n, line in enumerate(data.system.lines) if i in line.ends]
        stores = [solved.year.charge[e, *key, t, b] for key in data.of_kind("battery") if key[1] == i]
        plants = [solved.year.output[e, *key, t, b] for key in data.producers if key[1] == i]
        return pyo.quicksum([*stores, *plants, *(solved.year.flow[e, n, way, t, b] for n in lines for way in WAYS)])

    # What industry could save by closing lands on any one of the blocks whose lack of demand forbids it.
    closable = {region for _, region in data.of_kind("demand_response")}
    if len(empty := empty[np.array([rows[place][0] not in closable for place in empty], dtype=bool)]):
        idle[:, :, empty] &= solved.by_scenario(passing, [rows[place] for place in empty]) < SIZE
    return idle.reshape(len(solved.years), -1)


def _per(amount: Floats, weight: Floats) -> Floats:
    """What never happens has no price."""
    return amount / np.where(weight > 0, weight, np.nan)
