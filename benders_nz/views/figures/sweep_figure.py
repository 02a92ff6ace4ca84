"""A sweep as one figure."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from textwrap import wrap
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from benders_nz.results.currency import signed
from benders_nz.results.sweep.measures import Curve
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.views.comparability import currencies_differ
from benders_nz.views.figures import style
from benders_nz.views.figures.colours import ACCENT, MUTED
from benders_nz.views.figures.parts import name_columns
from benders_nz.views.figures.tornado_figure import tornado_figure
from benders_nz.views.tornado import tornado_of

_SMALLEST_SIZE_SHOWN = 0.5
_AXIS_WIDTH = 52
_MOST_LINES_NAMED = 12


class _Series(NamedTuple):
    """The points that differ only in the key on the x axis, from left to right."""

    points: list[int]
    name: str = ""
    colour: Any = ACCENT


def sweep_figure(sweep: Sweep) -> Figure:
    """A panel for each of the kind's curves and stacks that is not empty. A second key has a line for each value."""
    if sweep.points.tornado:
        return tornado_figure(tornado_of(sweep))
    key, lines = _lines(sweep)
    measures, legend = sweep.measures, sweep.measures.legend()
    main, further = measures.curves(sweep.table)
    further = [curve for curve in further if curve.column in sweep.table and sweep.table[curve.column].any()]
    if currencies_differ({str(n): result for n, result in enumerate(measures.results)}):
        main, further = ([curve for curve in some if "$" not in curve.unit] for some in (main, further))
    colours = {name: colour for name, (_, colour) in legend.items()}
    mixes = [(stack, mix) for stack in measures.stacks if not (mix := kept(sweep, stack.unit, stack.prefix)).empty]
    panels: list[tuple[str, str, Callable[[Axes], None]]] = [
        *((curve.title, curve.unit, partial(_draw_curve, sweep, key, lines, curve)) for curve in main),
        *(
            (x.title + (line.name and f", at {line.name}"), x.unit, partial(_draw_mix, sweep, key, line, mix, colours))
            for x, mix in mixes
            for line in lines[:: max(1, len(lines) - 1)]  # The first and the last.
        ),
        *((curve.title, curve.unit, partial(_draw_curve, sweep, key, lines, curve)) for curve in further),
    ]
    figure, grid = style.new_figure(len(panels), across=2, height=2.9)
    heading = "\n".join(style.plain(text, _AXIS_WIDTH) for text in wrap(sweep.words[key].heading, _AXIS_WIDTH)[:3])
    for axes, (title, unit, draw) in zip(grid, panels, strict=True):
        style.set_labels(axes, title=title, y=signed(unit))
        axes.set_xlabel(heading)
        draw(axes)
    style.add_legend(figure, style.swatches(dict(legend[name] for _, mix in mixes for name in mix)))
    for other in sweep.words.keys() - {key}:
        _name_lines(figure, sweep.words[other].title, lines)
    notes = []
    if unsolved := sum(status != "optimal" for status in sweep.statuses):
        notes.append(f"{unsolved} of {len(sweep.changes)} points have no proven optimum. A hollow point is unproven.")
    if any(map(measures.lacks_a_price, measures.results)):
        notes.append("A shadow price is left out where it would not be unique, as at a limit of 0.")
    if notes:
        figure.suptitle("\n".join(notes), x=0.01, ha="left", fontsize=style.TEXT_SIZE, color=MUTED)
    return figure


def kept(sweep: Sweep, unit: str, prefix: str = "kept_") -> pd.DataFrame:
    """Points × technologies, in MW or MWh. A technology that no plan keeps is left out."""
    ending = f"_{unit.lower()}"
    columns = {c: c[len(prefix) : -len(ending)] for c in sweep.table if c.startswith(prefix) and c.endswith(ending)}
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
    name_columns(axes, labels)


def _lines(sweep: Sweep) -> tuple[str, list[_Series]]:
    """Choose the key for the x axis: one whose values are numbers, and then the one with more of them."""
    varied = {key: sorted(x) if sweep.is_numeric(key) else x for key, x in sweep.points.varied.items()}
    key, *others = sorted(varied, key=lambda key: (not sweep.is_numeric(key), -len(varied[key])))

    def along(fixed: dict[str, Any]) -> list[int]:
        return [sweep.changes.index(fixed | {key: value}) for value in varied[key]]

    if not others:
        return key, [_Series(along({}))]
    values, words = varied[others[0]], sweep.words[others[0]]
    shades = colormaps["viridis"](np.linspace(0.1, 0.8, len(values)))
    return key, [_Series(along({others[0]: x}), words.of(x), shade) for x, shade in zip(values, shades, strict=True)]


def _name_lines(figure: Figure, title: str, lines: Sequence[_Series]) -> None:
    """Of many lines, only some are named. The shades of the rest lie between theirs."""
    named = lines[:: -(-len(lines) // _MOST_LINES_NAMED)]
    handles = [Line2D([], [], color=line.colour, marker="o", markersize=4) for line in named]
    sizes: dict[str, Any] = {"fontsize": style.TEXT_SIZE - 1, "title_fontsize": style.TEXT_SIZE - 1}
    names = [f" {style.plain(line.name, 22)}" for line in named]  # Matplotlib drops one that starts with an underscore.
    title = "\n".join(map(style.plain, wrap(title, 18)[:5]))
    figure.legend(handles, names, title=title, loc="outside right upper", frameon=False, alignment="left", **sizes)


def _draw_curve(sweep: Sweep, key: str, lines: Sequence[_Series], curve: Curve, axes: Axes) -> None:
    words, is_numeric = sweep.words[key], sweep.is_numeric(key)
    values = [sweep.changes[point][key] for point in lines[0].points]
    places = words.scale * np.array(values, float) if is_numeric else np.arange(len(values), dtype=float)
    for line in lines:
        rows = sweep.table.reindex(line.points, columns=["status", curve.column])
        numbers, proven = rows[curve.column] / curve.size, rows.status == "optimal"
        axes.plot(places, numbers.where(proven), "o-" if is_numeric else "o", color=line.colour, markersize=4)
        axes.plot(places, numbers.mask(proven), "o", color=line.colour, markerfacecolor="white", markersize=5)
    axes.update_datalim([(place, 0) for place in places])
    axes.autoscale_view()
    if not is_numeric:
        name_columns(axes, list(map(words.bare, values)))
        return
    if words.has_unit:
        style.group_digits(axes.xaxis)
    else:
        axes.ticklabel_format(axis="x", style="plain", useOffset=False)
    axes.locator_params(axis="x", nbins=5 if np.abs(places).max() < 1e5 else 3)


def _draw_mix(sweep: Sweep, key: str, line: _Series, mix: pd.DataFrame, colours: Mapping[str, str], axes: Axes) -> None:
    labels = [sweep.words[key].bare(sweep.changes[point][key]) for point in line.points]
    draw_stacks(axes, mix.iloc[line.points], labels, colours)
    axes.set_ylim(top=1.05 * mix.sum(axis=1).max())  # The panels of one mix share a scale.
