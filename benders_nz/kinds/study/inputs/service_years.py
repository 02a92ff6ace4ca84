"""The years in which a plant or a line can be in service on a tree, and the share of a node that they make."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

from benders_nz.kinds.study.inputs.study import Line, Plant, Study
from benders_nz.kinds.study.inputs.tree import Tree

Asset = TypeVar("Asset", bound=Plant | Line, covariant=True)


@dataclass(frozen=True, eq=False)
class Timing(Generic[Asset]):
    """When one plant or line can serve. `assets` has it at each node, and a vintage is what enters at a node."""

    tree: Tree[Study]
    assets: Sequence[Asset]

    @cached_property
    def entry(self) -> list[int]:
        """The first year e in which each node's vintage can enter. If that is past the node's end, none enters."""
        start, rows = self.tree.nodes[0].first_year, zip(self.tree.nodes, self.assets, strict=True)
        return [max(node.first_year, math.ceil(start + asset.lead_time)) for node, asset in rows]

    @cached_property
    def shares(self) -> list[dict[int, float]]:
        """For each node: a year in which its vintage can enter → the share of the node's weight from then on."""

        def of_node(n: int) -> dict[int, float]:
            years = range(self.entry[n], self.tree.nodes[n].last_year + 1)
            return {y: self.tree.share(n, start=y) for y in (years if self.assets[n].build_rate else years[:1])}

        return list(map(of_node, range(len(self.tree))))

    @cached_property
    def deciders(self) -> list[int]:
        """The node at which each vintage is ordered."""
        nodes, latest = self.tree.nodes, (e - x.lead_time for e, x in zip(self.entry, self.assets, strict=True))
        return [
            max((n for n in path if nodes[n].first_year <= year), default=0)
            for path, year in zip(self.tree.paths, latest, strict=True)
        ]

    @cached_property
    def orders(self) -> list[list[int]]:
        """The nodes at which something can enter, in groups that share one order and so build the same total."""
        groups = defaultdict(list)
        for n, shares in enumerate(self.shares):
            if shares:
                groups[self.deciders[n], self.entry[n]].append(n)
        return list(groups.values())

    @cached_property
    def closing(self) -> list[int | None]:
        """For each node, the first year without the existing capacity, if that comes by the node's end.

        What has closed stays closed, and a date that a node brings as news cannot be before the node starts.
        """
        years: list[int | None] = []
        for node, asset in zip(self.tree.nodes, self.assets, strict=True):
            year, closes = None if node.parent is None else years[node.parent], getattr(asset, "closes", None)
            if year is None and closes is not None and closes <= node.last_year:
                year = max(node.first_year, math.ceil(closes))
            years.append(year)
        return years

    def is_open(self, n: int) -> bool:
        """Whether the existing capacity is there when the node starts."""
        return (year := self.closing[n]) is None or year > self.tree.nodes[n].first_year

    def closes_within(self, n: int) -> bool:
        return self.closing[n] is not None and self.is_open(n)

    def open_share(self, n: int) -> float:
        return 1.0 if (year := self.closing[n]) is None else self.tree.share(n, end=year)

    def end_of_life(self, vintage: int) -> float:
        return self.entry[vintage] + (self.assets[vintage].lifetime or math.inf)

    def is_alive(self, vintage: int, n: int) -> bool:
        return self.tree.nodes[n].first_year < self.end_of_life(vintage)

    def living(self, n: int) -> list[int]:
        return [v for v in self.tree.paths[n] if self.is_alive(v, n)]

    def potential(self, n: int) -> float:
        return self.assets[n].potential

    def room(self, n: int) -> float:
        return self.tree.nodes[n].study.room(self.potential(n))

    def rate(self, n: int) -> float:
        return math.inf if (rate := self.assets[n].build_rate) is None else rate

    def most(self, n: int) -> float:
        """The largest that a node's vintage can be."""
        return min(self.room(n), self.rate(n) * len(self.shares[n])) if self.shares[n] else 0.0

    def mean(self, n: int, parts: Mapping[int, float]) -> float:
        """The average capacity over a node's years, given how much of its vintage enters in each year."""
        return sum(self.shares[n][year] * size for year, size in parts.items())

    def most_in_service(self, n: int) -> float:
        """The largest average new capacity that a node can have, which is when all is built as early as can be."""
        left = self.potential(n)
        total = min(left, sum(self.most(v) for v in self.living(n) if v != n))
        left -= total
        for share in self.shares[n].values():
            part = min(left, self.rate(n))
            total, left = total + share * part, left - part
        return total

    def counts_in_part(self, n: int) -> bool:
        """Whether some capacity may serve only part of the node's years, or be unable to enter in any of them."""
        if getattr(self.assets[n], "existing", 0) and self.closes_within(n):
            return True
        return bool(self.potential(n) and self.rate(n)) and list(self.shares[n]) != [self.tree.nodes[n].first_year]


