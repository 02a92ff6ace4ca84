"""The tables of plants and of lines: what is built, kept and retired at each node."""

from typing import Any

import numpy as np
import pandas as pd

from benders_nz.kinds.study.model.study_model import is_one_year
from benders_nz.kinds.study.results.capacities import SIZES
from benders_nz.kinds.study.results.solved_model import clean_money, clean_size, labels
from benders_nz.kinds.study.results.stock import Stocks
from benders_nz.problem.arrays import Floats

_SIZES_OVER_TIME = ("existing", "new", "expired", "retired", "kept")


def plant_table(stocks: Stocks) -> pd.DataFrame:
    """Each row has existing + new − expired − retired = kept, where `existing` is what the parent node kept.

    A battery's sizes have columns of their own, so that no sum adds MWh to MW.
    """
    plants, one_year = stocks.plants, is_one_year(stocks.tree)
    names = ((node.name, *key, x.timing.assets[0].kind) for node in stocks.tree.nodes for key, x in plants.items())
    table = labels(names, "node", "technology", "region", "kind")

    def by_row(name: str) -> Floats:
        return np.ravel([getattr(stock, name) for stock in plants.values()], "F")

    def in_unit(unit: str, sizes: tuple[str, ...]) -> dict[str, Any]:
        applies = (table.kind == "battery") == (unit == "mwh")
        return {f"{name}_{unit}": np.where(applies, clean_size(by_row(name)), np.nan) for name in sizes}

    sizes = SIZES if one_year else _SIZES_OVER_TIME
    pumps = np.where(table.kind == "pumped", clean_size(by_row("pump_size")), np.nan)
    table = table.assign(**in_unit("mw", sizes), pumps_mw=pumps, **in_unit("mwh", sizes))
    if one_year:
        return table.drop(columns="node")
    within = ("closing", "mean_kept")
    return table.assign(new_share=by_row("new_share"), **in_unit("mw", within), **in_unit("mwh", within))


def line_table(stocks: Stocks) -> pd.DataFrame:
    """Lines are numbered from 1, as in the table of flows."""
    nodes = stocks.tree.nodes
    rows = [(node.name, k, node.study.system.lines[k]) for node in nodes for k in stocks.lines]
    table = labels(((name, line.start, line.end) for name, _, line in rows), "node", "from", "to")
    table.insert(1, "line", np.array([k + 1 for _, k, _ in rows], dtype=np.int64))
    given = np.array([line.capacity_mw for *_, line in rows], dtype=float)
    new, expired, living, mean, share, paid = (
        np.ravel([getattr(stock, part) for stock in stocks.lines.values()], "F")
        for part in ("new", "expired", "living", "mean_living", "new_share", "capital_cost")
    )
    sizes = {"existing": given + living + expired - new, "new": new, "expired": expired, "capacity": given + living}
    table = table.assign(
        **{f"{name}_mw": clean_size(size) for name, size in sizes.items()},
        new_share=share,
        mean_capacity_mw=clean_size(given + mean),
        investment_dollars=clean_money(paid, nodes[0].study.settings),
    )
    over_time = ["node", "expired_mw", "new_share", "mean_capacity_mw"]
    return table.drop(columns=over_time if is_one_year(stocks.tree) else [])
