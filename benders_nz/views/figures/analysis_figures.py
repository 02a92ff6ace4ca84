"""Figures that any kind of input may have: near-optimal ranges, and the spread of the scenarios."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from benders_nz.errors import InputError
from benders_nz.results.headlines import terms_of
from benders_nz.results.result import Result
from benders_nz.results.words import fitting_unit
from benders_nz.views.figures.colours import ACCENT, FAINT, INK
from benders_nz.views.figures.parts import BAR, exceedance, mark_mean, name_rows, row_panels, table_of
from benders_nz.views.figures.style import add_legend, new_figure, set_labels


def draw_ranges(ranges: pd.DataFrame) -> Figure:
    """A panel for each `unit`, from rows of the table `ranges`. They may have a column `colour`."""
    if ranges.empty:
        raise InputError("There are no ranges to draw: the result is not of `ranges`, or all of them are zero.")
    groups = dict(list(ranges.groupby("unit")))
    figure, panels = row_panels([len(rows) for rows in groups.values()])
    entries: dict[str, Artist] = {}
    for axes, (unit, rows) in zip(panels, groups.items(), strict=True):
        places, no_least, no_most = np.arange(len(rows)), np.isinf(rows.least_bound), np.isinf(rows.most_bound)
        # How far the search for an open end went says nothing, and would dwarf the rest.
        low, high = (
            min(0, rows.least.mask(no_least, rows.optimal).min()),
            max(0, rows.most.mask(no_most, rows.optimal).max()),
        )
        span = high - low or 1.0
        left = low - span * (0.15 if no_least.any() else 0.04 if low else 0)
        right = high + span * (0.15 if no_most.any() else 0.04)
        least, most = rows.least.mask(no_least, left), rows.most.mask(no_most, right)
        name_rows(axes, list(rows.iloc[:, 0]))
        axes.barh(places, most - least, BAR, least, color=rows.get("colour", ACCENT))
        for label, marker, size, x, shown in (
            ("At the optimum", "D", 6, rows.optimal, places >= 0),
            ("No end found", "<", 10, least, no_least),
            ("No end found", ">", 10, most, no_most),
        ):
            if shown.any():
                (entries[label],) = axes.plot(
                    x[shown], places[shown], marker, color=INK, ms=size, mec="white", clip_on=False, zorder=3
                )
        axes.set_xlim(left, right)
        set_labels(axes, x=unit)
    add_legend(figure, entries.items())
    return figure


def draw_scenarios(result: Result) -> Figure:
    scenarios = table_of(result, "scenario_objectives")
    values = scenarios.second_stage_objective
    figure, (axes,) = new_figure(height=3.0)
    exceedance(axes, values, scenarios.probability, ACCENT)
    mean = mark_mean(axes, scenarios.probability @ values)
    set_labels(axes, x="Chance of a scenario at least this high (%)", y="Second-stage objective")
    add_legend(figure, [("Expected", mean)])
    return figure


def draw_differences(result: Result) -> Figure:
    scenarios, whole = table_of(result, "scenario_differences"), result.difference.iloc[0]
    unit = fitting_unit(terms_of(result.summary).currency, scenarios.objective_difference)
    figure, (axes,) = new_figure(height=3.0)
    exceedance(axes, scenarios.objective_difference / unit.size, scenarios.probability, ACCENT)
    mean = mark_mean(axes, whole.difference / unit.size)
    interval = axes.axhspan(whole.at_least / unit.size, whole.at_most / unit.size, color=FAINT, zorder=0)
    set_labels(
        axes, x="Chance of a difference at least this high (%)", y=f"Changed − base {unit.name and f'({unit.name})'}"
    )
    add_legend(figure, [("Expected", mean), ("Its interval", interval)])
    return figure
