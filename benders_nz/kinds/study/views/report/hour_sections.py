"""The sections that only a series study has."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from benders_nz.kinds.study.views.figures import duration, week
from benders_nz.kinds.study.views.figures.lost_load import draw_lost_load
from benders_nz.kinds.study.views.figures.supply_stack import total_power
from benders_nz.kinds.study.views.in_hours import moment, shortages, spells_table, steps_in_words
from benders_nz.results.currency import signed
from benders_nz.results.result import Result
from benders_nz.results.words import cell, fitting_unit, hours_in_words, quantity, short
from benders_nz.views.sections import Chart, Section, Table

_WORST_SPELLS = 10


def lost_load_section(result: Result) -> Section | None:
    runs = shortages(result)
    if runs[0].spells.empty:
        return None
    worst = runs[0].worst(1).iloc[0]
    finding = (
        f"The worst spell starts on {moment(worst.start)} in weather year {worst.year}, lasts "
        f"{hours_in_words(worst.hours)}, and loses {quantity(worst.lost_load_mwh, 'MWh')}."
    )
    caption = (
        "The bars are expectations, and a step counts where it starts. A spell is an unbroken run of steps in which "
        "any region loses load. Where water or a limit is what runs short, other hours of the same season could be "
        "cut at the same cost."
    )
    chart = Chart(partial(draw_lost_load, result), "When load is lost", caption)
    return Section("Lost load", finding, [chart, *(spells_table(result, run, _WORST_SPELLS) for run in runs)])


def hardest_week_section(result: Result) -> Section:
    steps, (run, *_) = result.hardest_week, shortages(result)
    lost = (steps.power_mw * steps.hours)[steps.activity == "lost_load"].sum()
    peak = total_power(steps, ["start"], "demand")[""].max()
    why = "No week loses load, and this one has the highest net load."
    if not run.spells.empty:
        why = f"It loses {quantity(lost, 'MWh')}, and no week loses more."
    finding = f"It runs {week.week_in_words(result)}. {why} Demand reaches {short(peak)} MW."
    caption = "For the whole system. Any charging, pumping or spill is below zero, and each tick is at midnight."
    charts = [Chart(partial(week.draw_hardest_week, result), run.titled("Dispatch in each step"), caption)]
    if not result.hardest_week_levels.empty:
        caption = (
            "At the end of each step. A battery that fills within a day ends each season as it began, so its level may "
            "jump where one starts."
        )
        charts.append(Chart(partial(week.draw_batteries, result), "Energy in the batteries", caption))
    return Section("The hardest week", finding, charts)


def load_duration_chart(result: Result) -> Chart:
    caption = "Every step of every scenario, by its probability."
    if duration.has_net_load(result):
        caption += (
            " Net load is demand less all that the generators with a series, such as wind and sun, could give. Each "
            "curve is sorted by itself."
        )
    return Chart(partial(duration.draw_load_duration, result), "The load-duration curve", caption)


def price_duration_blocks(result: Result, means: pd.Series) -> list[Chart | Table]:
    rows = []
    for region, curve in result.price_duration.dropna().groupby("region", sort=False):
        prices = curve.price_dollars_per_mwh
        median = prices[(curve.hours - curve.hours.max() / 2).abs().idxmin()]
        figures = (means[region], prices.min(), median, prices.max())
        rows.append([region, *(cell(figure, decimals=2, zero=True) for figure in figures)])
    caption = "The cost of one more MWh of demand, with carbon and scarcity, in every step of every scenario."
    return [
        Chart(partial(duration.draw_price_duration, result), "The price-duration curve", caption),
        Table(
            signed("Prices, in $/MWh"), ["Region", "Mean over the hours", "Lowest step", "Median", "Highest step"], rows
        ),
    ]


def shortages_section(results: Mapping[str, Result]) -> Section | None:
    """Compare the lost load of the results that are in hours, if there are any."""
    runs = [(run.titled(name), run) for name, result in results.items() for run in shortages(result)]
    if not runs:
        return None
    unit = fitting_unit("MWh", (run.mwh for _, run in runs))
    keys = ("lost_load_hours", "lost_load_spells", "longest_spell_hours")
    rows = [
        [name, steps_in_words(run.in_hours), cell(run.mwh, unit, zero=True)]
        + [cell(run.in_hours[key], zero=True) for key in keys]
        for name, run in runs
    ]
    header = ["Result", "A year has", f"Lost, {unit.name}", "Hours", "Spells", "Longest spell, hours"]
    caption = "Expectations for a year, but for the longest spell, which is that of any scenario."
    return Section("Lost load", blocks=[Table("In hours", header, rows, names=2, caption=caption)])
