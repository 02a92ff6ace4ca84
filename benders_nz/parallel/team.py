"""A worker on each rank, as the first rank sees them. The workers are freed once nothing refers to their team."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Order:
    team: int
    call: Callable[..., Any]
    """A method of the team's workers or, if the order `starts_workers`, the function that makes one."""
    arguments: tuple[Any, ...]
    starts_workers: bool = False
    dismissed: Sequence[int] = ()


@dataclass(frozen=True)
class Timed:
    reply: Any
    seconds: float

    def __add__(self, other: "Timed") -> "Timed":
        return Timed(None if self.reply is None else self.reply + other.reply, self.seconds + other.seconds)


class Team:
    def __init__(self, send: Callable[[Order, Iterable[object]], Timed], number: int, size: int) -> None:
        self._send, self.number, self._size = send, number, size
        self.asking_seconds = 0.0
        """The total time from giving each order to getting its last reply."""
        self.busy_seconds = 0.0
        """The part of that for which the average worker worked."""

    def ask(self, method: Callable[..., Any], *arguments: Any) -> Any:
        """Call a method on every worker, and add up any replies."""
        return self.give(Order(self.number, method, arguments))

    def give(self, order: Order, shares: Iterable[object] = ()) -> Any:
        start = time.perf_counter()
        done = self._send(order, shares)
        self.asking_seconds += time.perf_counter() - start
        self.busy_seconds += done.seconds / self._size
        return done.reply
