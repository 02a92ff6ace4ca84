"""Duration curves of load and of price, over every step of every scenario."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.kinds.study.views.figures.price_axis import PriceAxis
from benders_nz.kinds.study.views.figures.study_parts import hourly_table_of
from benders_nz.results.currency import signed
from benders_nz.results.result import Result
from benders_nz.views.figures.colours import ACCENT, INK, series_colours
from benders_nz.views.figures.style import add_legend, group_digits, new_figure, set_labels

_TOP_HOURS = 200
"""These decide what is built, and are a sliver of the whole curve. So they have a panel of their own."""


def has_net_load(result: Result) -> bool:
    """Whether any generator with a series is in service."""
    return bool((result.load_duration.net_load_mw != result.load_duration.demand_mw).any())


def draw_load_duration(result: Result) -> Figure:
    table = hourly_table_of(result, "load_duration").set_index("hours")
    curves = {"Demand": table.demand_mw} | ({"Net load": table.net_load_mw} if has_net_load(result) else {})
    figure, (year, _) = _draw_curves(curves, {"Demand": INK, "Net load": ACCENT}, "MW")
    year.axhline(0, color=INK, linewidth=0.6)
    return figure


def draw_price_duration(result: Result) -> Figure:
    prices = hourly_table_of(result, "price_duration").set_index("hours")
    scale = PriceAxis(prices.price_dollars_per_mwh)
    curves = dict(list(prices.dropna().groupby("region", sort=False).price_dollars_per_mwh))
    figure, (year, _) = _draw_curves(curves, series_colours(study_of(result).system.regions), signed(scale.label))
    scale.apply(year, roomy=True)
    return figure


def _draw_curves(curves: Mapping[str, pd.Series], colours: Mapping[str, str], unit: str) -> tuple[Figure, list[Axes]]:
    figure, (year, top) = new_figure(2, height=3.2, sharey=True, width_ratios=[2.4, 1])
    lines: dict[str, Artist] = {}
    for place, (name, curve) in enumerate(curves.items()):
        # Each is thinner than the last, so that curves which coincide can all be seen.
        width = 1.3 + 1.5 * (len(curves) - 1 - place) / len(curves)
        for axes in (year, top):
            (lines[name],) = axes.plot(curve.index, curve.to_numpy(), color=colours[name], linewidth=width)
    for axes, title, hours in ((year, "The whole year", curve.index[-1]), (top, "Its highest hours", _TOP_HOURS)):
        axes.set_xlim(-0.01 * hours, hours)
        group_digits(axes.xaxis)
        set_labels(axes, title=title, x="Hours a year at least this high", y=unit if axes is year else "")
    add_legend(figure, lines.items())
    return figure, [year, top]
