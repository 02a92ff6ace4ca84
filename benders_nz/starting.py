"""Starting quickly. On a small problem, most of the wait is Python importing libraries."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

OBJECTS_BETWEEN_COLLECTIONS = 500_000
"""Imports and models make many objects that live to the end, and Python would search them often for cycles."""


class Postponed(ModuleType):
    """A stand-in for a module. It calls `load` to get the real one when an attribute is first used."""

    def __init__(self, name: str, load: Callable[[], ModuleType]) -> None:
        super().__init__(name)
        self.__load = load

    def __getattr__(self, name: str) -> Any:
        setattr(self, name, found := getattr(self.__load(), name))
        return found


def import_without(name: str, *unused: str) -> ModuleType:
    """Import a module, but not the `unused` ones that it would bring along. Each still loads if anything uses it."""
    stand_ins: dict[str, Postponed] = {}

    def withdraw(other: str) -> str:
        if stand_ins.pop(other, None):
            del sys.modules[other]
            if parent := _parent(other):
                delattr(parent, other.rpartition(".")[2])
        return other

    try:
        for other in (other for other in unused if name not in sys.modules and other not in sys.modules):
            parent, stand_in = _parent(other), Postponed(other, lambda other=other: import_module(withdraw(other)))  # type: ignore[misc]
            sys.modules[other] = stand_ins[other] = stand_in
            if parent:
                setattr(parent, other.rpartition(".")[2], stand_in)
        return import_module(name)
    finally:
        for other in list(stand_ins):
            withdraw(other)


def _parent(name: str) -> ModuleType | None:
    return import_module(name.rpartition(".")[0]) if "." in name else None


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """Run the garbage collector less often during a call, and then restore the caller's setting."""
    before = gc.get_threshold()
    gc.set_threshold(before[0] and max(before[0], OBJECTS_BETWEEN_COLLECTIONS))
    try:
        yield
    finally:
        gc.set_threshold(*before)
