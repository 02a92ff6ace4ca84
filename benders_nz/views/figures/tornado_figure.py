"""A tornado chart: a bar for each change, from the unchanged input's answer."""

import math
from textwrap import wrap

from matplotlib.figure import Figure

from benders_nz.views.figures import style
from benders_nz.views.figures.colours import ALARM, FAINT, INK, MUTED, SERIES
from benders_nz.views.figures.parts import name_rows
from benders_nz.views.tornado import Tornado

_BAND = 0.8
"""The share of a row that its key's bars fill together."""
_ROOM_FOR_LABELS = 2.2


def tornado_figure(tornado: Tornado) -> Figure:
    most = max(map(len, tornado.bars.values()))
    figure, (axes,) = style.new_figure(height=1.4 + len(tornado.bars) * (0.12 + 0.24 * most))
    name_rows(axes, list(tornado.bars))
    for row, bars in enumerate(tornado.bars.values()):
        axes.axhline(row + 0.5, color=FAINT, linewidth=0.7)
        for number, bar in enumerate(bars):
            place = row + (number - (len(bars) - 1) / 2) * _BAND / most
            end, is_proven = 0.0 if math.isnan(bar.change) else bar.change, bar.status == "optimal"
            colour, side = (SERIES[0], -1) if end < 0 else (SERIES[1], 1)
            axes.barh(place, end, 0.88 * _BAND / most, color=colour if is_proven else "white", edgecolor=colour)
            axes.annotate(
                f"{style.plain(bar.value, 26)}: {bar.outcome}",
                (end, place),
                (5 * side, 0),
                textcoords="offset points",
                ha="right" if side < 0 else "left",
                va="center",
                fontsize=style.TEXT_SIZE - 1,
                color=INK if is_proven else ALARM,
            )
    reach = max(map(abs, axes.get_xlim())) * _ROOM_FOR_LABELS
    axes.set_xlim(-reach, reach)
    axes.axvline(0, color=MUTED, linewidth=1)
    style.set_labels(axes, title=tornado.heading)
    axes.set_xlabel("\n".join(style.plain(line, 90) for line in wrap(tornado.caption, 75)), color=MUTED)
    return figure
