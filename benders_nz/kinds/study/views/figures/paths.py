"""A pathway's figures along each path from the root to a leaf."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from benders_nz.errors import InputError
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.results.capacities import SMALLEST_SIZE, of_plants
from benders_nz.kinds.study.results.sizes_over_time import ALL_LINES, sizes_by_year
from benders_nz.kinds.study.views.figures.study_parts import pathway_of, technology_colours, year_axis
from benders_nz.results.currency import signed
from benders_nz.results.result import Result
from benders_nz.results.words import fitting_unit
from benders_nz.views.figures.colours import ACCENT, INK, SERIES
from benders_nz.views.figures.parts import table_of
from benders_nz.views.figures.style import add_legend, new_figure, set_labels, shortened

_MOST_PANELS = 18


def draw_paths(result: Result) -> Figure:
    """Draw cost, CO2, the carbon price and lost load along each path."""
    table_of(result, "costs")
    nodes, tree = result.nodes, pathway_of(result)[1]
    money, tonnes = fitting_unit("$", nodes.system_cost_dollars), fitting_unit("t", nodes.co2_t)
    energy = fitting_unit("MWh", nodes.lost_load_mwh)
    curves = [
        ("System cost", f"{money.name} a year", nodes.system_cost_dollars / money.size),
        ("Expected CO2", f"{tonnes.name} a year", nodes.co2_t / tonnes.size),
        ("Carbon price", signed("$/t"), nodes.carbon_price_dollars_per_t),
        ("Expected lost load", f"{energy.name} a year", nodes.lost_load_mwh / energy.size),
    ]
    shown = curves[:2] + [curve for curve in curves[2:] if curve[2].any()]
    years = [node.years for node in tree.nodes]
    return _panels(tree, [(title, unit, values.repeat(years)) for title, unit, values in shown], across=2, height=2.7)


def draw_capacity_paths(result: Result) -> Figure:
    """Draw a panel for each technology whose size changes, largest change first. If none changes, draw them all."""
    (study, tree), capacity = pathway_of(result), of_plants(table_of(result, "capacity"))
    kept = sizes_by_year(result)
    lines = kept.pop(ALL_LINES)
    changes = (kept.max() - kept.min())[kept.max() >= SMALLEST_SIZE]
    shown = (
        (changes[changes >= SMALLEST_SIZE] if changes.max() >= SMALLEST_SIZE else changes).nlargest(_MOST_PANELS).index
    )
    batteries = set(capacity.technology[capacity.kind == "battery"])
    curves = [(name, "MWh" if name in batteries else "MW", kept[name]) for name in shown]
    if result.transmission.new_mw.max() >= SMALLEST_SIZE:
        curves.append(("All lines", "MW", lines))
    if not curves:
        raise InputError("There is no capacity to draw: no plant exists, and none is built.")
    return _panels(tree, curves, across=3, height=2.1, colours=technology_colours(study.system))


def _panels(
    tree: Tree[Study],
    curves: list[tuple[str, str, pd.Series]],
    *,
    across: int,
    height: float,
    colours: dict[str, str] | None = None,
) -> Figure:
    """Draw a panel for each curve, which has a title, a unit, and a value for each year of each node.

    If the futures are few, each has a colour and a name. Otherwise they share a colour, and their mean is added.
    """
    figure, panels = new_figure(len(curves), across=across, height=height)
    named = 1 < len(tree.leaves) <= len(SERIES)
    for axes, (title, unit, values) in zip(panels, curves, strict=True):
        _draw_steps(axes, tree, values.to_numpy(), None if named else (colours or {}).get(title, ACCENT))
        set_labels(axes, title=shortened(title, 84 // across), y=unit)
        year_axis(axes, tree)
    entries: list[tuple[str, Artist]] = []
    if named:
        entries = [(tree.nodes[n].name, Line2D([], [], color=SERIES[k], lw=2)) for k, n in enumerate(tree.leaves)]
    elif len(tree.leaves) > 1:
        entries = [("A node: the likelier, the bolder", Line2D([], [], color=ACCENT, alpha=0.6, lw=2))]
        entries.append(("The mean of the futures", Line2D([], [], color=INK, lw=1.3, ls="--")))
    add_legend(figure, entries)
    return figure


def _draw_steps(axes: Axes, tree: Tree[Study], values: np.ndarray, colour: str | None) -> None:
    nodes, chances, start = tree.nodes, np.array(tree.chances), tree.nodes[0].first_year
    own = np.split(values, np.cumsum([node.years for node in nodes])[:-1])

    def step(by_year: np.ndarray, **style: Any) -> None:
        axes.step(start + np.arange(len(by_year) + 1), [*by_year, by_year[-1]], where="post", **style)

    if colour is None:
        # Where futures coincide, each is drawn narrower than the one before, so that all of them show.
        for k, leaf in enumerate(tree.leaves):
            width = 3.6 - 2.6 * k / (len(tree.leaves) - 1)
            step(np.concatenate([own[n] for n in tree.paths[leaf]]), color=SERIES[k], lw=width, solid_capstyle="butt")
    else:
        levels = [
            [(year + end, value) for year, value in enumerate(by_year, node.first_year) for end in (0, 1)]
            for node, by_year in zip(nodes, own, strict=True)
        ]
        rises = [[levels[x.parent][-1], levels[n][0]] for n, x in enumerate(nodes) if x.parent is not None]
        axes.add_collection(LineCollection(rises, colors=colour, linewidths=0.5, alpha=0.3))
        axes.add_collection(LineCollection(levels, colors=colour, linewidths=0.5 + 2.5 * np.sqrt(chances), alpha=0.7))
        if len(tree.leaves) > 1:
            years = np.concatenate([np.arange(x.first_year, x.last_year + 1) for x in nodes]) - start
            weights = np.repeat(chances, [node.years for node in nodes]) * ~np.isnan(values)
            total = np.bincount(years, weights)
            mean = np.bincount(years, weights * np.nan_to_num(values)) / np.where(total > 0, total, np.nan)
            step(mean, color=INK, lw=1.3, ls="--")
    axes.update_datalim([(nodes[0].first_year, 0)])
    axes.autoscale_view()
