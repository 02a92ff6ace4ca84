"""A tree of long-term futures. Nodes go by their number, and parents come first."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

Held = TypeVar("Held")


@dataclass(frozen=True, eq=False)
class Node(Generic[Held]):
    """A span of years in one future. Its `study` is run in each of those years."""

    name: str
    parent: int | None
    probability: float
    """The probability of this node, given its parent."""
    first_year: int
    last_year: int
    changes: Mapping[str, Any]
    """The keys in which its study differs from its parent's."""
    place: str
    study: Held

    @property
    def years(self) -> int:
        return self.last_year - self.first_year + 1


@dataclass(frozen=True, eq=False)
class Tree(Generic[Held]):
    nodes: tuple[Node[Held], ...]
    discount_rate: float

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def paths(self) -> list[tuple[int, ...]]:
        """For each node, the nodes from the root to itself."""
        paths: list[tuple[int, ...]] = []
        for number, node in enumerate(self.nodes):
            paths.append((number,) if node.parent is None else (*paths[node.parent], number))
        return paths

    @cached_property
    def children(self) -> list[list[int]]:
        children: list[list[int]] = [[] for _ in self.nodes]
        for path in self.paths[1:]:
            children[path[-2]].append(path[-1])
        return children

    @cached_property
    def leaves(self) -> list[int]:
        """The nodes without children, from one side of the tree to the other."""
        return sorted((n for n, children in enumerate(self.children) if not children), key=self.paths.__getitem__)

    @cached_property
    def chances(self) -> list[float]:
        """The probability P(n) of each node. Siblings' may have been rounded, so they are scaled to sum to 1."""
        chances = [1.0] * len(self)
        for parent, children in enumerate(self.children):
            total = sum(self.nodes[child].probability for child in children)
            for child in children:
                chances[child] = chances[parent] * self.nodes[child].probability / total
        return chances

    @cached_property
    def weights(self) -> list[float]:
        """w_n: a node's probability, times the present value of a dollar in each of its years."""
        start, growth = self.nodes[0].first_year, 1 + self.discount_rate
        worth = (sum(growth ** (start - year) for year in range(n.first_year, n.last_year + 1)) for n in self.nodes)
        return [chance * years for chance, years in zip(self.chances, worth, strict=True)]

    def share(self, number: int, start: float = -math.inf, end: float = math.inf) -> float:
        """The part of a node's discounted weight that is in the years from `start`, and before `end`."""
        node, growth = self.nodes[number], 1 + self.discount_rate
        worth = {year: growth ** (node.first_year - year) for year in range(node.first_year, node.last_year + 1)}
        return sum(value for year, value in worth.items() if start <= year < end) / sum(worth.values())

    def chain(self, nodes: Sequence[Node[Held]]) -> Self:
        """Make a tree with one certain future, of these nodes in turn."""
        linked = (replace(node, parent=n - 1 if n else None, probability=1.0) for n, node in enumerate(nodes))
        return replace(self, nodes=tuple(linked))
