"""Functions that Numba compiles, once, for the types in their annotations. Only the barrier method imports this."""

import time
import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_name
from numba.core import event, types
from numba.extending import register_jitable
from numpy.typing import NDArray

from benders_nz.problem.arrays import Floats, Ints

Places = NDArray[np.uint32]
"""Indices of half the size of `Ints`, since long loops are limited by memory and not by arithmetic."""

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
_TYPES = {
    int: types.int64,
    float: types.float64,
    Floats: types.float64[::1],
    Ints: types.int64[::1],
    Places: types.uint32[::1],
}
# Another process that takes longer than this to compile may have been suspended.
_MOST_SECONDS_TO_WAIT = 60
_kernels: list[Any] = []


def as_places(indices: NDArray[Any]) -> Places:
    """View indices as `Places`. SciPy's own 32-bit indices are not copied."""
    return indices.astype(np.int32, copy=False).view(np.uint32)


def kernel(function: _Function) -> _Function:
    """Mark a function for compiling. It takes numbers, flat arrays and named tuples of them, and allocates nothing."""
    function.__qualname__ += f"_{_stamp(function.__code__.co_filename)}"  # It names the files in the cache.
    compiled = numba.njit(function, nogil=True, no_cfunc_wrapper=True, _nrt=False, **_OPTIONS)
    _kernels.append(compiled)
    return compiled


def inlined(function: _Function) -> _Function:
    """Mark a function that only kernels call, and that is inlined into them."""
    return register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function)


def load_kernels(on_compiling: Callable[[], None], between: Callable[[], None]) -> None:
    """Load every kernel from Numba's cache, or compile it. `on_compiling` is called repeatedly while any compiles."""

    class Notice(event.Listener):
        def on_start(self, _: event.Event) -> None:
            on_compiling()

        def on_end(self, _: event.Event) -> None:
            pass

    deadline = time.monotonic() + _MOST_SECONDS_TO_WAIT
    with event.install_listener("numba:compile", Notice()):
        for each in (each for each in _kernels if not each.signatures):
            between()
            # Numba takes the first that it can write of NUMBA_CACHE_DIR, the source's folder and the user's cache.
            with suppress(RuntimeError):  # It can write none, so each run compiles.
                each.enable_caching()
            with ExitStack() as lock:
                while _is_left_to_another(each, lock) and time.monotonic() < deadline:
                    on_compiling()
                    between()
                    time.sleep(0.05)
                _compile(each)


def _compile(compiled: Any) -> None:
    hints = get_type_hints(compiled.py_func)
    try:
        compiled.compile(tuple(_type_of(hint) for name, hint in hints.items() if name != "return"))
    except OSError:  # If the disk is full, the kernel is compiled all the same.
        if not compiled.signatures:
            raise
    compiled.disable_compile()


@cache
def _stamp(source: str) -> str:
    """A key for the cache. Numba notices changes only in a kernel's own file, and lets unlike processors collide."""
    texts = (path.read_bytes() for path in (Path(source), Path(__file__), Path(__file__).with_name("lanes.py")))
    return f"{zlib.crc32(b''.join(texts) + get_host_cpu_name().encode()):08x}"


def _is_left_to_another(compiled: Any, lock: ExitStack) -> bool:
    """Whether another process is compiling what this one lacks. If none is, this one takes the `lock`."""
    folder = compiled.stats.cache_path
    if folder is None or any(Path(folder).glob(f"*.{compiled.py_func.__qualname__}-*.nbc")):
        return False
    lock.close()
    try:
        import fcntl

        path = Path(folder, "compiling.lock")
        fcntl.flock(lock.enter_context(path.open("a")), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (ImportError, OSError) as error:  # Where there are no locks, each process compiles for itself.
        return isinstance(error, BlockingIOError)
    return False


def _type_of(hint: Any) -> types.Type:
    return _TYPES.get(hint) or types.BaseTuple.from_types([*map(_type_of, get_type_hints(hint).values())], hint)
