"""When load is lost: by month, by hour of the day, and spell by spell."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from benders_nz.errors import InputError
from benders_nz.kinds.study.inputs.record import DAYS_IN_MONTH
from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.kinds.study.views.figures.study_parts import hourly_table_of
from benders_nz.kinds.study.views.in_hours import MONTHS, Shortage, days_into_year, shortages
from benders_nz.results.result import Result
from benders_nz.results.words import fitting_unit
from benders_nz.views.figures.colours import ALARM, FAINT, INK, MUTED
from benders_nz.views.figures.parts import BAR
from benders_nz.views.figures.style import TEXT_SIZE, group_digits, new_figure, plain, set_labels

_MOST_ROWS_NAMED = 15
_MOST_SHAPES = 3000
_NARROWEST_DAYS = 0.4
"""A shorter spell would be too thin to see."""
_MONTH_EDGES = np.cumsum([0, *DAYS_IN_MONTH])
_DEPTH = LinearSegmentedColormap.from_list("depth", ["#f5b9b0", ALARM, "#45060b"])


def draw_lost_load(result: Result) -> Figure:
    times, runs = hourly_table_of(result, "lost_load_times"), shortages(result)
    if runs[0].spells.empty:
        raise InputError("There is no lost load to draw: none is lost in any step of any year.")
    rows = _rows(result, runs)
    heights = [1.5, *[0.25 + 0.2 * min(len(rows), _MOST_ROWS_NAMED)] * len(runs)]
    height = 0.75 + sum(heights) / len(heights)
    figure, (months, hours, *rest) = new_figure(2 * len(heights), across=2, height=height, height_ratios=heights)
    _draw_totals(months, hours, times, runs[0])
    depth = Normalize(0, pd.concat(run.spells.peak_mw for run in runs).max())
    calendars = [_widened(left, right) for left, right in zip(rest[::2], rest[1::2], strict=True)]
    for axes, run in zip(calendars, runs, strict=True):
        spells = _draw_spells(axes, run, rows, depth)
    key = figure.colorbar(spells, ax=calendars, location="bottom", shrink=0.35, aspect=28, pad=0.04)
    key.set_label("The most that is lost in a spell, MW", size=TEXT_SIZE, color=INK)
    key.ax.tick_params(color=MUTED, labelcolor=INK, labelsize=TEXT_SIZE)
    key.ax.spines["outline"].set_visible(False)
    group_digits(key.ax.xaxis)
    figure.set_figheight(figure.get_figheight() + 0.5)
    return figure


def _widened(left: Axes, right: Axes) -> Axes:
    """Replace two neighbouring panels with one that spans both."""
    place = left.get_subplotspec()
    assert place is not None
    right.remove()
    left.set_subplotspec(place.get_gridspec()[place.rowspan.start, :])
    return left


def _draw_totals(months: Axes, hours: Axes, times: pd.DataFrame, run: Shortage) -> None:
    by_month, by_hour = (times.groupby(column).lost_load_mwh.sum() for column in ("month", "hour"))
    unit = fitting_unit("MWh", [*by_month, *by_hour])
    months.bar(by_month.index, by_month / unit.size, 0.75, color=ALARM)
    months.set_xticks(range(1, 13), [month[0] for month in MONTHS])
    set_labels(months, title=run.titled("By month"), y=f"{unit.name} a year")
    if run.in_hours["step_hours"] >= 24:
        hours.remove()
        return
    lengths = np.diff([*by_hour.index, 24])
    hours.bar(by_hour.index + lengths / 2, by_hour / unit.size, lengths - 0.25 * lengths.min(), color=ALARM)
    hours.set_xticks(range(0, 25, 6), [f"{hour:02}:00" for hour in range(0, 25, 6)])
    set_labels(hours, title=run.titled("By time of day"))


def _rows(result: Result, runs: list[Shortage]) -> dict[tuple[str, str], str]:
    """Name a row for each year, in each event that loses load in any year."""
    study, short = study_of(result), {event for run in runs for event in run.spells.event}
    return {
        (year, event.name): f"{plain(year, 16)}, {plain(event.name, 16)}" if study.events[1:] else plain(year, 24)
        for event in study.events
        for year in study.years.names
        if event.name in short
    }


def _draw_spells(axes: Axes, run: Shortage, rows: dict[tuple[str, str], str], depth: Normalize) -> PolyCollection:
    # The deepest are drawn last, so that none is hidden.
    spells = run.spells.sort_values("peak_mw")
    row = pd.MultiIndex.from_tuples(rows).get_indexer(pd.MultiIndex.from_frame(spells[["year", "event"]]))
    start = days_into_year(spells.start)
    end, top, bottom = start + np.maximum(spells.hours.to_numpy() / 24, _NARROWEST_DAYS), row - BAR / 2, row + BAR / 2
    corners = np.array([[start, top], [end, top], [end, bottom], [start, bottom]]).transpose(2, 0, 1)
    bars = PolyCollection(list(corners), array=spells.peak_mw, cmap=_DEPTH, norm=depth, linewidth=0)
    # Thousands of shapes would make the page heavy.
    bars.set_rasterized(len(spells) > _MOST_SHAPES)
    axes.add_collection(bars)
    if spells.empty:
        axes.text(0.5, 0.5, "None in any year", transform=axes.transAxes, ha="center", c=MUTED, size=TEXT_SIZE)
    every = -(-len(rows) // _MOST_ROWS_NAMED)
    axes.set_yticks(range(0, len(rows), every), list(rows.values())[::every])
    axes.set_xticks((_MONTH_EDGES[1:] + _MONTH_EDGES[:-1]) / 2, MONTHS)
    axes.set_xticks(_MONTH_EDGES, minor=True)
    axes.tick_params(length=0)
    axes.grid(False)
    axes.grid(axis="x", which="minor", color=FAINT, linewidth=0.7)
    axes.set(xlim=(0, _MONTH_EDGES[-1]), ylim=(len(rows) - 0.4, -0.6))
    set_labels(axes, title=run.titled("Each spell"))
    return bars
