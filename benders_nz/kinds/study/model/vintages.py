"""What is built at each node of a tree, how long it lasts, and what is kept of it."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, Generic

from benders_nz.kinds.study.inputs.service_years import Asset, Timing
from benders_nz.kinds.study.inputs.study import Plant
from benders_nz.problem.pyomo_start import pyo
from benders_nz.problem.terms import is_plain


class Vintages(Generic[Asset]):
    """The new capacity x_n of one plant or line. If its `sizes` are given, no rule of building binds them."""

    def __init__(self, block: pyo.Block, timing: Timing[Asset], sizes: list[float] | None = None) -> None:
        self.block, self.timing, self.tree = block, timing, timing.tree
        orders = timing.orders if sizes is None else [[n] for n, size in enumerate(sizes) if size]
        most = {own[0]: min(map(timing.most, own)) if sizes is None else sizes[own[0]] for own in orders}
        orders = [own for own in orders if most[own[0]]]
        block.built = pyo.Var([own[0] for own in orders], bounds=lambda _, n: (most[n] if sizes else 0, most[n]))
        self.built = {n: block.built[own[0]] for own in orders for n in own}
        """The full size of each vintage. Nodes that share an order share one variable."""
        self.alone = {own[0] for own in orders if len(own) == 1}

        spread = [n for n in self.built if len(timing.shares[n]) > 1]
        rates = {n: max(timing.rate(n), sizes[n] / len(timing.shares[n]) if sizes else 0) for n in spread}
        block.enters = pyo.Var(
            [(n, year) for n in spread for year in timing.shares[n]],
            bounds=lambda _, n, year: (0, min(self.tree.nodes[n].study.room(rates[n]), self.built[n].ub or math.inf)),
        )
        self.parts = {
            n: {year: block.enters[n, year] if n in rates else built for year in timing.shares[n]}
            for n, built in self.built.items()
        }
        """What enters in each year. Without a build rate, that is all of it in one year."""
        block.by_year = pyo.Constraint(spread, rule=lambda _, n: self.built[n] == sum(self.parts[n].values()))
        if sizes is None:
            self._add_room()

    def living(self, n: int) -> list[int]:
        return [v for v in self.timing.living(n) if v in self.built]

    def standing(self, n: int) -> Any:
        """The full size of the living vintages."""
        return pyo.quicksum(self.built[v] for v in self.living(n))

    def counted(self, vintage: int, n: int) -> Any:
        """In its own node, each part of a vintage counts for the share from its year on. Later, all of it counts."""
        return self.timing.mean(n, self.parts[n]) if vintage == n else self.built[vintage]

    def in_service(self, n: int) -> Any:
        return pyo.quicksum(self.counted(v, n) for v in self.living(n))

    def price(self, vintage: int) -> float:
        return self.tree.nodes[vintage].study.capital_cost(self.timing.assets[vintage])

    def capital_cost(self, n: int) -> Any:
        """A node's capital cost a year. Each living vintage is paid for at its own price, even if retired."""
        goes_ahead = self.block.goes_ahead
        fixed = getattr(self.timing.assets[n], "fixed_cost", 0) * goes_ahead[n] if n in goes_ahead else 0
        return fixed + pyo.quicksum(self.price(v) * self.counted(v, n) for v in self.living(n))

    def _add_room(self) -> None:
        block, timing, tree = self.block, self.timing, self.tree

        @block.Constraint([n for n in range(len(tree)) if set(self.living(n)) - {n}])
        def within_potential(_: Any, n: int) -> Any:
            return pyo.Constraint.Skip if timing.room(n) == math.inf else self.standing(n) <= timing.room(n)

        has_fixed_cost = self.built and any(getattr(asset, "fixed_cost", 0) for asset in timing.assets)
        block.goes_ahead = pyo.Var(range(len(tree) if has_fixed_cost else 0), within=pyo.Binary)

        @block.Constraint([n for n in block.goes_ahead if n in self.built])
        def pay_to_build(_: Any, n: int) -> Any:
            return self.standing(n) <= timing.potential(n) * block.goes_ahead[n]

        @block.Constraint(list(block.goes_ahead)[1:])
        def stays_ahead(_: Any, n: int) -> Any:
            return block.goes_ahead[n] >= block.goes_ahead[tree.nodes[n].parent]


@dataclass(frozen=True)
class _Cohort:
    """Capacity that closes or expires at the same later nodes, so that it needs only one variable."""

    alive_at: frozenset[int]
    closes_within: frozenset[int]
    """The nodes of which it serves only the first years."""
    unit_size: float | None

    def at(self, nodes: set[int]) -> _Cohort:
        return replace(self, alive_at=self.alive_at & nodes, closes_within=self.closes_within & nodes)


