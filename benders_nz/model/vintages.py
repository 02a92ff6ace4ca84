"""What is built at each node of a tree, how long it lasts, and what is kept of it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from benders_nz.inputs.study import Line, Plant, Study
from benders_nz.inputs.tree import Tree
from benders_nz.problem.pyomo_start import pyo
from benders_nz.problem.terms import is_plain


def is_alive(tree: Tree[Study], assets: Sequence[Plant | Line], vintage: int, n: int) -> bool:
    """Whether what entered service at one node is still there at a later one. `assets` has a row for each node."""
    lifetime = assets[vintage].lifetime
    return lifetime is None or tree.nodes[n].first_year < tree.nodes[vintage].first_year + lifetime


def is_open(tree: Tree[Study], assets: Sequence[Plant | Line], n: int) -> bool:
    """Whether its existing capacity is still there."""
    closes = [(tree.nodes[v].first_year, getattr(assets[v], "closes", None)) for v in tree.paths[n]]
    return all(last is None or year < last for year, last in closes)


def _potential(asset: Plant | Line) -> float:
    return asset.potential if isinstance(asset, Plant) else asset.potential_mw


@dataclass(frozen=True)
class _Cohort:
    """Capacity with one fate, which need not be told apart from here on."""

    alive_at: frozenset[int]
    unit_size: float | None


class Vintages:
    """x_n, on a Pyomo block of the asset's own. `assets` has the plant or the line as each node's study gives it."""

    def __init__(self, block: pyo.Block, tree: Tree[Study], assets: Sequence[Plant | Line]) -> None:
        self.block, self.tree, self.assets = block, tree, assets
        self.deciders = [tree.decider(n, asset.lead_time) for n, asset in enumerate(assets)]
        orders = defaultdict(list)
        for n, node in enumerate(tree.nodes):
            orders[self.deciders[n], node.first_year].append(n)
        most = {nodes[0]: limit for nodes in orders.values() if (limit := min(map(self._most, nodes)))}
        block.built = pyo.Var(list(most), bounds=lambda _, n: (0, most[n]))
        self.built = {n: block.built[nodes[0]] for nodes in orders.values() if nodes[0] in most for n in nodes}
        """Nodes with the same first year and the same decider share one variable."""
        self.alone = {nodes[0] for nodes in orders.values() if len(nodes) == 1}

        @block.Constraint([n for n in range(len(tree)) if set(self.living(n)) - {n}])
        def within_potential(_: Any, n: int) -> Any:
            return pyo.Constraint.Skip if self._room(n) == math.inf else self.standing(n) <= self._room(n)

        has_fixed_cost = self.built and any(getattr(asset, "fixed_cost", 0) for asset in assets)
        block.goes_ahead = pyo.Var(range(len(tree) if has_fixed_cost else 0), within=pyo.Binary)

        @block.Constraint([n for n in block.goes_ahead if n in self.built])
        def pay_to_build(_: Any, n: int) -> Any:
            return self.standing(n) <= _potential(assets[n]) * block.goes_ahead[n]

        @block.Constraint(list(block.goes_ahead)[1:])
        def stays_ahead(_: Any, n: int) -> Any:
            return block.goes_ahead[n] >= block.goes_ahead[tree.nodes[n].parent]

    def living(self, n: int) -> list[int]:
        """The vintages on its path whose lifetime has not ended."""
        return [v for v in self.tree.paths[n] if v in self.built and is_alive(self.tree, self.assets, v, n)]

    def standing(self, n: int) -> Any:
        return pyo.quicksum(self.built[v] for v in self.living(n))

    def capital_cost(self, n: int) -> Any:
        """In a year. A living vintage is paid for at its own price, even if it has retired."""
        prices = {v: self.tree.nodes[v].study.capital_cost(self.assets[v]) for v in self.living(n)}
        fixed = getattr(self.assets[n], "fixed_cost", 0) * self.block.goes_ahead[n] if n in self.block.goes_ahead else 0
        return fixed + pyo.quicksum(price * self.built[v] for v, price in prices.items())

    def _room(self, n: int) -> float:
        return self.tree.nodes[n].study.room(_potential(self.assets[n]))

    def _most(self, n: int) -> float:
        rate = self.assets[n].build_rate
        return min(self._room(n), math.inf if rate is None else rate * self.tree.nodes[n].years)


class Keeping:
    """z_n, for a plant: what is kept of each vintage, and of existing capacity, never rises along a path.

    `kept` has z for each node at which the plant can stand, and `may_retire` the nodes at which it may fall.
    """

    def __init__(self, vintages: Vintages, kept: dict[int, Any], may_retire: set[int]) -> None:
        self._vintages, self._tree, block = vintages, vintages.tree, vintages.block
        self.plants = [plant for plant in vintages.assets if isinstance(plant, Plant)]
        self._after: list[set[int]] = [set() for _ in self._tree.nodes]
        for *before, n in self._tree.paths:
            for earlier in before:
                self._after[earlier].add(n)
        block.keeps, block.kept_units = pyo.VarList(bounds=(0, None)), pyo.VarList(within=pyo.NonNegativeIntegers)
        block.units = pyo.VarList(within=pyo.NonNegativeIntegers)
        block.keep_what_stands, block.whole_units = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
        self.expired: list[Any] = []
        """For each node, what its parent had kept that comes to its end there."""
        self._add_whole_units()

        held: dict[int | None, dict[_Cohort, Any]] = {None: self._existing()}
        for n, node in enumerate(self._tree.nodes):
            self.expired.append(pyo.quicksum(x for own, x in held[node.parent].items() if n not in own.alive_at))
            held[n] = self._keep(n, self._offered(n, held[node.parent]), kept[n], n in may_retire) if n in kept else {}

    def _add_whole_units(self) -> None:
        block, sized = self._vintages.block, set()
        for n, built in self._vintages.built.items():
            if (size := self.plants[n].unit_size) and (built.index(), size) not in sized:
                sized.add((built.index(), size))
                (units := block.units.add()).setub(built.ub and built.ub / size)
                block.whole_units[n] = built == size * units

    def _existing(self) -> dict[_Cohort, Any]:
        plants = self.plants
        still_open = frozenset(n for n in range(len(plants)) if is_open(self._tree, plants, n))
        return {_Cohort(still_open, None): plants[0].existing} if plants[0].existing else {}

    def _offered(self, n: int, before: dict[_Cohort, Any]) -> dict[_Cohort, Any]:
        """What the parent kept and is still alive, with what is new. Those with the same fate are added up."""
        offered: dict[_Cohort, Any] = defaultdict(float)
        for cohort, size in before.items():
            if n in cohort.alive_at:
                offered[_Cohort(cohort.alive_at & self._after[n], cohort.unit_size)] += size
        if n in self._vintages.built:
            alive_at = frozenset(later for later in self._after[n] if is_alive(self._tree, self.plants, n, later))
            offered[_Cohort(alive_at, self.plants[n].unit_size)] += self._vintages.built[n]
        return offered

    def _keep(self, n: int, offered: dict[_Cohort, Any], total: Any, may_retire: bool) -> dict[_Cohort, Any]:
        block, rules, cohorts = self._vintages.block, self._vintages.block.keep_what_stands, list(offered)
        if not may_retire and is_plain(standing := sum(offered.values())):
            keeps, total.bounds = offered, (standing, standing)
        elif len(cohorts) == 1 and not cohorts[0].unit_size:
            keeps = {cohorts[0]: total}
            rules[n, 0] = total <= offered[cohorts[0]] if may_retire else total == offered[cohorts[0]]
        else:
            keeps = dict(offered)
            for place, cohort in enumerate(cohorts if may_retire else (), start=1):
                keeps[cohort] = cohort.unit_size * block.kept_units.add() if cohort.unit_size else block.keeps.add()
                rules[n, place] = keeps[cohort] <= offered[cohort]
            rules[n, 0] = total == pyo.quicksum(keeps.values())
        return keeps
