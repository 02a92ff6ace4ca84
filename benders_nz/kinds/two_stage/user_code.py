"""Run the user's own Python. Its exceptions become input errors, and what it prints goes to standard error."""

import ctypes
import os
import site
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from pathlib import Path

from benders_nz.errors import InputError

_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), str(Path(__file__).parents[2]), "<")
_C_LIBRARY = ctypes.CDLL(None) if os.name == "posix" else None


@contextmanager
def user_code(doing: str, advice: str = "") -> Iterator[None]:
    try:
        with _descriptor_diverted(), redirect_stdout(sys.stderr):
            yield
    except InputError as error:
        raise InputError(f"{doing}: {error}") from error
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(_LIBRARIES)]
        place = f" at {frames[-1].filename}, line {frames[-1].lineno}" if frames else ""
        raise InputError(f"{doing} failed{place}: {type(error).__name__}: {error}{advice}") from error


def _descriptor_diverted() -> ExitStack:
    """Redirect file descriptor 1 too, since C libraries and child processes ignore `sys.stdout`."""
    undo = ExitStack()
    with suppress(OSError):
        _flush()
        undo.callback(os.close, kept := os.dup(1))
        undo.callback(os.dup2, kept, 1)
        undo.callback(_flush)
        os.dup2(2, 1)
    return undo


def _flush() -> None:
    with suppress(OSError, ValueError):
        if sys.__stdout__ is not None:
            sys.__stdout__.flush()
    if _C_LIBRARY is not None:
        _C_LIBRARY.fflush(None)
