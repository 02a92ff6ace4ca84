"""Guard the folder in which a run will save, so that no input and no better result is lost."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from benders_nz.parallel.ranks import world
from benders_nz.results.folder import SUMMARY, read_json, taken_for_a_result
from benders_nz.results.headlines import SETTLED
from benders_nz.results.result import Result
from benders_nz.text import tell


@contextmanager
def reserved(folder: Path | None, files: Iterable[str] = ()) -> Iterator[None]:
    """Hold the folder for a run that will save a result and these `files`. All ranks enter and leave it together."""
    if folder is None:
        yield
        return

    with ExitStack() as stack:
        world().on_root(lambda: stack.enter_context(taken_for_a_result(folder, files)))
        yield
        world().on_root(stack.close)  # Before another rank goes on, since that may save there too.


def is_better(result: Result, folder: Path) -> bool:
    """Whether this result should replace the one in the folder. If not, the user is told."""
    earlier = read_json(folder / SUMMARY) or {}
    if "status" not in earlier or _progress(result.summary) >= _progress(earlier):
        return True
    which = "is finished" if earlier["status"] in SETTLED else "got further"
    tell(f"{folder} keeps its earlier result, which {which}. This run's is not saved there.")
    return False


def _progress(summary: Mapping[str, Any]) -> tuple[bool, bool, float]:
    if summary["status"] in SETTLED:
        return True, True, 0.0
    gap = summary.get("gap")
    return False, summary.get("objective") is not None, -math.inf if gap is None else -gap
