"""Calling PyPSA: it may be missing, its complaints are about the user's network, and it talks a great deal."""

import copy
import ctypes
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from benders_nz.errors import InputError

# A few of their private names are used, and how they lay out a model is relied on.
_VERSIONS = {"pypsa": "1.4", "linopy": "0.10"}
_INSTALL = 'In a checkout of benders-nz, run: pip install ".[pypsa]"'
_MISSING = f"A PyPSA network needs the extra [pypsa], which is not installed. {_INSTALL}"
_LONGEST_MESSAGE = 400


@cache
def require_pypsa() -> None:
    """Without importing it, which takes seconds and some 200 MB."""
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
        """Of Python's warnings, most are about later versions. A few say that an input does nothing."""
        if "ignored" in str(message):
            self.heard.append(_one_line(str(message)))


@contextmanager
def calling_pypsa(failure: str, remedy: str = "") -> Iterator[list[str]]:
    """Gives a list that gathers the warnings which PyPSA logs. What it raises is told after the words `failure`.

    Meanwhile it may not use the internet: by default, it asks for its latest version whenever it reads a network.
    """
    offline = import_pypsa().option_context("general.allow_network_requests", False)
    listener, loggers = _Listener(), [logging.getLogger(name) for name in _VERSIONS]
    before = [(logger.propagate, logger.level) for logger in loggers]
    for logger in loggers:
        logger.addHandler(listener)
        logger.setLevel(logging.WARNING)
        logger.propagate = False
    try:
        with offline, warnings.catch_warnings(action="always"):
            warnings.showwarning = listener.show_warning
            yield listener.heard
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{failure}: {cause_of(error)}\n{remedy}".rstrip()) from error
    finally:
        for logger, (propagate, level) in zip(loggers, before, strict=True):
            logger.removeHandler(listener)
            logger.setLevel(level)
            logger.propagate = propagate


@contextmanager
def with_steady_cycles() -> Iterator[None]:
    """PyPSA's choice of a grid's loops, and their direction, depends on the hashes of the buses' names. Those differ
    between processes, so no checkpoint would fit its network again. The hash of a bus's number is always the same."""
    import networkx as nx

    module = import_pypsa().network.power_flow
    by_name = module.bfs_refined_cycle_basis

    def by_number(graph: Any) -> list[list[Any]]:
        names = list(graph)
        return [[names[bus] for bus in cycle] for cycle in by_name(nx.convert_node_labels_to_integers(graph))]

    module.bfs_refined_cycle_basis = by_number
    try:
        yield
    finally:
        module.bfs_refined_cycle_basis = by_name


def cause_of(error: Exception) -> str:
    """Without the trace of its own calls, which the HDF5 library puts first."""
    message = getattr(error, "strerror", None) or str(error).rpartition("End of HDF5 error back trace")[2]
    return _one_line(message if isinstance(error, OSError | RuntimeError) else f"{type(error).__name__}: {message}")


def attached_model(network: Any) -> Any:
    """The linopy model that `create_model` or `optimize` left on a network, or None."""
    with calling_pypsa("PyPSA cannot give the network's model"):
        return network.model


def without_model(network: Any) -> Any:
    """A copy. The linopy model is large, and `network.copy()` refuses one that PyPSA has solved."""
    return copy.deepcopy(network, {id(attached_model(network)): None})


def _one_line(message: str) -> str:
    line = " ".join(message.split())
    return line if len(line) <= _LONGEST_MESSAGE else f"{line[:_LONGEST_MESSAGE]}…"
