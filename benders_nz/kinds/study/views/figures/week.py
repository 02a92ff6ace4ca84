"""The hardest week, step by step: its dispatch, and its batteries."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benders_nz.errors import InputError
from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.kinds.study.views.figures.study_parts import hourly_table_of
from benders_nz.kinds.study.views.figures.supply_stack import SupplyStack
from benders_nz.kinds.study.views.in_hours import day_of, days_into_year, moment
from benders_nz.problem.arrays import Floats
from benders_nz.results.result import Result
from benders_nz.results.words import fitting_unit
from benders_nz.views.figures.colours import INK, MUTED, series_colours
from benders_nz.views.figures.style import add_legend, new_figure, set_labels, shortened, swatches


def week_in_words(result: Result) -> str:
    """Say when the hardest week is, as in "from 31 Jul 18:00 in weather year 2017"."""
    week, study = result.summary["in_hours"]["hardest_week"], study_of(result)
    event = f", in the event {week['event']}" if study.events[1:] else ""
    return f"from {moment(week['start'])} in weather year {week['year']}{event}"


def draw_hardest_week(result: Result) -> Figure:
    week = hourly_table_of(result, "hardest_week")
    figure, (axes,) = new_figure(height=3.9)
    stack = SupplyStack(week, ["start"], study_of(result).system)
    stack.draw(axes, _edges(week))
    set_labels(axes, x=f"The week {week_in_words(result)}", y="MW")
    add_legend(figure, [*stack.legend(), *_mark_days(axes, week).items()])
    return figure


def draw_batteries(result: Result) -> Figure:
    """A panel for each technology, since a fast battery is far smaller than a slow one."""
    week, levels = hourly_table_of(result, "hardest_week"), result.hardest_week_levels
    if levels.empty:
        raise InputError("There are no batteries to draw: none is in service.")
    sizes = result.capacity.merge(levels[["technology", "region"]].drop_duplicates()).groupby("technology").kept_mwh
    colours = series_colours(study_of(result).system.regions)
    figure, panels = new_figure(len(sizes), across=1, height=1.5 + 1.0 / len(sizes), sharex=True)
    marks: dict[str, Artist] = {}
    for axes, (technology, rows) in zip(panels, levels.groupby("technology", sort=False), strict=True):
        full = sizes.sum()[technology]
        unit = fitting_unit("MWh", [full])
        stored = rows.pivot_table("level_mwh", "start", "region", sort=False) / unit.size
        # A level is that at the end of its step, and power is steady within a step.
        axes.stackplot(_edges(week)[1:], stored.T, colors=[colours[region] for region in stored], linewidth=0)
        marks["Full"] = axes.axhline(full / unit.size, color=MUTED, linestyle="--", linewidth=1)
        marks |= _mark_days(axes, week)
        axes.set_ylim(0, 1.08 * full / unit.size)
        axes.set_xlim(left=_edges(week)[min(1, len(stored) - 1)])
        when = f"The week {week_in_words(result)}" if axes is panels[-1] else ""
        set_labels(axes, title=shortened(technology, 60), x=when, y=unit.name)
    add_legend(figure, [*swatches({region: colours[region] for region in levels.region.unique()}), *marks.items()])
    return figure


def _edges(week: pd.DataFrame) -> Floats:
    """The times at which the week's steps start and end, in days since the new year."""
    steps = week.drop_duplicates("start")
    return days_into_year(steps.start[:1]) + np.cumsum([0, *steps.hours]) / 24


def _mark_days(axes: Axes, week: pd.DataFrame) -> dict[str, Artist]:
    """A tick at each midnight, and a line where a season starts. Gives that line, for the legend."""
    edges, seasons = _edges(week), week.drop_duplicates("start").season.to_numpy()
    days = np.arange(np.ceil(edges[0]), edges[-1], np.ceil((edges[-1] - edges[0]) / 10))
    dates = np.datetime64("2001-01-01") + days.astype("timedelta64[D]")
    axes.set_xticks(days, [day_of(str(date)[5:]) for date in dates])
    axes.set_xlim(edges[0], edges[-1])
    starts = edges[1:-1][seasons[1:] != seasons[:-1]]
    lines = [axes.axvline(start, color=INK, linestyle=":", linewidth=1.2) for start in starts]
    return {"A new season": lines[0]} if lines else {}
