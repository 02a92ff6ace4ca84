"""Each season's load-duration curve, with its blocks."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from benders_nz.prepare.load_blocks import Season
from benders_nz.prepare.periods import Periods

_MOST_ACROSS = 4
_BLOCK_STYLE = {"color": "#c6dbef", "edgecolor": "#4a86b8", "lw": 0.6}


def draw_blocks(periods: Periods, cut: Mapping[str, Season], path: Path) -> None:
    total = periods.load.sum(axis=1).to_numpy()
    across = min(len(cut), _MOST_ACROSS)
    down = -(-len(cut) // across)
    figure = Figure(figsize=(max(3.2 * across, 7), 3.2 * down + 0.8), layout="constrained")
    panels = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
    for axes, (name, season) in zip(panels, cut.items(), strict=False):
        edges, levels = np.cumsum([0, *season.block_hours]), season.average(total)
        axes.bar(edges[:-1], levels, season.block_hours, align="edge", label="Blocks", **_BLOCK_STYLE)
        axes.plot(np.cumsum(season.hours) - season.hours / 2, total[season.rows], color="#b2182b", label="Periods")
        axes.set_title(name, parse_math=False)
        axes.set_xlim(-0.02 * edges[-1], edges[-1])
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        axes.spines[["top", "right"]].set_visible(False)
    for axes in panels[len(cut) :]:
        axes.remove()
    panels[across - 1].legend(frameon=False, loc="upper right")
    panels[0].set_ylim(0, 1.15 * total.max() or 1)
    figure.suptitle("Load-duration curves and their blocks")
    figure.supxlabel("Hours of the season, from the highest load down", fontsize="medium")
    figure.supylabel("Total load (MW)", fontsize="medium")
    figure.savefig(path, dpi=130)
