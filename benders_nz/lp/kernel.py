"""Functions that Numba compiles, once, for the types in their annotations. Only the barrier method imports this."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, get_type_hints

import numba
import numpy as np
from numba.core import event, types
from numba.extending import register_jitable
from numpy.typing import NDArray

from benders_nz.problem.arrays import Floats, Ints

Places = NDArray[np.uint32]
"""Indices, at half the size of `Ints`. Long loops wait for memory, and not for arithmetic."""

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
_TYPES = {
    int: types.int64,
    float: types.float64,
    Floats: types.float64[::1],
    Ints: types.int64[::1],
    Places: types.uint32[::1],
}
_kernels: list[Any] = []


def kernel(function: _Function) -> _Function:
    """It takes numbers, flat arrays and named tuples of those. It allocates nothing, so it compiles quickly."""
    compiled = numba.njit(function, nogil=True, no_cfunc_wrapper=True, _nrt=False, **_OPTIONS)
    _kernels.append(compiled)
    return compiled


def inlined(function: _Function) -> _Function:
    """For a function that only kernels call."""
    return register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function)


def load_kernels(on_compiling: Callable[[], None], between: Callable[[], None]) -> None:
    """From Numba's cache, or else by compiling them. `on_compiling` is then called now and again."""

    class Notice(event.Listener):
        def on_start(self, _: event.Event) -> None:
            on_compiling()

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        for each in _kernels:
            if not each.signatures:
                between()
                _cache(each)
                hints = get_type_hints(each.py_func)
                each.compile(tuple(_type_of(hint) for name, hint in hints.items() if name != "return"))
                each.disable_compile()


def _cache(compiled: Any) -> None:
    """Numba keeps it in NUMBA_CACHE_DIR, or beside the source, or in the user's cache: the first that it can write."""
    with suppress(RuntimeError):  # It can write none, so each run compiles.
        compiled.enable_caching()


def _type_of(hint: Any) -> types.Type:
    return _TYPES.get(hint) or types.BaseTuple.from_types([*map(_type_of, get_type_hints(hint).values())], hint)
