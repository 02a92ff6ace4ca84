"""What is built, kept and retired at each node, and where each choice is made."""

from typing import Any

import numpy as np
import pandas as pd

from benders_nz.inputs.study import Study
from benders_nz.inputs.tree import Tree
from benders_nz.results.pathway.stock import Stocks
from benders_nz.results.study.capacities import with_new_lines
from benders_nz.results.study.solved_model import clean, labels

_SIZES = ("existing", "new", "expired", "retired", "kept")
_WHAT = ("action", "technology", "region", "from", "to", "unit")


def size_tables(tree: Tree[Study], stocks: Stocks) -> dict[str, pd.DataFrame]:
    lines = _transmission(tree, stocks)
    return {
        "decisions": _decisions(tree, stocks),
        "capacity": with_new_lines(_capacity(tree, stocks), lines),
        "transmission": lines,
    }


def _kinds(tree: Tree[Study]) -> dict[tuple[str, str], str]:
    return {plant.key: plant.kind for plant in tree.nodes[0].study.system.plants}


def _capacity(tree: Tree[Study], stocks: Stocks) -> pd.DataFrame:
    """existing + new − expired − retired = kept, where `existing` is what the parent kept."""
    kinds, rows = _kinds(tree), [(n, key) for n in range(len(tree)) for key in stocks.plants]
    names = ((tree.nodes[n].name, *key, kinds[key]) for n, key in rows)
    table = labels(names, "node", "technology", "region", "kind")
    plants, battery = stocks.plants.values(), table.kind == "battery"
    sizes = {name: clean(np.ravel([getattr(stock, name) for stock in plants], "F")) for name in _SIZES}
    pumps = np.ravel([np.where(np.isnan(stock.pumps), stock.kept, stock.pumps) for stock in plants], "F")
    return table.assign(
        **{f"{name}_mw": np.where(battery, np.nan, size) for name, size in sizes.items()},
        pumps_mw=clean(np.where(table.kind == "pumped", pumps, np.nan)),
        **{f"{name}_mwh": np.where(battery, size, np.nan) for name, size in sizes.items()},
    )


def _transmission(tree: Tree[Study], stocks: Stocks) -> pd.DataFrame:
    rows = [(n, k, node.study.system.lines[k]) for n, node in enumerate(tree.nodes) for k in stocks.lines]
    table = labels(((tree.nodes[n].name, line.start, line.end) for n, _, line in rows), "node", "from", "to")
    table.insert(1, "line", np.array([k + 1 for _, k, _ in rows], dtype=np.int64))
    given = np.array([line.capacity_mw for *_, line in rows], dtype=float)

    lines = stocks.lines.values()
    new, living = (np.ravel([getattr(stock, part) for stock in lines], "F") for part in ("new", "living"))
    before = np.ravel([stock.of_parent(stock.living) for stock in lines], "F")
    sizes = {"existing": given + before, "new": new, "expired": before + new - living, "capacity": given + living}
    return table.assign(**{f"{name}_mw": clean(size) for name, size in sizes.items()})


def _decisions(tree: Tree[Study], stocks: Stocks) -> pd.DataFrame:
    """A row for each choice, at the `node` that must make it. Several nodes may share one order. A speck is none."""
    kinds, lines, found = _kinds(tree), tree.nodes[0].study.system.lines, dict[Any, float]()
    speck = tree.nodes[0].study.speck_mw
    for n, node in enumerate(tree.nodes):
        choices = []
        for key, stock in stocks.plants.items():
            plant = (*key, "", "", "MWh" if kinds[key] == "battery" else "MW")
            choices += [(stock.deciders[n], "build", *plant, stock.new[n]), (n, "retire", *plant, stock.retired[n])]
            if not np.isnan(pumps := stock.pumps[n]):
                before = np.nan_to_num(stock.pumps[list(tree.paths[n][:-1])]).max(initial=0)
                choices.append((n, "build pumps", *plant, pumps - before))
        for k, line in stocks.lines.items():
            choices.append((line.deciders[n], "build line", "", "", lines[k].start, lines[k].end, "MW", line.new[n]))
        for place, (decider, *what, size) in enumerate(choices):
            if size >= speck:
                found[decider, node.first_year, place, *what] = size
    rows = sorted(found)
    table = labels(((tree.nodes[row[0]].name, *row[3:]) for row in rows), "node", *_WHAT)
    table.insert(1, "year", np.array([row[1] for row in rows], dtype=np.int64))
    return table.assign(size=clean([found[row] for row in rows]))
