"""A signal that reaches one rank stops them all.

A thread passes it on, since the rank may be waiting in MPI, where Python runs no signal handler.
"""

import signal
import socket
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import cycle
from typing import Any

from benders_nz.parallel.ranks import RELAY_TAGS

_SECONDS_BETWEEN_LOOKS = 0.1
# Each relay has its own tag, so that word of one solve's signal cannot stop the next.
_tags = cycle(RELAY_TAGS)


@contextmanager
def relay(
    comm: Any, signals: Collection[int], has_heard: Callable[[], bool], hear: Callable[[], None]
) -> Iterator[None]:
    """Within this, `hear` is called on every rank soon after any has one of the `signals`, which need handlers.

    A rank that `has_heard` of one already passes that on.
    """
    from mpi4py import MPI

    tag, over = next(_tags), threading.Event()
    if MPI.Query_thread() < MPI.THREAD_MULTIPLE:
        yield
        return
    # Word goes to the first rank, and from it to the rest.
    neighbours = range(1, comm.Get_size()) if comm.Get_rank() == 0 else [0]

    def signalled() -> bool:
        with suppress(TimeoutError):
            return any(number in signals for number in reader.recv(64))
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
            if (signalled() | told() | has_heard()) and not passed_on:
                passed_on = True
                hear()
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
