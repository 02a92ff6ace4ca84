"""What the figures of results share."""

import math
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
from benders_nz.results.words import fitting_unit, short
from benders_nz.views.figures.colours import FAINT, INK, MUTED
from benders_nz.views.figures.style import (
    TEXT_SIZE,
    WIDTH,
    add_legend,
    group_digits,
    new_figure,
    plain,
    set_labels,
    swatches,
)

BAR = 0.68
"""A bar's share of its row."""
_LONGEST_ROW_NAME, _MOST_TICKS = 50, 16
_CHARACTERS_AN_INCH, _INCHES_A_SLANTED_NAME, _INCHES_FOR_Y_AXIS = 14.5, 0.22, 0.8


def table_of(result: Result, name: str) -> pd.DataFrame:
    """The table, or an error that says why there is nothing to draw."""
    if name not in result.tables or result.tables[name].empty:
        status, method = result.summary["status"], result.summary["method"]
        raise InputError(f"This result has no {name} to draw: its status is {status}, and its method is {method}.")
    return result.tables[name]


def rows_height(rows: int) -> float:
    """The height in inches of a panel with so many horizontal bars."""
    return 0.85 + 0.3 * rows


def row_panels(rows: Sequence[int]) -> tuple[Figure, list[Axes]]:
    """Panels one above another, each as high as its number of horizontal bars needs."""
    heights = list(map(rows_height, rows))
    return new_figure(len(rows), across=1, height=sum(heights) / len(rows), height_ratios=heights)


def name_rows(axes: Axes, names: Sequence[object]) -> None:
    """Make a panel ready for horizontal bars at 0, 1, 2, … from the top down."""
    axes.set_yticks(range(len(names)), [plain(name, _LONGEST_ROW_NAME) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    axes.grid(axis="x", color=FAINT, linewidth=0.7)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    group_digits(axes.xaxis)


def panel_inches(axes: Axes) -> float:
    """About how wide a panel will be, without its y axis. Panels that share that axis across a row have only one."""
    grid = axes.get_gridspec()
    assert grid is not None
    is_shared = len(axes.get_shared_y_axes().get_siblings(axes)) > grid.nrows
    return (WIDTH - _INCHES_FOR_Y_AXIS * (1 if is_shared else grid.ncols)) / grid.ncols


def name_columns(axes: Axes, names: Sequence[object]) -> None:
    """Label 0, 1, 2, … along the x axis: slanted where the names would touch, and not all of them if they are many."""
    inches = panel_inches(axes)
    every = math.ceil(len(names) / min(_MOST_TICKS, inches / _INCHES_A_SLANTED_NAME))
    shown = [plain(name, 24) for name in names[::every]]
    length = (max(map(len, shown)) + 0.8) / _CHARACTERS_AN_INCH
    slant: dict[str, Any] = (
        {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if len(shown) * length > inches else {}
    )
    axes.set_xticks(range(0, len(names), every), shown, fontsize=TEXT_SIZE - 1, **slant)
    axes.set_xlim(-0.6, len(names) - 0.4)
    place, figure = axes.get_subplotspec(), axes.get_figure()
    if slant and place is not None and place.is_first_col() and isinstance(figure, Figure):
        # Each row of panels grows once, lest long names take all of its height.
        figure.set_figheight(figure.get_figheight() + max(0, 0.7 * length - 0.4))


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


def draw_stacked(panels: Mapping[tuple[str, str], pd.DataFrame], colours: Mapping[str, str], per: str = "") -> Figure:
    """A panel for each title and base unit, with a bar for each row of its frame and a piece for each column."""
    figure, grid = row_panels([len(sizes) for sizes in panels.values()])
    for axes, ((title, base), sizes) in zip(grid, panels.items(), strict=True):
        unit = fitting_unit(base, sizes.abs().sum(axis=1))
        name_rows(axes, list(sizes.index))
        stack_bars(axes, sizes / unit.size, colours)
        write_totals(axes, sizes.sum(axis=1, min_count=min(1, sizes.shape[1])) / unit.size)
        set_labels(axes, title=title, x=unit.name + per)
    shown = (piece for sizes in panels.values() for piece in sizes.columns[sizes.any()])
    add_legend(figure, swatches({piece: colours[piece] for piece in shown}))
    return figure


def exceedance(axes: Axes, values: Any, probability: Any, colour: str) -> Artist:
    """Draw the values from the highest down, each as wide as its chance in per cent."""
    values, probability = np.asarray(values), np.asarray(probability)
    order = np.argsort(-values, kind="stable")
    edges = 100 * np.cumsum([0, *probability[order]])
    axes.set_xlim(-1, 100)
    return axes.plot(edges, [*values[order], values[order[-1]]], drawstyle="steps-post", color=colour, linewidth=1.8)[0]


def mark_mean(axes: Axes, mean: float) -> Artist:
    return axes.axhline(mean, color=INK, linewidth=1.1, linestyle=(0, (4, 3)), zorder=4)
