"""Which inputs move the answer most: the bars of a tornado chart, for the terminal, the figure and the page."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from benders_nz.errors import InputError
from benders_nz.files.names import suggestion
from benders_nz.results.currency import signed
from benders_nz.results.sweep.measures import Curve
from benders_nz.results.sweep.outcome import MISSING, Sweep
from benders_nz.results.words import short


class Bar(NamedTuple):
    value: str
    status: str
    change: float
    """From the unchanged input, in the curve's unit. It is NaN if either of the two has no plan."""

    @property
    def outcome(self) -> str:
        """Such as +12.3, or why there is no such figure."""
        status = "not solved" if self.status == MISSING else self.status.replace("_", " ")
        if math.isnan(self.change):
            return status
        change = "+" * (self.change > 0 and short(self.change) != "0") + short(self.change)
        return change if self.status == "optimal" else f"{change} ({status})"


class Tornado(NamedTuple):
    heading: str
    bars: dict[str, list[Bar]]
    """By the title of their key, with the widest swing first."""
    caption: str


def tornado_of(sweep: Sweep, column: str | None = None) -> Tornado:
    """`column` is one of the sweep's table, by default the objective."""
    if not sweep.points.tornado:
        raise InputError("This sweep is not a tornado. Make one with `sweep --tornado`, or with tornado=True.")
    curve = sweep.measures.objective if column is None else _curve(sweep, column)
    figures = sweep.table.reindex(columns=[curve.column])[curve.column] / curve.size
    bars: dict[str, list[Bar]] = {}
    for changes, status, change in zip(sweep.changes, sweep.statuses, figures - figures[0], strict=True):
        for key, value in changes.items():
            bars.setdefault(sweep.words[key].title, []).append(Bar(sweep.words[key].of(value), status, change))
    unit, unchanged = signed(curve.unit), Bar("", sweep.statuses[0], math.nan)
    caption = f"With nothing changed, it is {short(figures[0])}{unit and f' ({unit})'}."
    if unchanged.status != "optimal":
        caption = f"The unchanged input has no proven optimum to compare with: {unchanged.outcome}."
    elif column is None:
        proven = (x.summary for x in sweep.results if x and x.summary["status"] == "optimal")
        if (doubt := short(max(abs(x["objective"] - x["lower_bound"]) for x in proven) / curve.size)) != "0":
            caption += f" The solver's gap allows an error of {doubt} in each change."
    widest_first = sorted(bars.items(), key=lambda pair: _swing(pair[1]), reverse=True)
    heading = f"{curve.title}: the change from each input alone" + (unit and f", {unit}")
    return Tornado(heading, dict(widest_first), caption)


def _swing(bars: Sequence[Bar]) -> tuple[bool, float]:
    """A key that can leave no feasible plan matters more than any other."""
    changes = [0.0, *(bar.change for bar in bars if not math.isnan(bar.change))]
    return any(bar.status in ("infeasible", "unbounded") for bar in bars), max(changes) - min(changes)


def _curve(sweep: Sweep, column: str) -> Curve:
    if column not in (columns := list(sweep.table.select_dtypes(float))):
        raise InputError(f"The sweep's table has no column {column!r} of figures. {suggestion(column, columns)}")
    main, further = sweep.measures.curves(sweep.table)
    return next((x for x in (sweep.measures.objective, *main, *further) if x.column == column), Curve(column, column))
