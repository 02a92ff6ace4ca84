"""The members of a solve, which are threads on one rank or on many, and the sums that they take together.

They form a binomial tree: neighbours pair up, then neighbouring pairs, and so on. A sum goes up the tree and comes back
down, so every member gets the same digits, and all take the same branches.
"""

import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from benders_nz.parallel.channels import Channel, Numbers

T = TypeVar("T")
Reduction = Callable[[Numbers, Numbers], Numbers]


class Communicator:
    """One member's view of the tree. All members call each method together. A lone member sends nothing."""

    def __init__(
        self, number: int = 0, size: int = 1, parent: Channel | None = None, children: Sequence[Channel] = ()
    ) -> None:
        self.number, self.size, self.parent = number, size, parent
        self.children = children
        """The nearest comes first. Each stands for a run of members, which starts where the previous run ends."""
        self.start_timing()

    def start_timing(self) -> None:
        self._start, self._seconds_waiting = time.perf_counter(), 0.0

    def seconds(self) -> tuple[float, float]:
        """The seconds for which the average member has worked, and has waited for messages."""
        elapsed, waiting = self.summarise([time.perf_counter() - self._start, self._seconds_waiting])
        return (elapsed - waiting) / self.size, waiting / self.size

    def receive(self, channel: Channel, count: int) -> Numbers:
        start = time.perf_counter()
        numbers = channel.receive(count)
        self._seconds_waiting += time.perf_counter() - start
        return numbers

    def combine(self, numbers: Numbers, reduction: Reduction = np.add) -> Numbers:
        """Reduce over all members. Other threads read the argument and the answer, so neither may be changed later."""
        for child in self.children:
            numbers = reduction(numbers, self.receive(child, len(numbers)))
        if self.parent:
            self.parent.send(numbers)
        return self.from_the_first(numbers)

    def from_the_first(self, numbers: Numbers) -> Numbers:
        if self.parent:
            numbers = self.receive(self.parent, len(numbers))
        for child in reversed(self.children):
            child.send(numbers)
        return numbers

    def summarise(self, sums: Sequence[Any], maxima: Sequence[Any] = ()) -> list[float]:
        """Add up each of the `sums` over all members, and take the greatest of each of the `maxima`."""
        is_sum = np.arange(len(sums) + len(maxima)) < len(sums)
        numbers = np.array([*sums, *maxima], float)
        return self.combine(numbers, lambda a, b: np.where(is_sum, a + b, np.maximum(a, b))).tolist()

    def total(self, number: Any) -> float:
        return self.combine(np.array([number], float)).item()

    def most(self, number: Any) -> float:
        return self.combine(np.array([number], float), np.maximum).item()

    def least(self, number: Any) -> float:
        return -self.most(-number)

    def any(self, flag: Any) -> bool:
        return self.most(bool(flag)) > 0

    def gather(self, own: T) -> list[T]:
        """The first member gets every member's object, in order. The others get an empty list."""
        gathered = [own, *(each for child in self.children for each in child.receive_object())]
        if self.parent:
            self.parent.send_object(gathered)
        return [] if self.parent else gathered
