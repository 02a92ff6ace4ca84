"""What is built, retired and kept."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from benders_nz.errors import InputError
from benders_nz.kinds.study.results.capacities import SMALLEST_SIZE, in_own_units
from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.results.result import Result
from benders_nz.views.figures.colours import INK, LINES, technology_colours
from benders_nz.views.figures.parts import BAR, name_rows, rows_height, stack_bars, table_of, write_totals
from benders_nz.views.figures.style import add_legend, new_figure, set_labels, swatches

_TITLES = {"new": "Built", "retired": "Retired", "kept": "In service"}
_AXES = {"MW": "MW", "MWh": "MWh of batteries"}
_LINE_AXIS = "MW of new line"


def plant_sizes(result: Result) -> pd.DataFrame:
    """The plants that stand or stood, each in its own `unit`, with those of a technology together."""
    sizes = in_own_units(result.capacity)
    columns = ["existing", *_TITLES]
    sizes[columns] = sizes[columns].where(sizes[columns] >= SMALLEST_SIZE, 0.0)
    sizes = sizes[sizes[columns].any(axis=1)]
    return sizes.iloc[pd.factorize(sizes.technology)[0].argsort(kind="stable")]


def draw_capacity(result: Result) -> Figure:
    system = study_of(result).system
    table_of(result, "capacity")
    return draw_sizes(plant_sizes(result), "region", system.regions, technology_colours(system))


def draw_sizes(
    sizes: pd.DataFrame, by: str, rows: Sequence[str], colours: Mapping[str, str], unplanned: Collection[str] = ()
) -> Figure:
    """A bar for each of the `rows` of the column `by`. Batteries have panels of their own, as their unit differs."""
    if sizes.empty:
        raise InputError("There is no capacity to draw: no plant exists, and none is built.")
    units = [unit for unit in _AXES if (sizes.unit == unit).any()]
    figure, panels = new_figure(3 * len(units), across=3, height=rows_height(len(rows)), sharey=True)
    for line, unit in enumerate(units):
        plants = sizes[sizes.unit == unit]
        reach = plants.groupby(by)[list(_TITLES)].sum().max(axis=None)
        for axes, (column, title) in zip(panels[3 * line :], _TITLES.items(), strict=False):
            bars = plants.pivot_table(column, by, "technology", "sum", sort=False).reindex(rows)
            name_rows(axes, rows)
            stack_bars(axes, bars, colours)
            write_totals(axes, bars.sum(axis=1).mask(bars.index.isin(unplanned)), reach=reach)
            set_labels(axes, title="" if line else title, x=_AXES[unit])
    add_legend(figure, swatches({name: colours[name] for name in sizes.technology}))
    return figure


def draw_ranges(result: Result) -> Figure:
    colours = technology_colours(study_of(result).system)
    ranges = table_of(result, "ranges")
    ranges = ranges[(ranges.most >= SMALLEST_SIZE) | np.isinf(ranges.most_bound)]
    scales = ranges.unit.map(_AXES).where(ranges.technology.isin(colours), _LINE_AXIS)
    groups = {scale: rows for scale in (*_AXES.values(), _LINE_AXIS) if len(rows := ranges[scales == scale])}
    if not groups:
        raise InputError("There are no ranges to draw: no plan near the optimum has any capacity.")
    heights = [len(rows) for rows in groups.values()]
    height = sum(map(rows_height, heights)) / len(groups) - 0.2
    figure, panels = new_figure(len(groups), across=1, height=height, height_ratios=heights)
    entries: dict[str, Artist] = {}
    for axes, (scale, rows) in zip(panels, groups.items(), strict=True):
        places, endless = np.arange(len(rows)), np.isinf(rows.most_bound).to_numpy()
        # How far the search for an open end went says nothing, and would dwarf the rest.
        edge = (1.15 if endless.any() else 1.04) * rows.most.mask(endless, rows.optimal).max() or 1.0
        widths = rows.most.mask(endless, edge) - rows.least
        name_rows(axes, list(rows.technology))
        axes.barh(places, widths, BAR, rows.least, color=[colours.get(name, LINES) for name in rows.technology])
        (entries["At the optimum"],) = axes.plot(
            rows.optimal, places, "D", color=INK, ms=6, mec="white", clip_on=False, zorder=3
        )
        if endless.any():
            (entries["No end found"],) = axes.plot(
                [edge] * endless.sum(), places[endless], ">", color=INK, ms=10, mec="white", clip_on=False, zorder=3
            )
        axes.set_xlim(0, edge)
        set_labels(axes, x=scale)
    add_legend(figure, entries.items())
    return figure
