"""What stands at each node, and what it costs to have built it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from benders_nz import tolerances
from benders_nz.inputs.study import Line, Plant, Study
from benders_nz.inputs.tree import Tree
from benders_nz.model.data import PlantKey
from benders_nz.model.vintages import is_alive
from benders_nz.problem.arrays import Floats


@dataclass(frozen=True, eq=False)
class Stock:
    """What is added of a plant or a line. Each array has a number for each node, in MW, or MWh for a battery."""

    tree: Tree[Study]
    assets: Sequence[Plant | Line]
    new: Floats

    @cached_property
    def deciders(self) -> list[int]:
        return [self.tree.decider(n, asset.lead_time) for n, asset in enumerate(self.assets)]

    @cached_property
    def living(self) -> Floats:
        return np.array([self.new[vintages].sum() for vintages in self._alive])

    @cached_property
    def capital_cost(self) -> Floats:
        """In a year, with any fixed cost."""
        paid = self.new * [node.study.capital_cost(x) for node, x in zip(self.tree.nodes, self.assets, strict=True)]
        begun = [self.new[list(path)].max() > tolerances.DUST for path in self.tree.paths]
        fixed = np.array([getattr(asset, "fixed_cost", 0.0) for asset in self.assets]) * begun
        return fixed + [paid[vintages].sum() for vintages in self._alive]

    def of_parent(self, sizes: Floats, at_first: float = 0.0) -> Floats:
        return np.array([at_first if node.parent is None else sizes[node.parent] for node in self.tree.nodes])

    @cached_property
    def _alive(self) -> list[list[int]]:
        return [[v for v in path if is_alive(self.tree, self.assets, v, path[-1])] for path in self.tree.paths]


@dataclass(frozen=True, eq=False)
class PlantStock(Stock):
    assets: Sequence[Plant]
    kept: Floats
    expired: Floats
    pumps: Floats
    """NaN where they are the size of their turbines."""

    @cached_property
    def existing(self) -> Floats:
        return self.of_parent(self.kept, self.assets[0].existing)

    @cached_property
    def retired(self) -> Floats:
        return self.existing - self.expired + self.new - self.kept


@dataclass(frozen=True, eq=False)
class Stocks:
    plants: Mapping[PlantKey, PlantStock]
    lines: Mapping[int, Stock]
    """Every line, by its number in the study."""

    def capital_cost(self, n: int) -> float:
        return float(sum(stock.capital_cost[n] for stock in (*self.plants.values(), *self.lines.values())))


def line_stocks(tree: Tree[Study], new: Mapping[PlantKey | int, Floats]) -> dict[int, Stock]:
    lines = zip(*(node.study.system.lines for node in tree.nodes), strict=True)
    return {number: Stock(tree, own, new.get(number, np.zeros(len(tree)))) for number, own in enumerate(lines)}
