"""A sweep as one figure."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from textwrap import wrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benders_nz.kinds.study.results.study_keys import limit_name
from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.kinds.study.views.labels import labelled_sweep
from benders_nz.results.currency import signed
from benders_nz.results.sweep.key_words import KeyWords
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.views.comparability import currencies_differ, differing_demands
from benders_nz.views.figures import style
from benders_nz.views.figures.colours import ACCENT, MUTED, technology_colours

_SMALLEST_SIZE_SHOWN = 0.5
_ORDERED = {"MW": "Capacity", "MWh": "Batteries"}
_COST_OF_DEMAND = "cost_dollars_per_mwh"
_AXIS_WIDTH, _LONGEST_LIMIT = 52, 26
_MOST_TICKS = 16
_CHARACTERS_AN_INCH = 14.5
_INCHES_FOR_Y_AXIS = 0.8


def sweep_figure(sweep: Sweep) -> Figure:
    """Cost, CO2, the plant that is kept, shadow prices and lost load, by the key's value. Empty panels are left out."""
    words, sweep = sweep.words, labelled_sweep(sweep)
    results = {label: result for label, result in zip(sweep.labels, sweep.results, strict=True) if result}
    table = sweep.table
    studies = [result.study for result in sweep.results if result and result.study]
    colours = technology_colours(*(study.system for study in studies))
    curves = [
        ("System cost", "$ million a year", table.system_cost_dollars / 1e6),
        ("Expected CO2", "kt a year", table.co2_t / 1e3),
    ]
    extras = [("Expected lost load", "MWh a year", table.lost_load_mwh), *_prices(sweep), *_later_curves(sweep)]
    if differing_demands(results):
        extras.append(("Cost of demand", "$/MWh", table.reindex(columns=[_COST_OF_DEMAND])[_COST_OF_DEMAND]))
    mixes = [("Capacity kept", "MW", kept(sweep, "mw")), ("Batteries kept", "MWh", kept(sweep, "mwh"))]
    if sweep.is_of_pathways:
        curves = [
            ("Present value", "$ million", table.objective_dollars / 1e6),
            ("Expected CO2", "kt over all the years", table.total_co2_t / 1e3),
        ]
        extras = [("Expected lost load", "MWh over all the years", table.total_lost_load_mwh)]
        mixes = [
            (f"{what} to order now", unit, kept(sweep, unit.lower(), "ordered_")) for unit, what in _ORDERED.items()
        ]
    if currencies_differ(results):
        curves, extras = ([curve for curve in some if "$" not in curve[1]] for some in (curves, extras))
    panels: list[tuple[str, str, Callable[[Axes], None]]] = [
        *((title, unit, partial(_draw_curve, sweep, words, numbers)) for title, unit, numbers in curves),
        *((title, unit, partial(_draw_mix, sweep, words, mix, colours)) for title, unit, mix in mixes if not mix.empty),
        *(
            (title, unit, partial(_draw_curve, sweep, words, numbers))
            for title, unit, numbers in extras
            if numbers.any()
        ),
    ]
    figure, grid = style.new_figure(len(panels), across=2, height=2.9)
    for axes, (title, unit, draw) in zip(grid, panels, strict=True):
        style.set_labels(axes, title=title, y=signed(unit))
        axes.set_xlabel("\n".join(style.plain(line, _AXIS_WIDTH) for line in wrap(words.heading, _AXIS_WIDTH)[:3]))
        draw(axes)
    style.add_legend(figure, style.swatches({name: colours[name] for *_, mix in mixes for name in mix}))
    notes = []
    if unsolved := sum(status != "optimal" for status in sweep.statuses):
        notes.append(f"{unsolved} of {len(sweep.values)} values have no proven optimum. A hollow point is unproven.")
    if sweep.unpriced and not sweep.is_of_pathways:
        notes.append("A shadow price is left out where it would not be unique, as at a limit of 0.")
    if notes:
        figure.suptitle("\n".join(notes), x=0.01, ha="left", fontsize=style.TEXT_SIZE, color=MUTED)
    return figure


def kept(sweep: Sweep, unit: str, prefix: str = "kept_") -> pd.DataFrame:
    """Values × technologies, in "mw" or "mwh". Those that no plan keeps are left out."""
    columns = {c: c[len(prefix) : -len(unit) - 1] for c in sweep.table.columns[1:] if _is_of(c, prefix, unit)}
    sizes = sweep.table[list(columns)].rename(columns=columns)
    return sizes.loc[:, sizes.max() >= _SMALLEST_SIZE_SHOWN]


