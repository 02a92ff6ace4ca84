"""Electricity prices."""

import numpy as np
import pandas as pd

from benders_nz.problem.arrays import Floats
from benders_nz.results.study.dispatch import region_blocks
from benders_nz.results.study.solved_model import SolvedModel, clean, labels


def prices_table(solved: SolvedModel, *, per_scenario: bool = False) -> pd.DataFrame:
    """A balance's dual is for a MW throughout its block, and has the event's chance in it; a price has neither."""
    rows = region_blocks(solved)
    table = labels(rows, "region", "season", "block")
    table["hours"] = hours = solved.hours(table)
    duals = solved.duals(solved.in_each_event(lambda *index: solved.year.balance[index], rows))
    if not per_scenario:
        expected = (solved.probability @ duals).reshape(-1, len(rows)).sum(axis=0)
        return table.assign(price_dollars_per_mwh=clean(_per(expected, hours)))
    chances = solved.chances(table.season)
    return solved.for_each_scenario(table).assign(
        probability=np.outer(solved.probability, chances).ravel(),
        price_dollars_per_mwh=clean(_per(duals, (chances * hours).ravel()).ravel()),
    )


def _per(amount: Floats, weight: Floats) -> Floats:
    """What never happens has no price."""
    return amount / np.where(weight > 0, weight, np.nan)
