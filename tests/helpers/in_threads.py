"""Run a job on several threads that share a communicator."""

import numpy as np

from benders_nz.lp.sharing import Shared
from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.threads import Threads


def in_threads(count, job):
    threads = Threads(Ranks(), [count])
    return threads.run(lambda thread: job(threads.communicators[thread]))


def shared_among(comm, held):
    """From members × things, which says who holds what, to this member's things and those of them that are shared."""
    own = np.flatnonzero(held[comm.number])
    places = np.flatnonzero(held.sum(axis=0)[own] > 1)
    return own, Shared.of(comm, places, own[places], held.shape[1])
