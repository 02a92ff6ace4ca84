"""Estimate the barrier method's time on more ranks than this machine has cores.

The problem is really cut into that many pieces, and solved, and every message is kept. Each piece is then solved again
by itself, with those messages to hand, and the time from each message to the next is measured. The estimate is the
longest path through those times, where a message takes a time that is worked out from its bytes.

It assumes that each rank has a core like this one, and that the ranks do not slow each other through shared memory.
"""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import partial
from itertools import count
from queue import SimpleQueue
from statistics import median
from types import SimpleNamespace
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from benders_nz.methods.barrier import barrier_method
from benders_nz.methods.barrier.cutter import Piece
from benders_nz.methods.barrier.division import Division
from benders_nz.methods.solution import Options, Solution, Watch
from benders_nz.parallel import threads
from benders_nz.parallel.ranks import Ranks, packed
from benders_nz.problem.arrays import Problem

SECONDS_FOR_A_MESSAGE, BYTES_A_SECOND = 7e-6, 1e10
"""Assumed: a network of 100 Gbit/s, which adds 2 µs to the 5 µs of a message between two ranks on one machine."""
_REPLAYS, _RECEIVED = 3, object()


class Event(NamedTuple):
    """After so many seconds of work, a piece sends so many bytes by a route. Without `size`, it waits to receive."""

    seconds: float
    route: object
    size: int | None = None


def longest_path(pieces: list[list[Event]]) -> list[list[float]]:
    """When each piece is done with each of its events. The sender pays for a message, so it sends one at a time."""
    times, arrivals = [[0.0] for _ in pieces], defaultdict(deque)
    while any(len(done) <= len(events) for done, events in zip(times, pieces, strict=True)):
        for done, events in zip(times, pieces, strict=True):
            while len(done) <= len(events):
                seconds, route, size = events[len(done) - 1]
                if size is not None:
                    done.append(done[-1] + seconds + SECONDS_FOR_A_MESSAGE + size / BYTES_A_SECOND)
                    arrivals[route].append(done[-1])
                elif arrivals[route]:
                    done.append(max(done[-1] + seconds, arrivals[route].popleft()))
                else:
                    break
    return [done[1:] for done in times]


def size_of(message: object) -> int:
    data, buffers = (b"", [message]) if isinstance(message, np.ndarray) else packed(message)
    return len(data) + sum(memoryview(buffer).nbytes for buffer in buffers)


class Recording:
    """A solve in so many pieces, with all its messages."""

    def __init__(self, problem: Problem, ranks: int) -> None:
        self._problem, self._ranks, self._messages = problem, ranks, defaultdict(list)

        def keeping(route: int) -> SimpleNamespace:
            queue = SimpleQueue()
            return SimpleNamespace(
                get=queue.get, put=lambda sent: self._messages[route].append(sent) or queue.put(sent)
            )

        self.solution = self._solve(keeping)

    def replay(self) -> tuple[list[list[Event]], list[int]]:
        """Gives each rank's events during the solve, and the positions of rank 0's events that end an iteration."""
        events, ends, cut, rank, since = [[] for _ in range(self._ranks)], [], Division.of, 0, 0.0

        def note(route: object, message: object = _RECEIVED) -> None:
            nonlocal since
            seconds = time.thread_time() - since
            events[rank].append(Event(seconds, route, None if message is _RECEIVED else size_of(message)))
            since = time.thread_time()

        def playing(route: int) -> SimpleNamespace:
            messages = iter(self._messages[route])
            return SimpleNamespace(get=lambda: note(route) or next(messages), put=partial(note, route))

        def dealt(number: int, piece: Piece) -> Piece:
            """A piece is freed once it is sent, so the next needs no fresh memory. A copy plays the receiver's."""
            nonlocal since
            if number:
                note(("piece", number), piece)
                piece, since = deepcopy(piece), time.thread_time()
            return piece

        def cut_and_deal(*arguments: object) -> tuple[Division, Iterator[Piece]]:
            division, pieces = cut(*arguments)
            return division, map(dealt, count(), pieces)

        def one_by_one(own: threads.Threads, job: Callable[[int], Solution]) -> list[Solution]:
            nonlocal rank
            solutions = [job(0)]
            note("nowhere", None)
            for rank in range(1, len(own.communicators)):
                note(("piece", rank))
                solutions.append(job(rank))
                note(("answer", rank), None)
            rank = 0
            for other, solution in enumerate(solutions[1:], start=1):
                note(("answer", other))
                note("nowhere", solution)  # Every answer passes through the first rank's one link.
            return solutions

        with patch.object(Division, "of", cut_and_deal), patch.object(threads.Threads, "run", one_by_one):
            since = time.thread_time()
            self._solve(playing, lambda _: ends.append(len(events[0]) - 1))
            note("nowhere", None)
        return [own for own in events if own], ends

    def _solve(self, queue_of: Callable[[int], object], watch: Watch | None = None) -> Solution:
        routes = count()
        with (
            patch.object(barrier_method, "_ranks_and_threads", lambda *_: (1, self._ranks)),
            patch.object(threads, "SimpleQueue", lambda: queue_of(next(routes))),
        ):
            return barrier_method.BarrierMethod(Ranks()).solve(self._problem, Options(), watch)


def estimate(problem: Problem, ranks: int) -> tuple[Solution, dict]:
    """The longest path takes the slowest of many ranks at every turn, so each time is the median of several replays."""
    recording = Recording(problem, ranks)
    replays, (ends, *_) = zip(*(recording.replay() for _ in range(_REPLAYS if ranks > 2 else 1)), strict=True)
    events = [
        [same[0]._replace(seconds=median(each.seconds for each in same)) for same in zip(*own, strict=True)]
        for own in zip(*replays, strict=True)
    ]
    first, sizes = longest_path(events)[0], [event.size for own in events for event in own if event.size is not None]
    return recording.solution, {
        "seconds": first[-1],
        "master": first[len(events) - 2],
        "seconds_an_iteration": (first[ends[-2]] - first[ends[0]]) / (len(ends) - 2),
        "messages": len(sizes),
        "bytes": sum(sizes),
    }
