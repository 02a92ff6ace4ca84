"""What `ranges` shows: the least and the most of each total, among the plans near the optimum."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from benders_nz.results.headlines import objective_text, terms_of
from benders_nz.results.result import Result
from benders_nz.results.words import cell, dollars, joined, money, percent, rounded_bound, value
from benders_nz.tolerances import NEAR_ZERO
from benders_nz.views.sections import Chart, Section, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SMALLEST_CAPACITY = 0.05
"""In MW or MWh. A table with one decimal shows any less as zero."""


def opening(result: Result) -> list[str]:
    if "ranges" not in result.tables:
        return []
    ranges, plans = result.ranges, _near_the_optimum(result, dollars)
    names, zero = ranges.iloc[:, 0], _near_zero(ranges)
    needed = names[(ranges.least_bound >= zero) | (ranges.most_bound <= -zero)]
    spare = names[(ranges[["least", "most"]].abs().min(axis=1) < zero) & (ranges.optimal.abs() >= zero)]
    sentences = [f"Every plan {plans}, has some {joined(needed, most=8)}."]
    if needed.empty:
        sentences = [f"No {names.name} is shown to be needed by every plan {plans}."]
    if len(spare) > 1:
        sentences.append(
            f"Such a plan can do without each of {joined(spare, most=8)}, though perhaps only one at a time."
        )
    elif len(spare):
        sentences.append(f"Such a plan can do without {spare.iloc[0]}.")
    return sentences


def draw(result: Result) -> "Figure":
    from benders_nz.views.figures.analysis_figures import draw_ranges

    return draw_ranges(worth_drawing(result))


def sections(result: Result, draw: Callable[[Result], "Figure"] = draw) -> list[Section]:
    if "ranges" not in result.tables:
        return []
    ranges, heading = result.ranges, result.ranges.columns[0]
    units = ["Unit"] if ranges.unit.any() else []
    rows = [[x[0], *[x.unit] * len(units), *_figures(x)] for x in ranges.itertuples(index=False)]
    header = [heading.capitalize(), *units, "Least", "At the optimum", "Most", "Proven within"]
    blocks: list[Chart | Table] = [Table(f"Plans {_near_the_optimum(result, money)}", header, rows, 1 + len(units))]
    if len(worth_drawing(result)):
        caption = "Each end is a plan of its own, so the ends of different rows cannot be combined."
        blocks.insert(0, Chart(partial(draw, result), f"The least and the most of each {heading}", caption))
    return [Section("Near-optimal plans", blocks=blocks)]


def worth_drawing(result: Result) -> pd.DataFrame:
    """The rows of `ranges` that are not zero in every plan."""
    if (ranges := result.tables.get("ranges")) is None:
        return pd.DataFrame()
    is_open = (ranges.least_bound == -math.inf) | (ranges.most_bound == math.inf)
    return ranges[is_open | (ranges[["least", "most"]].abs().max(axis=1) >= _near_zero(ranges))]


def _near_zero(ranges: pd.DataFrame) -> pd.Series:
    return ranges.unit.map(lambda unit: _SMALLEST_CAPACITY if unit else NEAR_ZERO)


def _near_the_optimum(result: Result, spell: Callable[[float], str]) -> str:
    summary = result.summary
    budget = objective_text(summary, summary["budget"], spell)
    most = "at least" if summary.get("sense") == "maximise" else "at most"
    at = f"at up to {budget}" if terms_of(summary).currency else f"with an objective of {most} {budget}"
    best = "least system cost" if summary.get("fixed_cost") else "optimum"
    return f"within {percent(summary['slack'])} of the {best}, {at}"


def _figures(row: Any) -> list[str]:
    """A capacity has one decimal. A number without a unit may be of any size, so it has significant digits."""
    least, optimal, most = (cell(x, zero=True) if row.unit else value(x) for x in (row.least, row.optimal, row.most))
    low, high = (
        rounded_bound(bound, up=up, digits=6, decimals=1 if row.unit else None) if math.isfinite(bound) else ""
        for bound, up in ((row.least_bound, False), (row.most_bound, True))
    )
    proven = (
        f"{low} to {high}" if low and high else f"{low} or more" if low else f"{high} or less" if high else "no bound"
    )
    return [least if low else "no end found", optimal, most if high else "no end found", proven]
