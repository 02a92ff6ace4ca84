"""Supply stacked against demand, whether over load blocks, seasons or the steps of a week."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from benders_nz.kinds.study.inputs.study import System
from benders_nz.kinds.study.results.capacities import SMALLEST_SIZE
from benders_nz.kinds.study.views.figures.study_parts import technology_colours
from benders_nz.views.figures.colours import ALARM, INK, MUTED

SUPPLY = ("output", "discharge")
STORING = ("charge", "pumping")

_SPILL: dict[str, Any] = {"facecolor": "white", "edgecolor": MUTED, "hatch": "//////", "linewidth": 0}


def total_power(table: pd.DataFrame, when: list[str], *activities: str) -> pd.DataFrame:
    """MW over all regions, by period (rows) and technology (columns). Lost load, spill and demand are in column ""."""
    periods = table[when].drop_duplicates().set_index(when).index
    chosen = table[table.activity.isin(activities)]
    return chosen.pivot_table("power_mw", when, "technology", "sum", sort=False).reindex(periods)


class SupplyStack:
    """Draws a table of activities, such as `generation`. The columns `when` say which period a row is in."""

    def __init__(self, table: pd.DataFrame, when: list[str], system: System) -> None:
        powers = (total_power(table, when, *kinds) for kinds in (SUPPLY, STORING, ["lost_load"], ["spill"]))
        supply, self._storing, lost, self._spill = (power.loc[:, power.max() >= SMALLEST_SIZE] for power in powers)
        # The steadiest go at the bottom, so that the edges above them stay easy to read.
        steadiness = supply.mean() / supply.max()
        self._supply = supply[steadiness.sort_values(ascending=False, kind="stable").index].join(lost)
        self._demand = total_power(table, when, "demand")[""]
        self._colours = technology_colours(system) | {"": ALARM}

    def draw(self, axes: Axes, edges: Any, periods: str | slice = slice(None)) -> None:
        for power in (self._supply.loc[periods], -self._storing.loc[periods]):
            base = np.zeros(len(power))
            for name, megawatts in power.items():
                top = base + megawatts.to_numpy()
                axes.stairs(top, edges, baseline=base, fill=True, color=self._colours[name], linewidth=0, label=name)
                base = top
        if not self._spill.empty:
            axes.stairs(base - self._spill.loc[periods, ""].to_numpy(), edges, baseline=base, fill=True, **_SPILL)
        demand, halo = self._demand.loc[periods], [withStroke(linewidth=2.1, foreground="white")]
        axes.stairs(demand, edges, baseline=None, color=INK, linewidth=1.2, label="Demand", path_effects=halo)
        axes.axhline(0, color=INK, linewidth=0.6)
        axes.use_sticky_edges = self._storing.empty and self._spill.empty

    def legend(self) -> list[tuple[str, Artist]]:
        names = dict.fromkeys((*self._supply, *self._storing))
        return [
            ("Demand", Line2D([], [], color=INK, linewidth=1.3)),
            *((name or "Lost load", Patch(facecolor=self._colours[name])) for name in names),
            *([] if self._spill.empty else [("Spill", Patch(**_SPILL))]),
        ]
