"""What stands at each node, given what is built and what is kept."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from benders_nz.inputs.study import Line, Plant, Study
from benders_nz.inputs.tree import Tree
from benders_nz.model.data import PlantKey
from benders_nz.model.vintages import is_alive, is_open
from benders_nz.problem.arrays import Floats


class Stock:
    """One plant or line. Each array has a number for each node, in MW, or MWh for a battery.

    No more is kept than stands, and a blank keeps all. What would end soonest is taken to retire first.
    """

    def __init__(self, tree: Tree[Study], assets: Sequence[Plant | Line], new: Floats, kept: Floats) -> None:
        self.assets, self.new = assets, new
        self.inherited, self.expired, self.kept, self.living, self.capital_cost = np.zeros((5, len(tree)))
        self.deciders = [tree.decider(n, asset.lead_time) for n, asset in enumerate(assets)]
        plants, nodes = [asset for asset in assets if isinstance(asset, Plant)], tree.nodes
        held: dict[int | None, dict[int | None, float]] = {None: {None: plants[0].existing} if plants else {}}

        def end(vintage: int | None, n: int) -> float:
            if vintage is None:
                return plants[n].closes or math.inf
            return nodes[vintage].first_year + (assets[vintage].lifetime or math.inf)

        for n, node in enumerate(nodes):
            living, before = [v for v in tree.paths[n] if is_alive(tree, assets, v, n)], held[node.parent]
            own = {v: size for v, size in before.items() if (is_open(tree, plants, n) if v is None else v in living)}
            self.inherited[n], self.expired[n] = sum(before.values()), sum(before.values()) - sum(own.values())
            own[n] = new[n]
            self.kept[n] = np.fmin(kept[n], sum(own.values()))
            surplus = sum(own.values()) - self.kept[n]
            for vintage in sorted(own, key=lambda vintage: end(vintage, n)):
                own[vintage], surplus = max(0.0, own[vintage] - surplus), max(0.0, surplus - own[vintage])
            held[n], self.living[n] = own, new[living].sum()
            self.capital_cost[n] = sum(nodes[v].study.capital_cost(assets[v]) * new[v] for v in living)

    @property
    def retired(self) -> Floats:
        return self.inherited - self.expired + self.new - self.kept


@dataclass(frozen=True, eq=False)
class Stocks:
    plants: Mapping[PlantKey, Stock]
    lines: Mapping[int, Stock]
    """Of what is added to each line, by its number in the study."""
    pumps: Mapping[PlantKey, Floats]
    """NaN where they are the size of their turbines."""

    @staticmethod
    def of(
        tree: Tree[Study],
        new: Mapping[PlantKey | int, Floats],
        kept: Mapping[PlantKey, Floats],
        pumps: Mapping[PlantKey, Floats],
    ) -> "Stocks":
        """Whatever is left out is not built, and is kept."""
        systems, none, blank = (
            [node.study.system for node in tree.nodes],
            np.zeros(len(tree)),
            np.full(len(tree), np.nan),
        )
        by_key = [{plant.key: plant for plant in system.plants} for system in systems]
        plants = {
            key: Stock(tree, [own[key] for own in by_key], new.get(key, none), kept.get(key, blank))
            for key in by_key[0]
            if key in new or any(own[key].existing + own[key].potential for own in by_key)
        }
        lines = {
            n: Stock(tree, [system.lines[n] for system in systems], new.get(n, none), blank)
            for n in range(len(systems[0].lines))
        }
        return Stocks(plants, lines, {key: pumps.get(key, blank) for key in plants})

    def capital_cost(self, n: int) -> float:
        return float(sum(stock.capital_cost[n] for stock in (*self.plants.values(), *self.lines.values())))
