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
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.results.result import Result
from benders_nz.views.figures.colours import FAINT, INK, MUTED
from benders_nz.views.figures.style import TEXT_SIZE, group_digits, new_figure, plain, set_labels, shortened
from benders_nz.views.words import short

BAR = 0.68
"""A bar's share of its row."""
_LONGEST_ROW_NAME = 50


def table_of(result: Result, name: str) -> pd.DataFrame:
    """The table, or an error that says why there is nothing to draw."""
    if name not in result.tables or result.tables[name].empty:
        status, method = result.summary["status"], result.summary["method"]
        raise InputError(f"This result has no {name} to draw: its status is {status}, and its method is {method}.")
    return result.tables[name]


def hourly_table_of(result: Result, name: str) -> pd.DataFrame:
    """The same, for a table that only a series study has."""
    if study_of(result).series is None:
        raise InputError(
            "This result is in load blocks, and has no hours to draw. `evaluate` its plan under a study with [series]."
        )
    return table_of(result, name)


def plant_name(technology: str, region: str, longest: int = 44) -> str:
    """If it is too long, each part keeps its own ends."""
    each = longest // 2 - 1
    technology = shortened(technology, max(each, 2 * each - len(region)))
    return f"{technology}, {shortened(region, 2 * each - len(technology))}"


def rows_height(rows: int) -> float:
    """Inches for a panel of horizontal bars."""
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


def season_panels(seasons: Sequence[str], x: str, y: str, *, height: float) -> tuple[Figure, list[Axes], float]:
    """A panel for each season on one scale, and the width of each in inches."""
    across = min(len(seasons), 4 if len(seasons) <= 16 else 6)
    down = -(-len(seasons) // across)
    figure, panels = new_figure(len(seasons), across=across, height=max(1.9, height / down**0.6), sharey=True)
    for place, (axes, season) in enumerate(zip(panels, seasons, strict=True)):
        title = f"Season {season}" if season.isdigit() else season
        set_labels(axes, title=shortened(title, 80 // across), x=x, y="" if place % across else y)
    return figure, panels, (figure.get_figwidth() - 1) / across


def exceedance(axes: Axes, values: Any, probability: Any, colour: str) -> Artist:
    """The values from the highest down, each as wide as its chance in per cent."""
    values, probability = np.asarray(values), np.asarray(probability)
    order = np.argsort(-values, kind="stable")
    edges = 100 * np.cumsum([0, *probability[order]])
    axes.set_xlim(-1, 100)
    return axes.plot(edges, [*values[order], values[order[-1]]], drawstyle="steps-post", color=colour, linewidth=1.8)[0]


def pathway_of(result: Result) -> tuple[Study, Tree[Study]]:
    if result.study is None or result.study.tree is None:
        raise InputError("This result is not of a pathway, and has no tree to draw. Give its study the key tree.")
    return result.study, result.study.tree


def year_axis(axes: Axes, tree: Tree[Study], inches: float) -> None:
    """A tick where each node starts and one at the end, as far as a panel of that width has room."""
    years = sorted({node.first_year for node in tree.nodes} | {max(node.last_year for node in tree.nodes) + 1})
    ticks, room = years[:1], 0.42 * (years[-1] - years[0]) / inches
    for year in years:
        if year - ticks[-1] >= room:
            ticks.append(year)
    axes.set_xticks(ticks, list(map(str, ticks)))
    axes.set_xlim(years[0], years[-1])