class Keeping:
    """What is kept of one plant. For each vintage, and for existing capacity, it never rises along a path.

    `in_service` has z_n for each node at which the plant can stand. It is what is kept, weighted by its shares of the
    node. `may_retire` has the nodes at which what is kept may fall.
    """

    def __init__(self, vintages: Vintages[Plant], in_service: dict[int, Any], may_retire: set[int]) -> None:
        self.vintages, self.in_service, self._timing = vintages, in_service, vintages.timing
        tree, block = vintages.tree, vintages.block
        self._after: list[set[int]] = [set() for _ in tree.nodes]
        for *before, n in tree.paths:
            for earlier in before:
                self._after[earlier].add(n)
        block.keeps, block.kept_units = pyo.VarList(bounds=(0, None)), pyo.VarList(within=pyo.NonNegativeIntegers)
        block.units = pyo.VarList(within=pyo.NonNegativeIntegers)
        block.dropped = pyo.Var(pyo.Any, dense=False, bounds=(0, None))
        block.keep_what_stands, block.whole_units = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
        block.drop_what_enters = pyo.Constraint(pyo.Any)
        self.kept: list[Any] = []
        """For each node, the full size of all that serves in any of its years."""
        self.closing: list[Any] = []
        """For each node, how much of what is kept closes within the node."""
        self.expired: list[Any] = []
        """For each node, how much of what its parent kept is gone when it starts."""
        self.dropped: list[dict[int, Any]] = [{} for _ in tree.nodes]
        """For each node and year, what retires as it enters, if the vintage enters after the node's first year."""
        self._add_whole_units()

        held: dict[int | None, dict[_Cohort, Any]] = {None: self._existing()}
        for n, node in enumerate(tree.nodes):
            self.expired.append(pyo.quicksum(x for own, x in held[node.parent].items() if n not in own.alive_at))
            held[n] = self._keep(n, held[node.parent], n in may_retire) if n in in_service else {}
            self.kept.append(pyo.quicksum(held[n].values()))
            self.closing.append(pyo.quicksum(x for own, x in held[n].items() if n in own.closes_within))

    def retired(self, n: int) -> Any:
        parent = self.vintages.tree.nodes[n].parent
        before = self._timing.assets[0].existing if parent is None else self.kept[parent]
        return before - self.expired[n] + self.vintages.built.get(n, 0.0) - self.kept[n]

    def _add_whole_units(self) -> None:
        block, sized = self.vintages.block, set()
        for n, built in self.vintages.built.items():
            if (size := self._timing.assets[n].unit_size) and (built.index(), size) not in sized:
                sized.add((built.index(), size))
                (units := block.units.add()).setub(built.ub and built.ub / size)
                block.whole_units[n] = built == size * units

    def _existing(self) -> dict[_Cohort, Any]:
        timing, nodes = self._timing, range(len(self._after))
        cohort = _Cohort(frozenset(filter(timing.is_open, nodes)), frozenset(filter(timing.closes_within, nodes)), None)
        return {cohort: timing.assets[0].existing} if timing.assets[0].existing else {}

    def _keep(self, n: int, before: dict[_Cohort, Any], may_retire: bool) -> dict[_Cohort, Any]:
        """Choose what a node keeps, by cohort, from what is new and what its parent kept that is still alive."""
        timing, from_here = self._timing, self._after[n] | {n}
        offered: dict[_Cohort, Any] = defaultdict(float)
        for cohort, size in before.items():
            if n in cohort.alive_at:
                offered[cohort.at(from_here)] += size
        alive_at = frozenset(later for later in from_here if timing.is_alive(n, later))
        new, parts = _Cohort(alive_at, frozenset(), timing.assets[n].unit_size), self.vintages.parts.get(n, {})
        if list(parts) == [timing.tree.nodes[n].first_year]:
            offered[new] += self.vintages.built[n]
            parts = {}

        block, total, cohorts = self.vintages.block, self.in_service[n], list(offered)
        rules = block.keep_what_stands
        if len(cohorts) == 1 and may_retire and not (parts or cohorts[0].unit_size or n in cohorts[0].closes_within):
            rules[n, 0] = total <= offered[cohorts[0]]
            return {cohorts[0]: total}
        keeps = defaultdict(float, offered)
        for place, cohort in enumerate(cohorts if may_retire else (), start=1):
            keeps[cohort] = cohort.unit_size * block.kept_units.add() if cohort.unit_size else block.keeps.add()
            rules[n, place] = keeps[cohort] <= offered[cohort]
        serving = pyo.quicksum(x * timing.open_share(n) if n in own.closes_within else x for own, x in keeps.items())
        if parts:
            parts = self._after_dropping(n) if may_retire else parts
            serving = serving + timing.mean(n, parts)
            keeps[new] = keeps[new] + self.vintages.built[n] - sum(self.dropped[n].values())
        if is_plain(serving) and (total.lb or 0) <= serving <= (math.inf if total.ub is None else total.ub):
            total.bounds = serving, serving
        else:
            rules[n, 0] = total == serving
        return keeps

    def _after_dropping(self, n: int) -> dict[int, Any]:
        """What is kept of each year's part. A node may not want all of an order that it shares."""
        block, parts = self.vintages.block, self.vintages.parts[n]
        dropped = self.dropped[n] = {year: block.dropped[n, year] for year in parts}
        for year, part in parts.items():
            block.drop_what_enters[n, year] = dropped[year] <= part
        if size := self._timing.assets[n].unit_size:
            block.drop_what_enters[n, 0] = sum(dropped.values()) == size * block.kept_units.add()
        return {year: part - dropped[year] for year, part in parts.items()}
