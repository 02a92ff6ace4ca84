"""Make many ranks behave as one program. Only rank 0 prints, an error is reported once, and no rank hangs."""

import io
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path

from benders_nz.cli.exits import BAD_INPUT, FAILED, STOPPED_EARLY
from benders_nz.errors import InputError, SolverError
from benders_nz.parallel.launcher import launch
from benders_nz.parallel.ranks import Ranks, world
from benders_nz.parallel.stop import signalled
from benders_nz.text import tell

_PATIENCE_SECONDS = 5.0
_SECONDS_TO_FINISH_READING = 3.0
_TYPER_INTERRUPTED = 130
_OUT_OF_MEMORY = (
    "There is not enough memory. Give the run more, or more ranks on more machines; or make the problem smaller, "
    "with fewer scenarios, nodes or steps."
)


def run_once(command: Callable[[], object]) -> int:
    """Run a command, which may end in SystemExit, and give its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A name such as Ōhau must not end a run in a locale that cannot spell it.
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        code = _run_muted(command)
    except InputError as error:
        return _fail(f"Error: {error}", BAD_INPUT)
    except SolverError as error:
        return _fail(f"Error: {error}", FAILED)
    except MemoryError:
        return _fail(f"Error: {_OUT_OF_MEMORY}", FAILED)
    except OSError as error:
        place = error.filename or "The output"
        return _fail(f"Error: {place}: {error.strerror or error}.", FAILED)
    except Exception:
        return _fail(traceback.format_exc(), FAILED)
    if code == BAD_INPUT:
        # Some launchers end the job when any rank exits. Starting MPI makes the others wait until rank 0 has printed.
        _ranks()
    return STOPPED_EARLY if code == _TYPER_INTERRUPTED else code


@contextmanager
def abandon_if_signalled() -> Iterator[None]:
    """Exit if a signal comes while reading or building, which never check for one. Use it within `catch_signals`.

    They first get a few seconds to finish, so that the solve can report what its checkpoint holds.
    """
    over, ranks = threading.Event(), world()

    def watch() -> None:
        while not signalled():
            if over.wait(0.1):
                return
        if over.wait(_SECONDS_TO_FINISH_READING + (0 if ranks.is_root else _PATIENCE_SECONDS)):
            return
        tell("Stopped before the solve began. Nothing was saved or changed.")
        if ranks.size > 1:
            _abort(ranks, STOPPED_EARLY)
        os._exit(STOPPED_EARLY)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        over.set()


def _run_muted(command: Callable[[], object]) -> int:
    with ExitStack() as stack:
        if not _launched_first():
            nowhere = stack.enter_context(Path(os.devnull).open("w", encoding="utf-8"))
            stack.enter_context(redirect_stdout(nowhere))
            stack.enter_context(redirect_stderr(nowhere))
        try:
            command()
        except SystemExit as stop:
            if isinstance(stop.code, str):
                raise SolverError(stop.code) from None
            return stop.code or 0
    return 0


def _launched_first() -> bool:
    """Whether this is rank 0. It reads the launcher's environment, since asking MPI would start MPI."""
    return (launched := launch()) is None or launched.rank == 0


def _ranks() -> Ranks:
    with suppress(InputError):
        return world()
    return Ranks()


def _fail(message: str, code: int) -> int:
    """Rank 0 reports a failure that all ranks share. A rank that fails alone reports it, and aborts the job."""
    ranks = _ranks()
    alone = ranks.size > 1 and not _all_ranks_arrive()
    if alone or _launched_first():
        tell(message.rstrip())
    if alone:
        _abort(ranks, code)
    return code


def _abort(ranks: Ranks, code: int) -> None:
    time.sleep(0.5)  # A launcher drops the output that it has not yet passed on.
    ranks.comm.Abort(code)


def _all_ranks_arrive() -> bool:
    from mpi4py import MPI

    # Solves talk on a copy of this communicator, so the barrier cannot be mistaken for one of their exchanges.
    barrier = MPI.COMM_WORLD.Ibarrier()
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not barrier.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
    return True
