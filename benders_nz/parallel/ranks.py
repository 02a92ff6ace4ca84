"""The processes that share a solve. A serial run is a team of one, and never starts MPI.

Every exchange carries failures as values, so that an error on one rank is raised on all and none is left waiting.
"""

import operator
import pickle
import sys
import time
import traceback
import weakref
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache
from itertools import count
from typing import Any, TypeVar

from benders_nz.errors import InputError
from benders_nz.parallel.launcher import launch, tasks_of_a_script
from benders_nz.parallel.team import Order, Team, Timed
from benders_nz.text import tell

T = TypeVar("T")

_FAILURE_TAG, _SHARE_TAG, _REPLY_TAG = range(3)
RELAY_TAGS, _ORDER_TAGS = range(3, 16384), range(16384, 32768)
"""The tags stop at 32,767, which is the highest that MPI guarantees."""


class SharedByAll(Exception):
    """An error that every rank meets by itself, such as the end of the time allowed, so that none need be told."""


class CalledOff(Exception):
    """Another rank or thread has failed."""


@dataclass(frozen=True)
class _Failure:
    error: BaseException


def _attempt(job: Callable[..., T], *arguments: Any) -> T | _Failure:
    try:
        return job(*arguments)
    except (Exception, KeyboardInterrupt, SystemExit) as error:
        return _Failure(error)


def _portable(outcome: Any) -> Any:
    """Make a failure fit to send. Pickling drops an error's traceback, and some errors do not survive it at all."""
    if not isinstance(outcome, _Failure):
        return outcome
    trace = "".join(traceback.format_exception(outcome.error))
    try:
        error = pickle.loads(pickle.dumps(outcome.error))
    except Exception:
        error = RuntimeError(repr(outcome.error))
    error.add_note(trace)
    return _Failure(error)


def _unwrap(outcome: T | _Failure) -> T:
    if isinstance(outcome, _Failure):
        raise outcome.error
    return outcome


def _add(left: Any, right: Any) -> Any:
    if failures := [reply for reply in (left, right) if isinstance(reply, _Failure)]:
        return min(failures, key=lambda failure: isinstance(failure.error, CalledOff))
    return _portable(_attempt(operator.add, left, right))


def _without_size_limit(comm: Any) -> Any:
    """Wrap a communicator to send large objects. Many MPI libraries limit a single message to 2 GiB."""
    from mpi4py.util import pkl5

    return pkl5.Intracomm(comm)


def packed(share: object) -> tuple[bytes, list[pickle.PickleBuffer]]:
    """Pickle an object without copying its arrays, which are sent from where they are."""
    buffers: list[pickle.PickleBuffer] = []
    return pickle.dumps(share, protocol=5, buffer_callback=buffers.append), buffers


def children_of(member: int, members: int) -> list[int]:
    """A member's children in a binomial tree, with the nearest first."""
    steps = (2**level for level in range((members - 1).bit_length()))
    return [member + step for step in steps if member % (2 * step) == 0 and member + step < members]


def parent_of(member: int) -> int:
    return member & (member - 1)


