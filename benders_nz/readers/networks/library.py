"""Calling PyPSA: it may be missing, its complaints are about the user's network, and it talks a great deal."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from benders_nz.errors import InputError

_OLDEST = {"pypsa": (1, 4), "linopy": (0, 10)}
_INSTALL = 'In a checkout of benders-nz, run: pip install ".[pypsa]"'
_LONGEST_MESSAGE = 400


def import_pypsa() -> Any:
    try:
        for name, oldest in _OLDEST.items():
            if tuple(map(int, version(name).split(".")[:2])) < oldest:
                wanted = ".".join(map(str, oldest))
                raise InputError(f"Networks need {name} {wanted} or later, and this is {version(name)}. {_INSTALL}")
        import pypsa
    except (ImportError, PackageNotFoundError) as error:
        raise InputError(f"A PyPSA network needs the extra [pypsa], which is not installed. {_INSTALL}") from error
    return pypsa


class _Listener(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.heard: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.heard.append(_one_line(record.getMessage()))


@contextmanager
def calling_pypsa(failure: str, remedy: str = "") -> Iterator[list[str]]:
    """Gives a list that gathers the warnings which PyPSA logs. What it raises is told after the words `failure`.

    Meanwhile it may not use the internet: by default, it asks for its latest version whenever it reads a network.
    """
    offline = import_pypsa().option_context("general.allow_network_requests", False)
    listener, loggers = _Listener(), [logging.getLogger(name) for name in _OLDEST]
    before = [logger.propagate for logger in loggers]
    for logger in loggers:
        logger.addHandler(listener)
        logger.propagate = False
    try:
        with offline, warnings.catch_warnings(action="ignore"):
            yield listener.heard
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{failure}: {_one_line(f'{type(error).__name__}: {error}')}\n{remedy}".rstrip()) from error
    finally:
        for logger, propagate in zip(loggers, before, strict=True):
            logger.removeHandler(listener)
            logger.propagate = propagate


def _one_line(message: str) -> str:
    line = " ".join(message.split())
    return line if len(line) <= _LONGEST_MESSAGE else f"{line[:_LONGEST_MESSAGE]}…"
