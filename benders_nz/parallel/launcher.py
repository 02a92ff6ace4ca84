"""What a launcher's variables say of this process. Reading them does not start MPI."""

import os
from typing import NamedTuple

_SLURM_SIZE = "SLURM_STEP_NUM_TASKS"


class Launch(NamedTuple):
    variable: str
    """The environment variable that gives the size."""
    size: int
    """The number of ranks, or 0 if the launcher does not say."""
    rank: int


def launch() -> Launch | None:
    """How this process was launched, or None if serially. Slurm's variables alone prove nothing, being inherited."""
    if "OMPI_COMM_WORLD_SIZE" in os.environ:
        return _launch("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK")
    task = _number("SLURM_TASK_PID")
    # `srun --pty bash` gives only one of its tasks a shell, so MPI would wait for ever for the others.
    if "SLURM_PTY_PORT" in os.environ and os.getsid(0) == task != os.getpid():
        return None
    if "PMI_SIZE" in os.environ:
        return _launch("PMI_SIZE", "PMI_RANK")
    if "PMIX_RANK" in os.environ:
        return _launch(_SLURM_SIZE, "PMIX_RANK")
    return _launch(_SLURM_SIZE, "SLURM_PROCID") if task == os.getpid() and _SLURM_SIZE in os.environ else None


def tasks_of_a_script() -> int:
    """How many Slurm tasks run the script that started this serial command. They may be meant to be its ranks."""
    return _number(_SLURM_SIZE) if "SLURM_TASK_PID" in os.environ and "SLURM_PTY_PORT" not in os.environ else 0


def _launch(size: str, rank: str) -> Launch:
    return Launch(size, _number(size), _number(rank))


def _number(variable: str) -> int:
    return int(os.environ.get(variable) or 0)