class Ranks:
    """An mpi4py communicator, or none for a serial run. All ranks call each method together, unless the first leads."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.wire: Any = None if comm is None else _without_size_limit(comm)
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.size: int = 1 if comm is None else comm.Get_size()
        self._orders, self._leading, self._numbers = 0, False, count()
        self._workers: dict[int, object] = {}
        self._dismissed: list[int] = []
        self.unsent: list[object] = []
        """Unfinished sends. One that was called off stays here, since MPI may still read its buffer."""

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    @property
    def tag(self) -> int:
        """The tag for workers' messages. Each order has its own, so that a failed order's messages are never read."""
        return _ORDER_TAGS[self._orders % len(_ORDER_TAGS)]

    def on_root(self, job: Callable[[], T], for_others: Callable[[T], T] | None = None) -> T:
        """Run a job on the first rank, and give its result to all. `for_others` may lighten what they are sent."""
        if self._is_alone:
            return job()
        if not self.is_root:
            return _unwrap(self.wire.bcast(None))
        outcome = _attempt(job)
        self.wire.bcast(
            _portable(outcome) if for_others is None or isinstance(outcome, _Failure) else for_others(outcome)
        )
        return _unwrap(outcome)

    def on_each(self, job: Callable[[], T]) -> list[T]:
        """Run a job on every rank, and give all the results to all."""
        if self._is_alone:
            return [job()]
        return list(map(_unwrap, self.wire.bcast(self.wire.gather(_portable(_attempt(job))))))

    def gather(self, job: Callable[[], T]) -> list[T]:
        """Run a job on every rank. Only the first is given the results, but a failure is everyone's."""
        if self._is_alone:
            return [job()]
        outcome = _attempt(job)
        # The first rank's own may be large, and need not be copied.
        outcomes = self.wire.gather(None if self.is_root else _portable(outcome))
        return self.on_root(lambda: list(map(_unwrap, [outcome, *outcomes[1:]])), for_others=lambda _: [])

    def locally(self, job: Callable[[], T]) -> T:
        """Run a job on every rank. Each keeps its own result, but a failure is everyone's."""
        own: list[T] = []
        self.on_each(lambda: own.append(job()))
        return own[0]

    def lead(self, job: Callable[[], T], for_others: Callable[[T], T] | None = None) -> T:
        """As `on_root`, but meanwhile the other ranks serve the teams that the job starts.

        Within it the first rank is alone, so `on_root`, `on_each`, `locally` and `lead` simply run their jobs.
        """
        if self._is_alone:
            return job()

        def job_then_release() -> T:
            self._leading = True
            try:
                return job()
            finally:
                self._leading = False
                self.wire.bcast(None)

        while not self.is_root and (order := self.wire.bcast(None)) is not None:
            self._obey(order)
        return self.on_root(job_then_release, for_others)

    def start_workers(
        self, make: Callable[..., object], shares: Iterable[object], before: Team | None, *common: object
    ) -> Team:
        """Start a worker on each rank, as `make(ranks, share, its worker before, *common)`. Call it within `lead`.

        Each share is sent before the next is asked for, so a generator need never hold them all.
        """
        team = Team(self._give, next(self._numbers), self.size)
        weakref.finalize(team, self._dismiss, team.number)
        team.give(Order(team.number, make, (before and before.number, *common), starts_workers=True), shares)
        return team

    def team_of(self, worker: object) -> Team:
        """All ranks call it, each with a worker that it has made itself, from what could not be sent to it."""
        team = Team(self._give, self.on_root(lambda: next(self._numbers)), self.size)
        self._workers[team.number] = worker
        if self.is_root:
            weakref.finalize(team, self._dismiss, team.number)
        return team

    def heed_failures(self) -> None:
        """Raise `CalledOff` if another rank has failed. A worker calls this from time to time during a long task."""
        while self.comm is not None and self.comm.iprobe(tag=_FAILURE_TAG):
            if self.comm.recv(tag=_FAILURE_TAG) == self._orders:
                raise CalledOff

    def _give(self, order: Order, shares: Iterable[object]) -> Timed:
        own = next(shares := iter(shares), None)
        if self.comm is not None:
            self.wire.bcast(replace(order, dismissed=[self._dismissed.pop() for _ in range(len(self._dismissed))]))
            for rank in range(1, self.size) if order.starts_workers else ():
                self.wire.send(_portable(_attempt(lambda: packed(next(shares)))), rank, _SHARE_TAG)
        return _unwrap(self._obey(order, own))

    def _dismiss(self, team: int) -> None:
        """Free a team's worker. The other ranks free theirs when the next order reaches them."""
        self._workers.pop(team, None)
        if self.comm is not None:
            self._dismissed.append(team)

    @property
    def _is_alone(self) -> bool:
        return self.comm is None or self._leading

    def _obey(self, order: Order, share: object = None) -> Any:
        for number in order.dismissed:
            self._workers.pop(number, None)
        if self.comm is None:
            return self._carry_out(order, share)
        self._orders += 1
        reply = _attempt(self._carry_out, order, share)
        if isinstance(reply, _Failure) and not isinstance(reply.error, SharedByAll | CalledOff):
            for rank in set(range(self.size)) - {self.rank}:
                self.comm.send(self._orders, rank, _FAILURE_TAG)
        return self._add_up(_portable(reply))

    def _add_up(self, reply: Any) -> Any:
        """The first rank gets the sum of the replies, by a binomial tree, since MPI's reduce has the size limit."""
        for child in children_of(self.rank, self.size):
            reply = _add(reply, self.wire.recv(source=child, tag=_REPLY_TAG))
        return reply if self.is_root else self.wire.send(reply, parent_of(self.rank), _REPLY_TAG)

    def _carry_out(self, order: Order, share: object) -> Timed:
        start, reply = time.perf_counter(), None
        if order.starts_workers:
            before, *common = order.arguments
            if not self.is_root:
                data, buffers = _unwrap(self.wire.recv(source=0, tag=_SHARE_TAG))
                share = pickle.loads(data, buffers=buffers)
            self._workers[order.team] = order.call(self, share, self._workers.get(before), *common)
        else:
            reply = order.call(self._workers[order.team], *order.arguments)
        return Timed(reply, time.perf_counter() - start)


@cache
def world() -> Ranks:
    """The ranks that the launcher started. MPI starts here, and only under a launcher."""
    if (launched := launch()) is None and (tasks := tasks_of_a_script()) > 1:
        tell(f"This runs alone, in one of {tasks} Slurm tasks. To share one solve, give srun --mpi=pmi2 or pmix.")
    if (launched is None or launched.size == 1) and "mpi4py.MPI" not in sys.modules:
        return Ranks()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            "A launcher started several ranks, but no MPI library could be loaded. "
            "Load the cluster's MPI module, or install the extra benders-nz[mpich]."
        ) from error
    size = MPI.COMM_WORLD.Get_size()
    if size == 1 and launched is not None and launched.size > 1:
        raise InputError(
            f"The launcher started {launched.size} tasks ({launched.variable}), but MPI sees each as rank 0 of 1: the "
            "launcher and the MPI library do not match. Use the library's own mpiexec, or srun --mpi=pmi2 (pmix for "
            "Open MPI)."
        )
    return Ranks(MPI.COMM_WORLD.Dup() if size > 1 else None)
