"""Two-way channels: between two threads of one process, and between two ranks.

Numbers travel as plain buffers. Objects are pickled, and serve only for setting up and for checkpoints.
"""

import os
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benders_nz.parallel.ranks import CalledOff, Ranks

Numbers = NDArray[np.float64]

# With more ranks than cores, one that waits must let the others run.
_give_way = getattr(os, "sched_yield", lambda: None)


class ThreadChannel:
    """A pair of queues. Nothing is copied, so numbers and objects travel alike."""

    def __init__(self, inbox: SimpleQueue[Any], outbox: SimpleQueue[Any]) -> None:
        self._inbox, self._outbox = inbox, outbox

    def send(self, message: object) -> None:
        self._outbox.put(message)

    def receive(self, count: int = 0) -> Any:
        if (message := self._inbox.get()) is CalledOff:
            raise CalledOff
        return message

    send_object, receive_object = send, receive


class RankChannel:
    """MPI messages to another rank. It may be used only while the ranks carry out an order from rank 0."""

    def __init__(self, ranks: Ranks, other: int) -> None:
        self._ranks, self._other = ranks, other

    def send(self, numbers: Numbers) -> None:
        request = self._ranks.comm.Isend(numbers, self._other, self._ranks.tag)
        self._wait_until_sent(request, request.Test)

    def receive(self, count: int) -> Numbers:
        self._wait_for_a_message()
        self._ranks.comm.Recv(numbers := np.empty(count), self._other, self._ranks.tag)
        return numbers

    def send_object(self, message: object) -> None:
        request = self._ranks.wire.isend(message, self._other, self._ranks.tag)
        self._wait_until_sent(request, lambda: request.test()[0])

    def receive_object(self) -> Any:
        self._wait_for_a_message()
        return self._ranks.wire.recv(source=self._other, tag=self._ranks.tag)

    def _wait_for_a_message(self) -> None:
        self._wait_until(lambda: self._ranks.comm.Iprobe(self._other, self._ranks.tag))

    def _wait_until_sent(self, request: object, is_sent: Callable[[], bool]) -> None:
        self._ranks.unsent.append(request)
        self._wait_until(is_sent)
        self._ranks.unsent.pop()

    def _wait_until(self, is_done: Callable[[], bool]) -> None:
        while not is_done():
            self._ranks.heed_failures()
            _give_way()


Channel = ThreadChannel | RankChannel
"""Neither end may change what has been sent. A wait raises `CalledOff` once any thread or rank has failed."""
