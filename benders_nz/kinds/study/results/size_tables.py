"""What is built, kept and retired at each node, in which years, and where each choice is made."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from benders_nz import tolerances
from benders_nz.kinds.study.inputs.study import Line, Plant, Study
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.results.capacities import LINE, with_new_lines
from benders_nz.kinds.study.results.solved_model import clean, labels
from benders_nz.kinds.study.results.stock import LineStock, PlantStock, Stocks

_SIZES = ("existing", "new", "expired", "retired", "kept")
_WITHIN_A_NODE = ("closing", "mean_kept")
_WHAT = ("technology", "region", "from", "to", "unit")


def size_tables(tree: Tree[Study], stocks: Stocks) -> dict[str, pd.DataFrame]:
    lines = _transmission(tree, stocks)
    capacity = with_new_lines(_capacity(tree, stocks), lines)
    if len(own := capacity[capacity.kind == LINE]):
        shown = pd.MultiIndex.from_frame(lines[["from", "to"]]).isin(list(zip(own["from"], own.to, strict=True)))
        capacity.loc[own.index, "new_share"] = lines.new_share[shown].to_numpy()
    return {
        "decisions": _decisions(tree, stocks),
        "schedule": _schedule(tree, stocks),
        "capacity": capacity,
        "transmission": lines,
    }


def _capacity(tree: Tree[Study], stocks: Stocks) -> pd.DataFrame:
    """existing + new − expired − retired = kept, where `existing` is what the parent kept."""
    plants = stocks.plants.values()
    names = ((node.name, *key, x.timing.assets[0].kind) for node in tree.nodes for key, x in stocks.plants.items())
    table = labels(names, "node", "technology", "region", "kind")
    battery = table.kind == "battery"
    sizes = {name: clean(np.ravel([getattr(x, name) for x in plants], "F")) for name in (*_SIZES, *_WITHIN_A_NODE)}
    pumps = np.ravel([np.where(np.isnan(stock.pumps), stock.kept, stock.pumps) for stock in plants], "F")

    def in_unit(unit: str, names: tuple[str, ...]) -> dict[str, Any]:
        return {f"{name}_{unit}": np.where(battery == (unit == "mwh"), sizes[name], np.nan) for name in names}

    return table.assign(
        **in_unit("mw", _SIZES),
        pumps_mw=clean(np.where(table.kind == "pumped", pumps, np.nan)),
        **in_unit("mwh", _SIZES),
        new_share=np.ravel([stock.new_share for stock in plants], "F"),
        **in_unit("mw", _WITHIN_A_NODE),
        **in_unit("mwh", _WITHIN_A_NODE),
    )


def _transmission(tree: Tree[Study], stocks: Stocks) -> pd.DataFrame:
    rows = [(n, k, node.study.system.lines[k]) for n, node in enumerate(tree.nodes) for k in stocks.lines]
    table = labels(((tree.nodes[n].name, line.start, line.end) for n, _, line in rows), "node", "from", "to")
    table.insert(1, "line", np.array([k + 1 for _, k, _ in rows], dtype=np.int64))
    given = np.array([line.capacity_mw for *_, line in rows], dtype=float)

    new, expired, living, mean, share = (
        np.ravel([getattr(stock, part) for stock in stocks.lines.values()], "F")
        for part in ("new", "expired", "living", "mean_living", "new_share")
    )
    sizes = {"existing": given + living + expired - new, "new": new, "expired": expired, "capacity": given + living}
    table = table.assign(**{f"{name}_mw": clean(size) for name, size in sizes.items()})
    return table.assign(new_share=share, mean_capacity_mw=clean(given + mean))


def _what(asset: Plant | Line) -> tuple[str, ...]:
    if isinstance(asset, Line):
        return "", "", asset.start, asset.end, "MW"
    return *asset.key, "", "", "MWh" if asset.kind == "battery" else "MW"


def _events(stock: PlantStock | LineStock, n: int) -> dict[str, Mapping[int, float]]:
    """The sizes that enter, close and retire at a node, by year. What has closed within its parent is told there."""
    start = stock.timing.tree.nodes[n].first_year
    if isinstance(stock, LineStock):
        return {"enters": stock.parts[n], "closes": {start: stock.expired[n]}}
    closes = {start: stock.expired[n] - stock.of_parent(stock.closing)[n]}
    if stock.timing.closes_within(n):
        closes[stock.timing.closing[n] or start] = stock.closing[n]
    retires = dict(stock.dropped[n])
    retires[start] = stock.retired[n] - sum(size for year, size in retires.items() if year != start)
    return {"enters": stock.parts[n], "closes": closes, "retires": retires}


def _schedule(tree: Tree[Study], stocks: Stocks) -> pd.DataFrame:
    """A row for each change of size, with the first year in which it holds."""
    rows = []
    for n in range(len(tree)):
        for stock in stocks.both:
            life = stock.timing.end_of_life(n)
            for event, sizes in _events(stock, n).items():
                end = math.ceil(life) if event == "enters" and life < math.inf else math.nan
                what = (event, *_what(stock.timing.assets[n]))
                rows += [(n, year, what, size, end) for year, size in sizes.items() if size > tolerances.SIZE]
    rows.sort(key=lambda row: row[:2])
    table = labels(((tree.nodes[n].name, *what) for n, _, what, *_ in rows), "node", "event", *_WHAT)
    table.insert(1, "year", np.array([row[1] for row in rows], dtype=np.int64))
    return table.assign(size=clean([row[3] for row in rows]), end_of_life=np.array([row[4] for row in rows], float))


def _choices(tree: Tree[Study], stocks: Stocks, n: int) -> Iterator[tuple[int, str, Plant | Line, Mapping[int, float]]]:
    """Of what happens at a node: where it is decided, the action, what it concerns, and its size by year."""
    for stock in stocks.plants.values():
        plant = stock.timing.assets[n]
        yield stock.timing.deciders[n], "build", plant, stock.parts[n]
        yield n, "retire", plant, _events(stock, n)["retires"]
        before = np.nan_to_num(stock.pumps[list(tree.paths[n][:-1])]).max(initial=0)
        yield n, "build pumps", plant, {tree.nodes[n].first_year: np.nan_to_num(stock.pumps[n]) - before}
    for line in stocks.lines.values():
        yield line.timing.deciders[n], "build line", line.timing.assets[n], line.parts[n]


def _decisions(tree: Tree[Study], stocks: Stocks) -> pd.DataFrame:
    """A row for each choice that is not near zero, at the `node` that must make it. Nodes may share one order."""
    near_zero, totals, years = tree.nodes[0].study.near_zero_mw, dict[Any, float](), defaultdict[Any, list[int]](list)
    for n in range(len(tree)):
        for place, (decider, action, asset, sizes) in enumerate(_choices(tree, stocks, n)):
            if (total := sum(sizes.values())) >= max(near_zero, tolerances.SIZE):
                choice = decider, min(sizes), place, action, *_what(asset)
                totals[choice] = max(total, totals.get(choice, 0.0))
                years[choice] += [year for year, size in sizes.items() if size >= min(near_zero, max(sizes.values()))]
    rows = sorted(totals, key=lambda row: (row[0], min(years[row]), *row[1:]))
    table = labels(((tree.nodes[row[0]].name, *row[3:]) for row in rows), "node", "action", *_WHAT)
    first, last = (np.array([end(years[row]) for row in rows], dtype=np.int64) for end in (min, max))
    table.insert(1, "year", first)
    return table.assign(size=clean([totals[row] for row in rows]), last_year=last)
