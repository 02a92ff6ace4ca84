"""Calls to PyPSA. It may not be installed, and its errors and warnings must reach the user as ours do."""

import copy
import ctypes
import logging
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from benders_nz.errors import InputError

# The versions are fixed, since we use a few of their private names and rely on how they lay out a model.
_VERSIONS = {"pypsa": "1.4", "linopy": "0.10"}
_INSTALL = 'In a checkout of benders-nz, run: pip install ".[pypsa]"'
_MISSING = f"A PyPSA network needs the extra [pypsa], which is not installed. {_INSTALL}"
_LONGEST_MESSAGE = 400


@cache
def require_pypsa() -> None:
    """Check that PyPSA is installed, without importing it, which takes seconds and some 200 MB."""
    for name, wanted in _VERSIONS.items():
        try:
            found = version(name)
        except PackageNotFoundError as error:
            raise InputError(_MISSING) from error
        if not found.startswith(f"{wanted}."):
            raise InputError(f"Networks need {name} {wanted}, and this is {found}. {_INSTALL}")


def release_memory() -> None:
    """Give what has been freed back to the system. Only the GNU C library has this call, and needs it."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def import_pypsa() -> Any:
    require_pypsa()
    try:
        import pypsa
    except ImportError as error:
        raise InputError(_MISSING) from error
    return pypsa


class _Listener(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.heard: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        # linopy's warnings are about how PyPSA writes its model, which the user cannot change.
        if record.name.startswith("pypsa"):
            self.heard.append(_one_line(record.getMessage()))

    def show_warning(self, message: Warning | str, *_: Any, **__: Any) -> None:
        """Keep only the Python warnings which say that an input does nothing. Most are about later versions."""
        if "ignored" in str(message):
            self.heard.append(_one_line(str(message)))


@contextmanager
def calling_pypsa(failure: str, remedy: str = "") -> Iterator[list[str]]:
    """Gather PyPSA's warnings in a list, and turn its errors into an InputError that starts with `failure`.

    PyPSA is kept offline meanwhile. By default, it asks for its latest version whenever it reads a network.
    """
    offline, listener = import_pypsa().option_context("general.allow_network_requests", False), _Listener()
    try:
        with offline, warnings.catch_warnings(action="always"), ExitStack() as undo:
            warnings.showwarning = listener.show_warning
            for logger in map(logging.getLogger, _VERSIONS):
                undo.callback(setattr, logger, "propagate", logger.propagate)
                undo.callback(logger.setLevel, logger.level)
                undo.callback(logger.removeHandler, listener)
                logger.addHandler(listener)
                logger.setLevel(logging.WARNING)
                logger.propagate = False
            yield listener.heard
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{failure}: {cause_of(error)}\n{remedy}".rstrip()) from error


def with_steady_cycles() -> AbstractContextManager[Any]:
    """Make PyPSA choose the same loops of a grid in every process, so that a checkpoint fits its network again.

    Its choice depends on the hashes of the buses' names, which vary. The hash of a bus's number does not.
    """
    from unittest.mock import patch

    import networkx as nx

    module = import_pypsa().network.power_flow
    by_name = module.bfs_refined_cycle_basis

    def by_number(graph: Any) -> list[list[Any]]:
        names = list(graph)
        return [[names[bus] for bus in cycle] for cycle in by_name(nx.convert_node_labels_to_integers(graph))]

    return patch.object(module, "bfs_refined_cycle_basis", by_number)


def cause_of(error: Exception) -> str:
    """The error's message on one line, without the trace of calls that the HDF5 library puts first."""
    message = getattr(error, "strerror", None) or str(error).rpartition("End of HDF5 error back trace")[2]
    return _one_line(message if isinstance(error, OSError | RuntimeError) else f"{type(error).__name__}: {message}")


def attached_model(network: Any) -> Any:
    """The linopy model that `create_model` or `optimize` left on a network, or None."""
    with calling_pypsa("PyPSA cannot give the network's model"):
        return network.model


def without_model(network: Any) -> Any:
    """Copy a network without its linopy model, which is large. `network.copy()` refuses a solved model."""
    return copy.deepcopy(network, {id(attached_model(network)): None})


def _one_line(message: str) -> str:
    line = " ".join(message.split())
    return line if len(line) <= _LONGEST_MESSAGE else f"{line[:_LONGEST_MESSAGE]}…"
