"""The figure of the bounds and the gap at each iteration."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from benders_nz.results.headlines import terms_of
from benders_nz.results.result import Result
from benders_nz.results.words import Unit, fitting_unit
from benders_nz.views.figures.colours import ACCENT, INK, MUTED, SERIES
from benders_nz.views.figures.parts import table_of
from benders_nz.views.figures.style import TEXT_SIZE, add_legend, new_figure, set_labels


def draw_convergence(result: Result) -> Figure:
    steps = table_of(result, "iterations")
    figure, (bounds, gap) = new_figure(2, height=2.9, sharex=True)
    both = steps[["lower_bound", "upper_bound"]]
    last = both.iloc[-1].dropna()
    terms = terms_of(result.summary)
    unit = fitting_unit(terms.currency, last) if terms.currency else Unit("", 1.0)
    style: dict[str, Any] = {"marker": "o" if len(steps) <= 60 else "", "ms": 3, "lw": 1.5}
    # Where they meet, the upper bound still shows from behind the lower.
    bolder: dict[str, Any] = {**style, "ms": 5, "lw": 3}
    (upper,) = bounds.plot(steps.iteration, steps.upper_bound / unit.size, color=SERIES[1], **bolder)
    (lower,) = bounds.plot(steps.iteration, steps.lower_bound / unit.size, color=ACCENT, **style)
    # The first bounds can be thousands of times too wide, and would flatten all the rest.
    if reach := last.abs().max() if len(last) else 0:
        low, high = bounds.get_ylim()
        bounds.set_ylim(max(low, (last.min() - reach) / unit.size), min(high, (last.max() + reach) / unit.size))
    set_labels(bounds, title="Bounds", x="Iteration", y=f"{unit.name} {terms.period}" if unit.name else "Objective")

    open_gap = steps.gap.where(steps.gap > 0)
    if open_gap.notna().any():
        gap.plot(steps.iteration, 100 * open_gap, color=INK, **style)
        gap.set_yscale("log")
        gap.set_ylim(10 ** np.floor(np.log10(90 * open_gap.min())), 10 ** np.ceil(np.log10(110 * open_gap.max())))
        gap.yaxis.set_major_formatter(FuncFormatter(lambda tick, _: _percent(tick)))
        gap.yaxis.set_minor_formatter(NullFormatter())
    else:
        words = "Closed at once" if steps.gap.notna().any() else "One bound is still missing"
        gap.text(0.5, 0.5, words, transform=gap.transAxes, ha="center", color=MUTED, size=TEXT_SIZE)
        gap.set_yticks([])
    set_labels(gap, title="Gap", x="Iteration")
    gap.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    add_legend(figure, [("Upper bound", upper), ("Lower bound", lower)])
    return figure


def _percent(tick: float) -> str:
    """A tick's label. A tiny gap has a power of ten, since its zeros would be too many to count."""
    if tick < 5e-5:
        return f"{np.format_float_scientific(tick, 0, trim='-', exp_digits=1)}%"
    return f"{np.format_float_positional(tick, 1, fractional=False, trim='-')}%"
