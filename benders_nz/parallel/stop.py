"""Reasons to stop early: the clock, and signals. It imports little, so that a command can catch signals at once."""

import math
import signal
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import cycle
from typing import Any, Literal

from benders_nz.parallel.ranks import RELAY_TAGS, SharedByAll, world

Stop = Literal["time_limit", "iteration_limit", "interrupted"]

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, name)]
# This is not an Event, since a second signal during the first one's handler would deadlock on its lock.
_signalled = False
_catching = threading.Lock()
_SECONDS_BETWEEN_LOOKS = 0.1
# Each relay has its own tag, so that news of one solve's signal cannot stop the next.
_tags = cycle(RELAY_TAGS)


class Stopped(SharedByAll):
    """Unwinds a solve, which then reports its best plan with this status."""

    def __init__(self, status: Stop) -> None:
        super().__init__(status)
        self.status = status


def signalled() -> bool:
    return _signalled


def _set_signalled(value: bool = True) -> None:
    global _signalled
    _signalled = value


@contextmanager
def catch_signals() -> Iterator[None]:
    """Within this, Ctrl-C, SIGTERM or SIGUSR1 on any rank ends a solve in good order.

    All ranks enter it together. It may be nested.
    """
    if threading.current_thread() is not threading.main_thread() or not _catching.acquire(blocking=False):
        yield
        return
    with ExitStack() as stack:
        stack.callback(_catching.release)
        stack.callback(_set_signalled, False)
        for number in _SIGNALS:
            previous = signal.signal(number, lambda *_: _set_signalled())
            stack.callback(signal.signal, number, signal.SIG_DFL if previous is None else previous)
        if (comm := world().comm) is not None:
            stack.enter_context(_relay(comm))
        yield


class Clock:
    """Measures the time since its creation, and says when a limit or a signal should stop a solve."""

    def __init__(self, limit: float | None = None, heeds_signals: bool = True) -> None:
        self._heeds_signals = heeds_signals
        self._start = time.perf_counter()
        self._limit = math.inf if limit is None else limit

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return max(0.0, self._limit - self.elapsed)

    @property
    def reason_to_stop(self) -> Stop | None:
        if self._heeds_signals and _signalled:
            return "interrupted"
        return "time_limit" if self.elapsed >= self._limit else None

    def check(self) -> None:
        if reason := self.reason_to_stop:
            raise Stopped(reason)


@contextmanager
def _relay(comm: Any) -> Iterator[None]:
    """Pass a signal on any rank to all. A thread does it, as Python runs no signal handler while it waits in MPI."""
    from mpi4py import MPI

    tag, over = next(_tags), threading.Event()
    if MPI.Query_thread() < MPI.THREAD_MULTIPLE:
        yield
        return
    # The news goes to the first rank, and from there to the rest.
    neighbours = range(1, comm.Get_size()) if comm.Get_rank() == 0 else [0]

    def caught() -> bool:
        with suppress(TimeoutError):
            return any(number in _SIGNALS for number in reader.recv(64))
        return False

    def told() -> bool:
        messages = 0
        while comm.Iprobe(tag=tag):
            comm.Recv(bytearray(), tag=tag)
            messages += 1
        return messages > 0

    def listen() -> None:
        passed_on = False
        while not over.is_set():
            if (caught() | told() | signalled()) and not passed_on:
                passed_on = True
                _set_signalled()
                for rank in neighbours:
                    comm.Isend(b"", rank, tag).Free()

    reader, writer = socket.socketpair()
    with reader, writer:
        reader.settimeout(_SECONDS_BETWEEN_LOOKS)
        writer.setblocking(False)
        previous = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
        listener = threading.Thread(target=listen, daemon=True)
        listener.start()
        try:
            yield
        finally:
            signal.set_wakeup_fd(previous)
            over.set()
            writer.send(b"\0")
            listener.join()
