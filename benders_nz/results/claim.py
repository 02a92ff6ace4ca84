"""Only one run writes in a folder at a time.

A run holds a lock on a hidden file there. The system lets go of it when the process ends, however it ends. On a file
system without locks, nothing is refused.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from benders_nz.errors import InputError

_LOCK = ".running"
_held: set[tuple[int, Path]] = set()


@contextmanager
def claimed(folder: Path, *, shared: bool = False) -> Iterator[None]:
    """The thread that holds a claim may claim again. Runs whose claims are `shared` keep out only other runs."""
    if (holder := (threading.get_ident(), folder.resolve())) in _held:
        yield
        return
    with ExitStack() as stack:
        try:
            while not _lock(holder[1] / _LOCK, shared, stack):
                stack.close()
        except BlockingIOError:
            raise InputError(f"Another run is writing in {folder}. Let it end, or choose another folder.") from None
        _held.add(holder)
        stack.callback(_held.remove, holder)
        yield


def _lock(path: Path, shared: bool, stack: ExitStack) -> bool:
    """Lock the file. Returns False if the run before removed it just as we opened it."""
    try:
        import fcntl

        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        stack.callback(os.close, descriptor)
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        raise
    except (ImportError, OSError):
        return True

    def remove_if_last() -> None:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            path.unlink()

    with suppress(FileNotFoundError):
        if os.path.samestat(path.stat(), os.fstat(descriptor)):
            stack.callback(remove_if_last)
            return True
    return False
