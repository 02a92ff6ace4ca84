"""The paper's Figures 1 to 8, and one of Onslow's saving."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benders_nz.kinds.study.results.totals import SYSTEM_COSTS
from benders_nz.kinds.study.views.figures.money import PART_COLOURS
from benders_nz.kinds.study.views.figures.study_parts import technology_colours
from benders_nz.paper.findings import MARK, Findings
from benders_nz.paper.forms import DEMANDS, clean_years
from benders_nz.paper.onslow import FIXED_COST, RUNS
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.results.words import part_name
from benders_nz.text import spell
from benders_nz.views.figures.colours import ACCENT, INK, MUTED, SERIES
from benders_nz.views.figures.parts import name_columns
from benders_nz.views.figures.style import TEXT_SIZE, add_legend, group_digits, new_figure, set_labels, swatches
from benders_nz.views.figures.sweep_figure import draw_stacks, kept

_POLICIES = {
    "capacity": "Limit on non-renewable capacity",
    "energy": "Limit on non-renewable energy",
    "co2": "Limit on CO2",
    "tax": "Tax on CO2",
}
_THETA = "θ, the reduction from 2017"
_MONEY = "$ million a year"
_CO2 = "kt a year"
_NOTE = "Money is in 2018 NZ dollars. Five inputs were fitted to the paper's experiments 1 and 5"
_OF_ONSLOW = f".\n{MARK} Onslow's cost a MW is left out, since the paper's Table 6 then comes out. That is no test."
_OF_THE_CAP = (
    f".\n{MARK} One point is no test: θ = 0.95 on expected CO2, with increased demand, is experiment 5 itself."
)
_MARKED = {"onslow": _OF_ONSLOW} | {f"figure_{number}": _OF_THE_CAP for number in range(2, 7)}
_SMALLEST_KT_SHOWN = 0.05
# The markers are hollow and of falling size, so that curves which coincide can all be seen.
_MARKERS = (("s", 5.5), ("o", 4.5), (".", 4.0))


def co2_and_cost(findings: Findings) -> Figure:
    limits = {name: findings.sweeps[policy] for policy, name in _POLICIES.items() if policy != "tax"}
    figure, panels = new_figure(2)
    add_legend(figure, _draw_co2_and_cost(panels, limits, ""))
    return figure


def costs_by_part(findings: Findings) -> Figure:
    panels: list[_Bars] = []
    for policy, title in {"capacity": "Limit on capacity", "energy": "Limit on energy", "co2": "Limit on CO2"}.items():
        sweep = findings.sweeps[policy]
        parts = pd.DataFrame({part_name(part): sweep.table[f"{part}_dollars"] / 1e6 for part in SYSTEM_COSTS})
        panels.append(_Bars(parts, _values(sweep), title, _THETA, "" if panels else _MONEY))
    return _stacked_bars(panels, PART_COLOURS, sharey=True, height=3.6)


def plant_mixes(findings: Findings) -> Figure:
    panels = []
    for policy, name in _POLICIES.items():
        panels += _mixes([findings.sweeps[policy]], _values(findings.sweeps[policy]), name, _axis_name(policy))
    return _stacked_bars(panels, _colours(findings), across=2, height=2.7, sharey="col")


def co2_by_technology(findings: Findings) -> Figure:
    panels = []
    for place, (policy, name) in enumerate(_POLICIES.items()):
        sweep = findings.sweeps[policy]
        kt = sweep.stacked("emissions").pivot(index=sweep.key, columns="technology", values="co2_t") / 1e3
        kt = kt.loc[list(sweep.values), kt.max() >= _SMALLEST_KT_SHOWN]
        panels.append(_Bars(kt, _values(sweep), name, _axis_name(policy), "" if place % 2 else f"expected CO2, {_CO2}"))
    return _stacked_bars(panels, _colours(findings), across=2, height=2.9, sharey=True)


def always_and_expected(findings: Findings) -> Figure:
    forms = {"expected": "CO2 limited in expectation", "always": "CO2 limited in every scenario"}
    figure, panels = new_figure(2 * len(DEMANDS), across=2, height=2.9)
    for row, demand in enumerate(DEMANDS):
        sweeps = {name: findings.sweeps[f"{demand} {form}"] for form, name in forms.items()}
        entries = _draw_co2_and_cost(panels[2 * row : 2 * row + 2], sweeps, f", {demand} demand")
    add_legend(figure, entries)
    return figure


def chance_mixes(findings: Findings) -> Figure:
    forms = {"chance": "chance", "alike": "expected"}
    sweeps = [findings.sweeps[f"{demand} {form}"] for demand in DEMANDS for form in forms]
    labels, axis_name = list(forms.values()) * len(DEMANDS), "form of the limit, at the same expected CO2"
    figure = _stacked_bars(_mixes(sweeps, labels, "Plant mix", axis_name), _colours(findings), height=4.0)
    for axes in figure.axes:
        groups = axes.secondary_xaxis("bottom")
        groups.set_xticks([0.5, 2.5], [f"{demand} demand" for demand in DEMANDS])
        groups.tick_params(length=0, pad=22, labelsize=TEXT_SIZE, labelcolor=INK)
        groups.spines["bottom"].set_visible(False)
        axes.xaxis.labelpad = 22
    return figure


def co2_by_year(findings: Findings) -> Figure:
    figure, panels = new_figure(len(DEMANDS), across=1, height=2.5)
    for axes, demand in zip(panels, DEMANDS, strict=True):
        sweep = findings.sweeps[f"{demand} chance"]
        years = sweep.stacked("years")
        clean = years.index[years.year.isin(clean_years(sweep))]
        set_labels(axes, title=f"{demand.capitalize()} demand", x="weather year", y=f"CO2, {_CO2}")
        bars = axes.bar(years.index, years.co2_t / 1e3, 0.7, color=ACCENT)
        (dots,) = axes.plot(clean, [0] * len(clean), "o", color=SERIES[2], clip_on=False, zorder=3)
        mean = axes.axhline(sweep.table.co2_t[0] / 1e3, color=INK, linestyle="--", linewidth=1)
        name_columns(axes, list(years.year))
    add_legend(figure, [("CO2 in that year", bars[0]), ("a year without CO2", dots), ("mean of all years", mean)])
    return figure


def onslow_saving(findings: Findings) -> Figure:
    table = findings.tables["onslow"]
    kt = table.limit_t / 1e3
    figure, (saving, size) = new_figure(2)
    set_labels(saving, title="What Onslow saves, before its fixed cost", x=f"limit on expected CO2, {_CO2}", y=_MONEY)
    set_labels(size, title="Its best size", x=f"limit on expected CO2, {_CO2}", y="MW")
    entries: list[tuple[str, Artist]] = []
    names = ("published cost", f"inferred cost {MARK}")
    for prefix, name, colour in zip(RUNS.values(), names, (ACCENT, SERIES[1]), strict=True):
        (curve,) = saving.plot(kt, table[f"{prefix}saving_dollars"] / 1e6, "o-", color=colour, markersize=4)
        size.plot(kt, table[f"{prefix}onslow_mw"], "o-", color=colour, markersize=4)
        if (limit := findings.numbers.get(f"{prefix}break_even_t")) is not None:
            saving.plot(limit / 1e3, FIXED_COST / 1e6, "D", color=colour, markeredgecolor=INK)
            name += f": pays below {limit / 1e3:.0f} kt"
        entries.append((name, curve))
    fixed = saving.axhline(FIXED_COST / 1e6, color=MUTED, linestyle="--", linewidth=1)
    entries.append((f"fixed cost, ${FIXED_COST / 1e6:g} million", fixed))
    for axes in (saving, size):
        axes.update_datalim([(0, 0)])
        axes.autoscale_view()
        axes.set(xlim=(0, None), ylim=(0, None))
    add_legend(figure, entries)
    return figure


def with_note(figure: Figure, name: str) -> Figure:
    """Say what was fitted, since a figure is often copied without its page."""
    text = _NOTE + _MARKED.get(name, ", and none to this figure.")
    figure.set_figheight(figure.get_figheight() + 0.2 * len(text.splitlines()))
    figure.suptitle(text, x=0.01, ha="left", fontsize=TEXT_SIZE - 1, color=MUTED)
    return figure


FIGURES: dict[int, dict[str, Callable[[Findings], Figure]]] = {
    1: {},
    2: {"figure_1": co2_and_cost},
    3: {"figure_2": co2_and_cost, "figure_3": costs_by_part, "figure_4": plant_mixes, "figure_5": co2_by_technology},
    4: {"figure_6": always_and_expected, "figure_7": chance_mixes, "figure_8": co2_by_year},
    5: {"onslow": onslow_saving},
}
"""For each experiment, the name of each file and the function that draws it."""


def _draw_co2_and_cost(panels: Sequence[Axes], sweeps: Mapping[str, Sweep], suffix: str) -> list[tuple[str, Artist]]:
    set_labels(panels[0], title=f"Expected CO2{suffix}", x=_THETA, y=_CO2)
    set_labels(panels[1], title=f"System cost{suffix}", x=_THETA, y=_MONEY)
    entries: list[tuple[str, Artist]] = []
    for (name, sweep), colour, (marker, size) in zip(sweeps.items(), SERIES, _MARKERS, strict=False):
        curves = sweep.table.co2_t / 1e3, sweep.table.system_cost_dollars / 1e6
        for axes, curve in zip(panels, curves, strict=True):
            (line,) = axes.plot(sweep.values, curve, color=colour, marker=marker, markersize=size, mfc="none", lw=1.4)
            group_digits(axes.xaxis)
        entries.append((name, line))
    return entries


class _Bars(NamedTuple):
    """A panel with a bar for each row of `heights`, and a piece of the bar for each column."""

    heights: pd.DataFrame
    labels: Sequence[str]
    title: str
    x: str
    y: str


def _mixes(sweeps: Sequence[Sweep], labels: Sequence[str], title: str, x: str) -> list[_Bars]:
    mw, mwh = (pd.concat([kept(sweep, unit) for sweep in sweeps], ignore_index=True) for unit in ("mw", "mwh"))
    return [_Bars(mw, labels, title, x, "capacity kept, MW"), _Bars(mwh, labels, "", x, "batteries, MWh")]


def _stacked_bars(panels: Sequence[_Bars], colours: Mapping[str, str], **layout: Any) -> Figure:
    """The pieces of every bar, and the legend, are in the order of `colours`."""
    figure, grid = new_figure(len(panels), **layout)
    for axes, (heights, labels, title, x, y) in zip(grid, panels, strict=True):
        set_labels(axes, title=title, x=x, y=y)
        draw_stacks(axes, heights[[name for name in colours if name in heights]], labels, colours)
    shown = {name for panel in panels for name in panel.heights}
    add_legend(figure, swatches({name: colour for name, colour in colours.items() if name in shown}))
    return figure


def _colours(findings: Findings) -> dict[str, str]:
    results = [sweep.results[0] for sweep in findings.sweeps.values()]
    return technology_colours(*(result.study.system for result in results if result and result.study))


def _values(sweep: Sweep) -> list[str]:
    return list(map(spell, sweep.values))


def _axis_name(policy: str) -> str:
    return "$ a tonne" if policy == "tax" else _THETA