def plant_timings(tree: Tree[Study]) -> dict[tuple[str, str], Timing[Plant]]:
    plants = [{plant.key: plant for plant in node.study.system.plants} for node in tree.nodes]
    return {key: Timing(tree, [own[key] for own in plants]) for key in plants[0]}


def line_timings(tree: Tree[Study]) -> dict[int, Timing[Line]]:
    lines = zip(*(node.study.system.lines for node in tree.nodes), strict=True)
    return {number: Timing(tree, own) for number, own in enumerate(lines)}


def _timings(tree: Tree[Study]) -> list[Timing[Plant | Line]]:
    return [*plant_timings(tree).values(), *line_timings(tree).values()]


def whole_industries(tree: Tree[Study]) -> list[dict[tuple[str, str], tuple[float, float]]]:
    """For each node, the `existing` size and the `potential` in service of each industry that shuts down whole.

    A whole shutdown is their sum, so it has to follow what can be in service. Only those that differ are given.
    """
    sizes: list[dict[tuple[str, str], tuple[float, float]]] = [{} for _ in tree.nodes]
    for key, timing in plant_timings(tree).items():
        for n, (node, plant) in enumerate(zip(tree.nodes, timing.assets, strict=True)):
            if plant.kind == "demand_response" and node.study.settings.whole_shutdown:
                own = plant.existing * timing.open_share(n), timing.most_in_service(n)
                if any(own) and own != (plant.existing, plant.potential):
                    sizes[n][key] = own
    return sizes


def depends_on_timing(study: Study) -> bool:
    """Whether the study's answer can depend on counting closures, lead times and build rates by year, not by node."""
    if (tree := study.tree) is None:
        return False
    return any(x.counts_in_part(n) for x in _timings(tree) for n in range(len(tree))) or any(whole_industries(tree))


def idle_inputs(tree: Tree[Study]) -> Iterator[tuple[str, str]]:
    """Warn of each closing date or lead time that leaves a plant or a line with no year of service."""
    system, start, nodes = tree.nodes[0].study.system, tree.nodes[0].first_year, range(len(tree))
    for timing in plant_timings(tree).values():
        if (plant := timing.assets[0]).existing and not timing.is_open(0):
            complaint = f"the tree starts in {start}, so capacity that closes in {plant.closes:g} never runs."
            yield system.place_of(plant, "closes"), f"{complaint} Give the first calendar year without it."
    for either in _timings(tree):
        sited = [n for n in nodes if either.potential(n)]
        if sited and not any(either.shares[n] for n in sited):
            assets = tree.nodes[sited[0]].study.system.assets
            place_of = next(place_of for asset, place_of in assets if asset is either.assets[sited[0]])
            late = f"nothing can enter service before {either.entry[sited[0]]}"
            yield place_of("lead_time"), f"{late}, which is after the last node with a potential, so none is built."
