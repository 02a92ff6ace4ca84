"""The page of a sweep: its points side by side, after what was varied and the sweep's own figure."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from benders_nz.kinds.opening import named_points
from benders_nz.results.headlines import count
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.views.comparability import currencies_differ, differing_demands
from benders_nz.views.figures.sweep_figure import sweep_figure
from benders_nz.views.report.comparison_page import spread
from benders_nz.views.report.page import Chart, Page, Section
from benders_nz.views.words import joined, quantity


def sweep_page(sweep: Sweep, comparison_page: Callable[..., Page]) -> Page:
    results, name = named_points(sweep), sweep.words.name
    page = comparison_page(results, varied=sweep.words.title)
    answer, sections = page.answer, list(page.sections)
    if any("costs" in result.tables for result in results.values()):
        sections.insert(0, Section("The sweep", blocks=[Chart(partial(_draw_sweep, sweep), f"By the {name}")]))
    values = joined(sweep.value_names, most=5, by="; " if any(", " in x for x in sweep.value_names) else ", ")
    if sweep.is_numeric and len(sweep.values) > 2:
        values = f"from {sweep.words.of(min(sweep.values))} to {sweep.words.of(max(sweep.values))}"
    sentences = [f"These plans differ in the {name}: {values}.", "That value stands in brackets after each figure."]
    if currencies_differ(results):
        sentences.append("Their currencies differ, and nothing is converted, so their costs are not compared here.")
    elif demands := differing_demands(results):
        yearly = spread("Yearly demand", pd.Series(demands), partial(quantity, base="MWh"))
        sentences += [yearly, "Total costs differ with it."]
    answer = replace(answer, sentences=[*sentences, *answer.sentences])
    if missing := [f"{value}: not solved yet" for value in sweep.value_names if value not in results]:
        answer = replace(answer, warning="Not every value has a proven optimum.", causes=[*answer.causes, *missing])
    return Page("Sweep", sweep.name, f"{count(len(sweep.values), 'value')} of the {name}", answer, sections)


def _draw_sweep(sweep: Sweep) -> Figure:
    """Low enough to share the first printed page with the answer."""
    figure = sweep_figure(sweep)
    figure.set_figheight(0.72 * figure.get_figheight())
    return figure
