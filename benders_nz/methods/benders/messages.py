"""What passes between the first rank and the workers. Replies add up, so that they are summed on their way in."""

from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from benders_nz.problem.arrays import Floats, Ints

Key = TypeVar("Key")
Value = TypeVar("Value")


class Sums(dict[Key, Value]):
    """A reply whose values add up by key."""

    def __add__(self, other: "Sums[Key, Value]") -> "Sums[Key, Value]":
        both = {key: self[key] + other[key] for key in self.keys() & other.keys()}  # type: ignore[operator]
        return Sums(self | other | both)


@dataclass(frozen=True, eq=False)
class Obstacle:
    """A feasibility cut, constant + slope · v ≤ 0, which the queried plan breaks by `depth`."""

    depth: float
    constant: float
    slope: Floats
    piece: int
    member: int
    """The scenario, or the cluster, that it comes from."""
    rows: Ints
    """The second-stage rows that make up the proof."""
    duals: Floats
    """The proof's multipliers on the piece's priced rows, divided by the member's weight."""

    def __add__(self, other: "Obstacle") -> "Obstacle":
        """Of two in a group, only the deeper is sent on."""
        return self if self.depth >= other.depth else other


@dataclass(eq=False)
class Answer:
    """Sums over scenarios, weighted by probability. A group with an obstacle has no optimality cut."""

    constants: Floats
    slopes: Floats
    usage: Floats
    cost: float = 0.0
    obstacles: Sums[int, Obstacle] = field(default_factory=Sums)
    solves: int = 0
    seconds: float = 0.0

    def __add__(self, other: "Answer") -> "Answer":
        return Answer(**{name: value + vars(other)[name] for name, value in vars(self).items()})


@dataclass(frozen=True)
class Split:
    """Move to cluster `new` the members of `cluster` whose feature `entry` is above a threshold, or one scenario."""

    cluster: int
    new: int
    entry: int = 0
    threshold: float = np.inf
    scenario: int = -1


@dataclass(frozen=True, eq=False)
class Planes:
    """Each lies under a piece's optimum, as a function of its entries ξ: height + slopes · ξ. A row for each."""

    heights: Floats
    slopes: Floats

    def __add__(self, other: "Planes") -> "Planes":
        return Planes(np.concatenate([self.heights, other.heights]), np.vstack([self.slopes, other.slopes]))


@dataclass(frozen=True, eq=False)
class Sample:
    planes: Sums[int, Planes]
    """By piece."""
    solves: int
    seconds: float

    def __add__(self, other: "Sample") -> "Sample":
        return Sample(self.planes + other.planes, self.solves + other.solves, self.seconds + other.seconds)