def draw_stacks(axes: Axes, heights: pd.DataFrame, labels: Sequence[str], colours: Mapping[str, str]) -> None:
    """A bar for each row, stacked by column."""
    bottom = np.zeros(len(heights))
    for name, column in heights.fillna(0.0).items():
        axes.bar(range(len(heights)), column, 0.78, bottom=bottom, color=colours[name])
        bottom = bottom + column.to_numpy()
    # The foot of an empty bar on top of a stack would otherwise take the margin away.
    axes.use_sticky_edges = False
    axes.set_ylim(bottom=0, auto=None)
    name_places(axes, labels)


def name_places(axes: Axes, labels: Sequence[str]) -> None:
    """Label the places 0, 1, 2, … on the x axis: slanted where they would touch, and not all if there are many."""
    step = -(-len(labels) // _MOST_TICKS)
    shown = [style.plain(label, 24) for label in labels[::step]]
    layout = axes.get_gridspec()
    inches = style.WIDTH / (layout.ncols if layout else 1) - _INCHES_FOR_Y_AXIS
    crowded = len(shown) * (max(map(len, shown)) + 0.8) > inches * _CHARACTERS_AN_INCH
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axes.set_xticks(range(0, len(labels), step), shown, fontsize=style.TEXT_SIZE - 1, **slant)
    axes.set_xlim(-0.6, len(labels) - 0.4)


def _is_of(column: str, prefix: str, unit: str) -> bool:
    return column.startswith(prefix) and column.endswith(f"_{unit}")


def _prices(sweep: Sweep) -> list[tuple[str, str, pd.Series]]:
    units, curves = {"t": "$/t", "mwh": "$/MWh", "mw": "$/MW a year"}, []
    for column in sweep.table.columns[1:]:
        if column.startswith("limit_") and "_price_" in column:
            number, prices = int(column.split("_")[1]), sweep.table[column]
            priced = (sweep.results[point] for point in prices.dropna().index)
            names = {limit_name(number, study_of(result)) for result in priced if result}
            name = f"the {names.pop()}" if len(names) == 1 else f"limit {number}"
            title = f"Shadow price of {name if len(name) <= _LONGEST_LIMIT else f'limit {number}'}"
            curves.append((title, units[column.split("_")[-1]], prices))
    return curves


def _later_curves(sweep: Sweep) -> list[tuple[str, str, pd.Series]]:
    """Sweeps of earlier releases lack them."""
    table = sweep.table.reindex(columns=["new_lines_mw", "renewable_share", "fuel_generation_mwh"])
    return [
        ("New lines", "MW", table.new_lines_mw),
        ("Renewable share", "%", 100 * table.renewable_share),
        ("Generation from fuel", "GWh a year", table.fuel_generation_mwh / 1e3),
    ]


def _draw_curve(sweep: Sweep, words: KeyWords, numbers: pd.Series, axes: Axes) -> None:
    places = words.scale * np.array(sweep.values, float) if sweep.is_numeric else np.arange(len(numbers), dtype=float)
    proven = numbers.where(np.array(sweep.statuses) == "optimal").to_numpy()
    order = places.argsort()
    axes.plot(places[order], proven[order], "o-" if sweep.is_numeric else "o", color=ACCENT, markersize=4)
    axes.plot(places, numbers.where(np.isnan(proven)), "o", color=ACCENT, markerfacecolor="white", markersize=5)
    axes.update_datalim([(place, 0) for place in places])
    axes.autoscale_view()
    if not sweep.is_numeric:
        name_places(axes, list(map(words.bare, sweep.values)))
        return
    if words.has_unit:
        style.group_digits(axes.xaxis)
    else:
        axes.ticklabel_format(axis="x", style="plain", useOffset=False)
    axes.locator_params(axis="x", nbins=5 if np.abs(places).max() < 1e5 else 3)


def _draw_mix(sweep: Sweep, words: KeyWords, mix: pd.DataFrame, colours: Mapping[str, str], axes: Axes) -> None:
    order = np.argsort(sweep.values) if sweep.is_numeric else np.arange(len(mix))
    draw_stacks(axes, mix.iloc[order], [words.bare(sweep.values[point]) for point in order], colours)
