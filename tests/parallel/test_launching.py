"""Which processes are ranks, and what they can send each other."""

import os

import pytest

from benders_nz.parallel.launcher import launch

STEP = {"SLURM_STEP_NUM_TASKS": 4, "SLURM_PROCID": 2, "SLURM_TASK_PID": 1}
SHELL = STEP | {"SLURM_PTY_PORT": 9, "SLURM_TASK_PID": -1}


@pytest.mark.parametrize(
    ("variables", "size_and_rank"),
    [
        ({"SLURM_NTASKS": 4}, None),
        (STEP, None),
        (STEP | {"SLURM_TASK_PID": "own"}, (4, 2)),
        (STEP | {"PMI_SIZE": 4, "PMI_RANK": 2}, (4, 2)),
        (STEP | {"PMIX_RANK": 2}, (4, 2)),
        (STEP | {"PMI_SIZE": 1, "PMI_RANK": 0}, (1, 0)),
        (SHELL | {"PMI_SIZE": 4, "PMI_RANK": 0}, None),
        (SHELL | {"PMIX_RANK": 0}, None),
        (SHELL | {"OMPI_COMM_WORLD_SIZE": 3, "OMPI_COMM_WORLD_RANK": 1}, (3, 1)),
    ],
)
def test_only_what_a_launcher_started_is_a_rank(variables, size_and_rank, monkeypatch):
    monkeypatch.setattr(os, "getsid", lambda _: -1)
    for name, value in variables.items():
        monkeypatch.setenv(name, str(os.getpid() if value == "own" else value))
    assert (launch() and launch()[1:]) == size_and_rank


def test_tasks_that_each_think_they_are_alone_are_refused(cli, tmp_path, mpiexec):
    done = cli("solve", "ring", "--out", "out", env={"OMPI_COMM_WORLD_SIZE": "4"})
    assert (done.returncode, "started 4 tasks (OMPI_COMM_WORLD_SIZE)" in done.stderr) == (2, True), done.stderr
    assert not (tmp_path / "out").exists()


def test_a_serial_command_in_a_slurm_step_is_heard_and_starts_no_mpi(cli):
    step = {name: str(value) for name, value in STEP.items()}
    done = cli("check", "ring", env=step | {"SLURM_NTASKS": "4", "MPI4PY_LIBMPI": "absent.so"})
    assert done.returncode == 0 and "no errors" in done.stdout and "alone, in one of 4 Slurm tasks" in done.stderr


def test_no_exchange_has_the_size_limit_of_one_message(python):
    """The limit of a plain communicator is lowered from 2 GiB, which would take too much memory to reach."""
    script = """
import pickle
from mpi4py import MPI
from benders_nz.parallel.ranks import world

def limited(*arguments):
    assert len(data := pickle.dumps(*arguments)) < 10_000
    return data

def worker(ranks, share, before):
    return share

MPI.pickle.__init__(limited, pickle.loads)
ranks = world()
large = [letter * 20_000 for letter in "abc"]
own = large[ranks.rank]
assert ranks.on_root(lambda: own) == large[0] and ranks.on_each(lambda: own) == large
team = ranks.team_of(own)
assert ranks.lead(lambda: team.ask(str.upper)) == "".join(large).upper()
assert ranks.lead(lambda: ranks.start_workers(worker, large, None).ask(str.strip, "z" * 20_000)) == "".join(large)
"""
    done = python("-c", script, ranks=3)
    assert done.returncode == 0, done.stderr
