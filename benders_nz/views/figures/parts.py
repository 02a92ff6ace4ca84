"""What the figures of results share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from benders_nz.errors import InputError
from benders_nz.results.result import Result
from benders_nz.results.words import short
from benders_nz.views.figures.colours import FAINT, INK, MUTED
from benders_nz.views.figures.style import TEXT_SIZE, group_digits, plain

BAR = 0.68
"""A bar's share of its row."""
_LONGEST_ROW_NAME = 50


def table_of(result: Result, name: str) -> pd.DataFrame:
    """The table, or an error that says why there is nothing to draw."""
    if name not in result.tables or result.tables[name].empty:
        status, method = result.summary["status"], result.summary["method"]
        raise InputError(f"This result has no {name} to draw: its status is {status}, and its method is {method}.")
    return result.tables[name]


def rows_height(rows: int) -> float:
    """The height in inches of a panel with so many horizontal bars."""
    return 0.85 + 0.3 * rows


def name_rows(axes: Axes, names: Sequence[object]) -> None:
    """Make a panel ready for horizontal bars at 0, 1, 2, … from the top down."""
    axes.set_yticks(range(len(names)), [plain(name, _LONGEST_ROW_NAME) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    axes.grid(axis="x", color=FAINT, linewidth=0.7)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    group_digits(axes.xaxis)


def name_columns(axes: Axes, names: Sequence[object], inches: float) -> None:
    """Label 0, 1, 2, … along a panel that is so many `inches` wide, leaving out those that would collide."""
    labels = [plain(name, 16) for name in names]
    room = 0.09 * (max(map(len, labels)) + 1.5)
    upright = room > 0.6 and room * len(labels) > inches
    every = int(np.ceil(len(labels) * (0.2 if upright else room) / inches))
    axes.set_xticks(range(0, len(labels), every), labels[::every], rotation=90 if upright else 0)
    place, figure = axes.get_subplotspec(), axes.get_figure()
    if upright and place is not None and place.is_first_col() and isinstance(figure, Figure):
        # Each row of panels grows once, lest the labels take all of its height.
        figure.set_figheight(figure.get_figheight() + room - 0.3)


def stack_bars(axes: Axes, sizes: pd.DataFrame, colours: Mapping[str, str]) -> None:
    """A bar for each row, with a piece for each column. Negative pieces go to the left of zero."""
    right, left = np.zeros((2, len(sizes)))
    for name, column in sizes.items():
        width = column.fillna(0.0).to_numpy()
        shown = np.flatnonzero(width)
        start = np.where(width > 0, right, left)
        axes.barh(shown, width[shown], BAR, start[shown], color=colours[name], label=name)
        right, left = right + width.clip(min=0), left + width.clip(max=0)


def write_totals(axes: Axes, totals: Iterable[float], *, reach: float | None = None) -> None:
    """Write each row's total after its bar, and leave room for that beyond `reach`, the longest bar.

    A total that is not a number belongs to a result without a plan.
    """
    totals = list(totals)
    # Where some pieces are negative, a bar reaches further than its total on both sides.
    left, right = np.zeros((2, len(totals)))
    for piece in (piece for bars in axes.containers for piece in bars):
        row, tip = round(piece.get_center()[1]), piece.get_x() + piece.get_width()
        left[row], right[row] = min(left[row], tip), max(right[row], tip)
    for row, (total, end) in enumerate(zip(totals, right, strict=True)):
        words, colour = short(total) if np.isfinite(total) else "no plan", INK if end or left[row] else MUTED
        axes.annotate(words, (end, row), (4, 0), textcoords="offset points", va="center", size=TEXT_SIZE - 1, c=colour)
    least, most = left.min(), reach or right.max()
    axes.set_xlim(1.05 * least, most + 0.22 * (most - least) or 1)


def exceedance(axes: Axes, values: Any, probability: Any, colour: str) -> Artist:
    """Draw the values from the highest down, each as wide as its chance in per cent."""
    values, probability = np.asarray(values), np.asarray(probability)
    order = np.argsort(-values, kind="stable")
    edges = 100 * np.cumsum([0, *probability[order]])
    axes.set_xlim(-1, 100)
    return axes.plot(edges, [*values[order], values[order[-1]]], drawstyle="steps-post", color=colour, linewidth=1.8)[0]


def mark_mean(axes: Axes, mean: float) -> Artist:
    return axes.axhline(mean, color=INK, linewidth=1.1, linestyle=(0, (4, 3)), zorder=4)
