"""Figures of the capacity that is built, retired and kept."""

from collections.abc import Collection, Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from benders_nz.errors import InputError
from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.kinds.study.views.figures.study_parts import technology_colours
from benders_nz.kinds.study.views.labels import split_total
from benders_nz.kinds.study.views.plan_tables import plant_sizes
from benders_nz.results.result import Result
from benders_nz.views.figures.analysis_figures import draw_ranges
from benders_nz.views.figures.colours import LINES
from benders_nz.views.figures.parts import name_rows, rows_height, stack_bars, table_of, write_totals
from benders_nz.views.figures.style import add_legend, new_figure, set_labels, swatches
from benders_nz.views.ranges_view import worth_drawing

_TITLES = {"new": "Built", "retired": "Retired", "kept": "In service"}
_AXES = {"MW": "MW", "MWh": "MWh of batteries"}
_LINE_AXIS = "MW of new line"


def draw_capacity(result: Result) -> Figure:
    system = study_of(result).system
    table_of(result, "capacity")
    return draw_sizes(plant_sizes(result), "region", system.regions, technology_colours(system))


def draw_sizes(
    sizes: pd.DataFrame, by: str, rows: Sequence[str], colours: Mapping[str, str], unplanned: Collection[str] = ()
) -> Figure:
    """Draw a bar for each of the `rows`, which are values of the column `by`. Batteries get their own panels."""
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


def draw_technology_ranges(result: Result) -> Figure:
    """Draw the ranges in the technologies' colours, with batteries and lines in panels of their own."""
    colours, ranges = technology_colours(result.study.system), worth_drawing(result)
    if len(ranges):
        colour = ranges.technology.map(lambda name: colours.get(split_total(name, result)[0]))
        ranges = ranges.assign(
            colour=colour.fillna(LINES), unit=ranges.unit.map(_AXES).where(colour.notna(), _LINE_AXIS)
        )
    return draw_ranges(ranges)
