"""A pathway's calendar: the year in which each size changes, and the node at which each choice is made."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from benders_nz import tolerances
from benders_nz.kinds.study.inputs.study import Line, Plant
from benders_nz.kinds.study.results.infeasibility import ASSET_COLUMNS, asset_cells
from benders_nz.kinds.study.results.solved_model import clean, labels
from benders_nz.kinds.study.results.stock import LineStock, PlantStock, Stocks


def _events(stock: PlantStock | LineStock, n: int) -> dict[str, Mapping[int, float]]:
    """The sizes that enter, close and retire at a node, by year. What closed within its parent is listed there."""
    start = stock.timing.tree.nodes[n].first_year
    if isinstance(stock, LineStock):
        return {"enters": stock.parts[n], "closes": {start: stock.expired[n]}}
    closes = {start: stock.expired[n] - stock.of_parent(stock.closing)[n]}
    if stock.timing.closes_within(n):
        closes[stock.timing.closing[n] or start] = stock.closing[n]
    retires = dict(stock.dropped[n])
    retires[start] = stock.retired[n] - sum(size for year, size in retires.items() if year != start)
    return {"enters": stock.parts[n], "closes": closes, "retires": retires}


def schedule_table(stocks: Stocks) -> pd.DataFrame:
    """The table has a row for each change of size, with the first year in which it holds."""
    tree, rows = stocks.tree, []
    for n in range(len(tree)):
        for stock in stocks.assets.values():
            life = stock.timing.end_of_life(n)
            for event, sizes in _events(stock, n).items():
                end = math.ceil(life) if event == "enters" and life < math.inf else math.nan
                what = (event, *asset_cells(stock.timing.assets[n]))
                rows += [(n, year, what, size, end) for year, size in sizes.items() if size > tolerances.SIZE]
    rows.sort(key=lambda row: row[:2])
    table = labels(((tree.nodes[n].name, *what) for n, _, what, *_ in rows), "node", "event", *ASSET_COLUMNS)
    table.insert(1, "year", np.array([row[1] for row in rows], dtype=np.int64))
    return table.assign(size=clean([row[3] for row in rows]), end_of_life=np.array([row[4] for row in rows], float))


def _choices(stocks: Stocks, n: int) -> Iterator[tuple[int, str, Plant | Line, Mapping[int, float]]]:
    """For each change at a node: the node that decides it, the action, the plant or line, and the size by year."""
    tree = stocks.tree
    for stock in stocks.plants.values():
        plant = stock.timing.assets[n]
        yield stock.timing.deciders[n], "build", plant, stock.parts[n]
        yield n, "retire", plant, _events(stock, n)["retires"]
        before = np.nan_to_num(stock.pumps[list(tree.paths[n][:-1])]).max(initial=0)
        yield n, "build pumps", plant, {tree.nodes[n].first_year: np.nan_to_num(stock.pumps[n]) - before}
    for line in stocks.lines.values():
        yield line.timing.deciders[n], "build line", line.timing.assets[n], line.parts[n]


def decisions_table(stocks: Stocks) -> pd.DataFrame:
    """The table has a row for each choice that is not near zero, at the node that must make it."""
    tree = stocks.tree
    near_zero, totals, years = tree.nodes[0].study.near_zero_mw, dict[Any, float](), defaultdict[Any, list[int]](list)
    for n in range(len(tree)):
        for place, (decider, action, asset, sizes) in enumerate(_choices(stocks, n)):
            if (total := sum(sizes.values())) >= max(near_zero, tolerances.SIZE):
                choice = decider, min(sizes), place, action, *asset_cells(asset)
                totals[choice] = max(total, totals.get(choice, 0.0))
                years[choice] += [year for year, size in sizes.items() if size >= min(near_zero, max(sizes.values()))]
    rows = sorted(totals, key=lambda row: (row[0], min(years[row]), *row[1:]))
    table = labels(((tree.nodes[row[0]].name, *row[3:]) for row in rows), "node", "action", *ASSET_COLUMNS)
    first, last = (np.array([end(years[row]) for row in rows], dtype=np.int64) for end in (min, max))
    table.insert(1, "year", first)
    return table.assign(size=clean([totals[row] for row in rows]), last_year=last)
