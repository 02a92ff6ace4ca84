"""Each season's duration curves of load and net load, with their blocks."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from benders_nz.kinds.study.prepare.load_blocks import Season
from benders_nz.kinds.study.prepare.net_load import NetLoads
from benders_nz.problem.arrays import Floats

_MOST_ACROSS = 4


def draw_blocks(net: NetLoads, cut: Mapping[str, Season], path: Path) -> None:
    curves = {"Load": net.load} | ({f"Net load, if {net.fleet}": net.total} if net.mix else {})
    across = min(len(cut), _MOST_ACROSS)
    down = -(-len(cut) // across)
    figure = Figure(figsize=(max(3.2 * across, 7), (2.9 * down + 0.4) * len(curves) + 0.4), layout="constrained")
    for part, (title, mw) in zip(figure.subfigures(len(curves), squeeze=False).flat, curves.items(), strict=True):
        panels = part.subplots(down, across, sharey=True, squeeze=False).ravel()
        for axes, (name, season) in zip(panels, cut.items(), strict=False):
            _draw_season(axes, season, mw)
            axes.set_title(name, parse_math=False, fontsize="medium")
        for axes in panels[len(cut) :]:
            axes.remove()
        panels[0].set_ylim(1.05 * min(mw.min(), 0), 1.15 * mw.max() if mw.max() > 0 else 1)
        panels[across - 1].legend(frameon=False, loc="upper right")
        part.suptitle(title, parse_math=False)
        part.supylabel("MW", fontsize="medium")
    figure.supxlabel("Hours of the season, from the highest down", fontsize="medium")
    figure.savefig(path, dpi=130)


def _draw_season(axes: Axes, season: Season, mw: Floats) -> None:
    levels, widths = _from_the_highest(season.average(mw), season.block_hours)
    starts = np.cumsum(widths) - widths
    axes.bar(starts, levels, widths, align="edge", label="Blocks", color="#c6dbef", ec="#4a86b8", lw=0.6)
    levels, widths = _from_the_highest(mw[season.rows], season.hours)
    axes.plot(np.cumsum(widths) - widths / 2, levels, color="#b2182b", label="Periods")
    axes.set_xlim(-0.02 * widths.sum(), widths.sum())
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axes.spines[["top", "right"]].set_visible(False)


def _from_the_highest(mw: Floats, hours: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(-mw)
    return mw[order], hours[order]
