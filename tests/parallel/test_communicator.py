"""Sums over threads and ranks, and failures that must leave nobody waiting."""

import json
import os
import threading

import numpy as np
import pytest
from in_threads import in_threads

from benders_nz.parallel.ranks import Ranks
from benders_nz.parallel.threads import default_threads


@pytest.mark.parametrize("count", [1, 2, 3, 7, 8])
def test_every_thread_gets_the_same_sums(count):
    def job(comm):
        own = comm.number + 1
        return comm.summarise([own, 1], [own, -own]), comm.least(own), comm.any(own == count), comm.gather(own)

    found = in_threads(count, job)
    assert [each[:3] for each in found] == [([count * (count + 1) / 2, count, count, -1], 1, True)] * count
    assert [each[3] for each in found] == [list(range(1, count + 1))] + [[]] * (count - 1)


def test_a_nan_on_one_thread_reaches_all():
    assert np.isnan(in_threads(3, lambda comm: comm.most(np.nan if comm.number == 1 else 1))).all()


@pytest.mark.parametrize("error", [MemoryError, KeyboardInterrupt])
@pytest.mark.parametrize("failing", [0, 3, 4])
def test_a_failure_on_one_thread_is_raised_and_calls_off_the_others(failing, error):
    def job(comm):
        comm.total(1)
        if comm.number == failing:
            raise error
        while True:
            comm.total(1)

    with pytest.raises(error):
        in_threads(5, job)


def test_a_thread_that_cannot_be_started_calls_off_those_that_were(monkeypatch):
    start, allowed = threading.Thread.start, iter([True, False])

    def refusing(thread):
        if not next(allowed):
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", refusing)
    with pytest.raises(RuntimeError, match="can't start"):
        in_threads(3, lambda comm: comm.total(1))


def test_ranks_with_unequal_threads_add_up_and_go_on_after_a_failure(python):
    """The last rank has no thread. What is sent before the failure is too large for MPI to send at once."""
    script = """
import json, numpy as np
from benders_nz.parallel.ranks import world
from benders_nz.parallel.threads import Threads

def make(ranks, share, before):
    return Threads(ranks, [2, 3, 1])

def add(threads, failing):
    def job(thread):
        comm = threads.communicators[thread]
        if comm.number == failing:
            raise ValueError(f"on {failing}")
        return comm.combine(np.full(100_000, 10.0**comm.number))[-1], comm.gather(comm.number)
    return threads.run(job)

def lead():
    found = []
    for failing in (0, 3, 5, None):
        try:
            found.append(world().start_workers(make, [None] * 4, None).ask(add, failing))
        except ValueError as error:
            found.append(str(error))
    print(json.dumps(found))

world().lead(lead)
"""
    done = python("-c", script, ranks=4, timeout=60)
    sums = [[111111, [0, 1, 2, 3, 4, 5]], *[[111111, []]] * 5]
    assert (done.returncode, json.loads(done.stdout)) == (0, ["on 0", "on 3", "on 5", sums]), done.stderr


@pytest.mark.parametrize(
    ("cores", "slurm", "threads"),
    [
        (6, {}, 6),
        (6, {"SLURM_CPUS_ON_NODE": "4"}, 4),
        (6, {"SLURM_CPUS_ON_NODE": "4", "SLURM_CPUS_PER_TASK": "2"}, 2),
        (6, {"SLURM_CPUS_ON_NODE": "4", "SLURM_STEP_NUM_TASKS": "4", "SLURM_TASK_PID": "7"}, 1),
        (1, {"SLURM_CPUS_PER_TASK": "2"}, 1),
    ],
)
def test_a_lone_process_uses_the_cores_that_it_may(monkeypatch, cores, slurm, threads):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(cores)), raising=False)
    monkeypatch.setattr(os, "environ", slurm)
    assert default_threads(Ranks()) == threads
