"""How the system runs through the seasons: dispatch, reservoirs and prices."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from benders_nz.errors import InputError
from benders_nz.kinds.study.results.capacities import SMALLEST_SIZE
from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.kinds.study.views.figures.price_axis import PriceAxis
from benders_nz.kinds.study.views.figures.study_parts import plant_name, season_panels, technology_colours
from benders_nz.kinds.study.views.figures.supply_stack import SupplyStack
from benders_nz.kinds.study.views.plan_tables import in_service, plant_sizes
from benders_nz.results.currency import signed
from benders_nz.results.result import Result
from benders_nz.views.figures.colours import INK, MUTED, series_colours
from benders_nz.views.figures.parts import name_columns, panel_inches, table_of
from benders_nz.views.figures.style import add_legend, group_digits, new_figure, set_labels

_MARKERS = "osD^vP"


def draw_dispatch(result: Result) -> Figure:
    study = study_of(result)
    system = study.system
    stack = SupplyStack(table_of(result, "generation"), ["season", "block"], system)
    if study.series is not None:
        figure, axes = _by_season(system.seasons, "Mean MW", height=3.3)
        stack.draw(axes, np.arange(len(system.seasons) + 1) - 0.5)
    else:
        figure, panels = season_panels(system.seasons, "Hours", "MW", height=3.9)
        for axes, (season, hours) in zip(panels, system.hours.items(), strict=True):
            edges = np.cumsum([0, *hours.values()])
            stack.draw(axes, edges, season)
            axes.set_xlim(-0.025 * edges[-1], edges[-1])
            axes.xaxis.set_major_locator(MaxNLocator(int(panel_inches(axes) / 0.65), steps=[1, 2, 5, 10]))
            group_digits(axes.xaxis)
    add_legend(figure, stack.legend())
    return figure


def _by_season(seasons: Sequence[str], y: str, *, height: float) -> tuple[Figure, Axes]:
    """One panel, with the seasons at 0, 1, 2, …. The tables of a series study have a mean for each."""
    figure, (axes,) = new_figure(height=height)
    name_columns(axes, seasons)
    axes.set_xlim(-0.5, len(seasons) - 0.5)
    set_labels(axes, x="Season", y=y)
    return figure, axes


def draw_reservoirs(result: Result) -> Figure:
    system = study_of(result).system
    table_of(result, "generation")
    lakes = result.storage.merge(in_service(result)).groupby(["technology", "region"], sort=False)
    if not len(lakes):
        raise InputError("There are no reservoirs to draw: no plant in service has a storage_gwh.")
    colours, plants = technology_colours(system), {plant.key: plant for plant in system.plants}
    kept = plant_sizes(result).set_index(["technology", "region"]).kept
    across = min(len(lakes), 3)
    figure, panels = new_figure(len(lakes), across=across, height=2.4)
    entries: dict[str, Artist] = {"Expected level": Line2D([], [], color=MUTED, marker="o", ms=4.5, linewidth=2)}
    for axes, ((technology, region), seasons) in zip(panels, lakes, strict=True):
        # The year is a cycle, so it starts where its last season ends.
        levels = pd.concat([seasons.tail(1), seasons])
        steps, colour = range(len(levels)), colours[technology]
        axes.plot(steps, levels.expected_gwh, color=colour, marker="o", ms=4.5, linewidth=2, clip_on=False, zorder=3)
        if (levels.highest_gwh - levels.lowest_gwh).max() >= SMALLEST_SIZE:
            axes.fill_between(steps, levels.lowest_gwh, levels.highest_gwh, color=colour, alpha=0.22, linewidth=0)
            entries["Lowest to highest"] = Patch(color=MUTED, alpha=0.3, linewidth=0)
            (entries["Storage target"],) = axes.plot(
                steps, levels.set_point_gwh, "x", color=INK, clip_on=False, zorder=4
            )
        lake = plants[technology, region].storage_gwh
        full = kept[technology, region] / 1000 if lake is None else lake
        entries["Full"] = axes.axhline(full, color=MUTED, linestyle="--", linewidth=1)
        axes.set_ylim(0, 1.08 * full or 1)
        name_columns(axes, ["start", *seasons.season])
        set_labels(axes, title=plant_name(technology, region, 75 // across), x="End of season", y="GWh")
    add_legend(figure, entries.items())
    return figure


def draw_prices(result: Result) -> Figure:
    study = study_of(result)
    system = study.system
    prices = table_of(result, "prices")
    scale, colours = PriceAxis(prices.price_dollars_per_mwh), series_colours(system.regions)
    priced = [region for region in system.regions if prices.price_dollars_per_mwh[prices.region == region].count()]
    if study.series is not None:
        figure, axes = _by_season(system.seasons, f"Mean {signed(scale.label)}", height=3.1)
        panels, parts = [axes], [prices]
    else:
        figure, panels = season_panels(system.seasons, "Block", signed(scale.label), height=3.1)
        parts = [prices[prices.season == season] for season in system.seasons]
        for axes, blocks in zip(panels, system.hours.values(), strict=True):
            name_columns(axes, list(blocks))
    lines: dict[str, Artist] = {}
    for axes, part in zip(panels, parts, strict=True):
        for place, region in enumerate(priced):
            curve = part.price_dollars_per_mwh[part.region == region].to_numpy()
            marker = _MARKERS[place % len(_MARKERS)]
            (lines[region],) = axes.plot(curve, color=colours[region], marker=marker, ms=4, mfc="none", linewidth=1.3)
    scale.apply(panels[0], roomy=len(panels) <= 4)
    add_legend(figure, lines.items())
    return figure
