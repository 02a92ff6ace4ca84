"""The threads of one rank, each with its place among the members of a solve."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

from benders_nz.parallel.channels import Channel, RankChannel, ThreadChannel
from benders_nz.parallel.communicator import Communicator
from benders_nz.parallel.launcher import tasks_of_a_script
from benders_nz.parallel.ranks import CalledOff, Ranks, children_of, parent_of

T = TypeVar("T")


def default_threads(ranks: Ranks) -> int:
    """Several ranks get one thread each. A lone process takes the cores that its affinity and Slurm allow."""
    if ranks.size > 1:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    of_the_node = 1 if tasks_of_a_script() > 1 else os.environ.get("SLURM_CPUS_ON_NODE")
    return min(cores, int(os.environ.get("SLURM_CPUS_PER_TASK") or of_the_node or cores))


class Threads:
    """`counts` gives the threads of each rank that takes part. Only the calling one talks to other ranks."""

    def __init__(self, ranks: Ranks, counts: Sequence[int]) -> None:
        self.counts, rank = counts, ranks.rank
        count = counts[rank] if rank < len(counts) else 0
        self._up: list[SimpleQueue[Any]] = [SimpleQueue() for _ in range(count)]
        self._down: list[SimpleQueue[Any]] = [SimpleQueue() for _ in range(count)]

        def communicator(thread: int) -> Communicator:
            parent: Channel | None = ThreadChannel(self._down[thread], self._up[thread])
            children: list[Channel] = [ThreadChannel(self._up[t], self._down[t]) for t in children_of(thread, count)]
            if thread == 0:
                parent = RankChannel(ranks, parent_of(rank)) if rank else None
                children += [RankChannel(ranks, other) for other in children_of(rank, len(counts))]
            return Communicator(sum(counts[:rank]) + thread, sum(counts), parent, children)

        self.communicators = list(map(communicator, range(count)))

    def run(self, job: Callable[[int], T]) -> list[T]:
        """Run `job(thread)` on each thread. If one fails, the others are called off, and none can be reused."""
        failures: list[BaseException] = []

        def attempt(work: Callable[[], Any]) -> Any:
            try:
                return work()
            except BaseException as error:
                failures.append(error)
                for queue in (*self._up, *self._down):
                    queue.put(CalledOff)

        def start_the_others_and_join_in() -> list[T]:
            others = pool.map(attempt, (partial(job, thread) for thread in range(1, len(self.communicators))))
            return [job(0), *others]

        if not self.communicators:
            return []
        with ThreadPoolExecutor(len(self.communicators)) as pool:
            results = attempt(start_the_others_and_join_in)
        if failures:
            raise failures[0]
        return results
