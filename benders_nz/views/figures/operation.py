"""How the system runs through the seasons: dispatch, reservoirs and prices."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from benders_nz.errors import InputError
from benders_nz.results.result import Result, study_of
from benders_nz.results.study.capacities import SMALLEST_SIZE
from benders_nz.views.figures.builds import plant_sizes
from benders_nz.views.figures.colours import ALARM, INK, MUTED, series_colours, technology_colours
from benders_nz.views.figures.parts import name_columns, plant_name, season_panels, table_of
from benders_nz.views.figures.style import add_legend, group_digits, new_figure, set_labels

SUPPLY = ("output", "discharge")
STORING = ("charge", "pumping")

_WIDE_SPREAD = 8
"""Prices get a logarithmic axis when the highest is this many times the median."""
_MARKERS = "osD^vP"
_SPILL: dict[str, Any] = {"facecolor": "white", "edgecolor": MUTED, "hatch": "//////", "linewidth": 0}


def system_power(result: Result, *activities: str) -> pd.DataFrame:
    """(season, block) × technology, in MW over all regions. Lost load, spill and demand have the technology ""."""
    generation = table_of(result, "generation")
    periods = pd.MultiIndex.from_frame(generation[["season", "block"]].drop_duplicates())
    chosen = generation[generation.activity.isin(activities)]
    return chosen.pivot_table("power_mw", ["season", "block"], "technology", "sum", sort=False).reindex(periods)


def draw_dispatch(result: Result) -> Figure:
    system = study_of(result).system
    colours = technology_colours(system) | {"": ALARM}
    supply, storing, lost, spill = (
        power.loc[:, power.max() >= SMALLEST_SIZE]
        for power in (system_power(result, *activities) for activities in (SUPPLY, STORING, ["lost_load"], ["spill"]))
    )
    # The steadiest go at the bottom, so that the edges above them stay easy to read.
    steadiness = supply.mean() / supply.max()
    supply = supply[steadiness.sort_values(ascending=False, kind="stable").index].join(lost)
    demand = system_power(result, "demand")[""]

    halo = [withStroke(linewidth=2.1, foreground="white")]
    figure, panels, inches = season_panels(system.seasons, "Hours", "MW", height=3.9)
    for axes, (season, hours) in zip(panels, system.hours.items(), strict=True):
        edges = np.cumsum([0, *hours.values()])
        for power in (supply.loc[season], -storing.loc[season]):
            base = np.zeros(len(hours))
            for name, megawatts in power.items():
                top = base + megawatts.to_numpy()
                axes.stairs(top, edges, baseline=base, fill=True, color=colours[name], linewidth=0, label=name)
                base = top
        if not spill.empty:
            axes.stairs(base - spill.loc[season, ""].to_numpy(), edges, baseline=base, fill=True, **_SPILL)
        axes.stairs(
            demand.loc[season], edges, baseline=None, color=INK, linewidth=1.2, label="Demand", path_effects=halo
        )
        axes.axhline(0, color=INK, linewidth=0.6)
        axes.set_xlim(-0.025 * edges[-1], edges[-1])
        axes.use_sticky_edges = storing.empty and spill.empty
        axes.xaxis.set_major_locator(MaxNLocator(int(inches / 0.65), steps=[1, 2, 5, 10]))
        group_digits(axes.xaxis)
    shown = [(name or "Lost load", Patch(facecolor=colours[name])) for name in dict.fromkeys((*supply, *storing))]
    shown += [] if spill.empty else [("Spill", Patch(**_SPILL))]
    add_legend(figure, [("Demand", Line2D([], [], color=INK, linewidth=1.3)), *shown])
    return figure


def reservoirs_in_service(result: Result) -> pd.DataFrame:
    return result.storage.merge(plant_sizes(result).query("kept > 0")[["technology", "region"]])


def draw_reservoirs(result: Result) -> Figure:
    system = study_of(result).system
    table_of(result, "generation")
    lakes = reservoirs_in_service(result).groupby(["technology", "region"], sort=False)
    if not len(lakes):
        raise InputError("There are no reservoirs to draw: no plant in service has a storage_gwh.")
    colours, plants = technology_colours(system), {plant.key: plant for plant in system.plants}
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
        full = plants[technology, region].storage_gwh or 0.0
        entries["Full"] = axes.axhline(full, color=MUTED, linestyle="--", linewidth=1)
        axes.set_ylim(0, 1.08 * full or 1)
        name_columns(axes, ["start", *seasons.season], figure.get_figwidth() / across - 0.9)
        set_labels(axes, title=plant_name(technology, region, 75 // across), x="End of season", y="GWh")
    add_legend(figure, entries.items())
    return figure


def draw_prices(result: Result) -> Figure:
    system = study_of(result).system
    prices = table_of(result, "prices").set_index(["region", "season"]).price_dollars_per_mwh
    curves = prices.groupby(["region", "season"])
    colours = series_colours(system.regions)
    if prices.isna().all():
        raise InputError("There are no prices to draw: there is no demand to set one.")
    priced = [region for region in system.regions if prices[region].notna().any()]
    typical = prices[prices != 0].abs().median()
    logarithmic = prices.abs().max() > _WIDE_SPREAD * typical
    label = "$/MWh, log scale" if logarithmic else "$/MWh"
    figure, panels, inches = season_panels(system.seasons, "Block", label, height=3.1)
    lines: dict[str, Artist] = {}
    for axes, (season, blocks) in zip(panels, system.hours.items(), strict=True):
        for place, region in enumerate(priced):
            curve, marker = curves.get_group((region, season)).to_numpy(), _MARKERS[place % len(_MARKERS)]
            (lines[region],) = axes.plot(curve, color=colours[region], marker=marker, ms=4, mfc="none", linewidth=1.3)
        name_columns(axes, list(blocks), inches)
        axes.set_xlim(-0.5, len(blocks) - 0.5)
    if logarithmic:
        # Linear near zero, since water that is spilt makes a price of nothing.
        linear = 10 ** np.floor(np.log10(typical / 2))
        panels[0].set_yscale("symlog", linthresh=linear, linscale=0.4)
        decades = linear * 10.0 ** np.arange(np.log10(prices.abs().max() / linear) + 1)
        ticks = np.outer(decades, [1, 3] if len(panels) <= 4 and prices.min() > -linear else [1]).ravel()
        panels[0].set_yticks([*-ticks[::-1], 0, *ticks])
        group_digits(panels[0].yaxis)
    room = 1.5 if logarithmic else 1.1
    panels[0].set_ylim(min(0, room * prices.min()), max(0, room * prices.max(), -0.1 * prices.min()) or 1)
    add_legend(figure, lines.items())
    return figure
