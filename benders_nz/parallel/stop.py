"""Reasons to stop early: the clock, and signals. It imports little, so that a command can catch signals at once."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Literal

from benders_nz.parallel.ranks import SharedByAll, world
from benders_nz.parallel.relay import relay

Stop = Literal["time_limit", "iteration_limit", "interrupted"]

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, name)]
# Not an Event: a second signal during the first one's handler would wait for ever on its lock.
_signalled = False
_catching = threading.Lock()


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
            stack.enter_context(relay(comm, _SIGNALS, signalled, _set_signalled))
        yield


class Clock:
    """Counts from its creation."""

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
