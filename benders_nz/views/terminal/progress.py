"""The bounds as they close, on standard error."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from benders_nz.methods.solution import Iteration, Watch, in_own_sense
from benders_nz.parallel.ranks import world
from benders_nz.results.words import precise

_SECONDS_BETWEEN_LINES = 1.0


@contextmanager
def show_progress(label: str, *, enabled: bool = True, maximise: bool = False) -> Iterator[Watch]:
    """Gives the function to call after each iteration. A terminal has one live line, and a log a line a second."""
    if not (enabled and world().is_root):
        yield lambda _: None
        return
    with (_live_line if sys.stderr.isatty() else _plain_lines)(label) as watch:
        yield lambda step: watch(in_own_sense(step, maximise))


def _describe(step: Iteration, seconds: float) -> str:
    lower, upper = (precise(bound) if math.isfinite(bound) else "-" for bound in (step.lower_bound, step.upper_bound))
    gap = f"{step.gap:.1e}" if math.isfinite(step.gap) else "-"
    return f"{step.number:>3}  lower {lower:>13}  upper {upper:>13}  gap {gap:>7}  {seconds:.1f} s"


@contextmanager
def _plain_lines(label: str) -> Iterator[Watch]:
    latest: Iteration | None = None
    shown: Iteration | None = None

    def show() -> None:
        nonlocal shown
        if latest is not None and latest is not shown:
            print(f"{label} {_describe(latest, latest.seconds)}", file=sys.stderr, flush=True)
            shown = latest

    def watch(step: Iteration) -> None:
        nonlocal latest
        latest = step
        # A sweep or a resumed run may set the clock back.
        if shown is None or abs(step.seconds - shown.seconds) >= _SECONDS_BETWEEN_LINES:
            show()

    print(f"{label}: solving", file=sys.stderr, flush=True)
    yield watch
    show()


@contextmanager
def _live_line(label: str) -> Iterator[Watch]:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    latest: Iteration | None = None
    since = time.monotonic()

    def watch(step: Iteration) -> None:
        nonlocal latest, since
        latest, since = step, time.monotonic()

    def line() -> Text:
        waited = time.monotonic() - since
        state = f"solving, {waited:.1f} s" if latest is None else _describe(latest, latest.seconds + waited)
        return Text(f"{label} {state}", no_wrap=True)

    with Live(get_renderable=line, console=Console(stderr=True), transient=True, redirect_stdout=False):
        yield watch
