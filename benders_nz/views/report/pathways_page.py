"""The page of several pathways, or of a sweep of one."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import pandas as pd

from benders_nz.results.headlines import count
from benders_nz.results.opening import solved_points
from benders_nz.results.result import Result
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.views.figures.sweep_figure import sweep_figure
from benders_nz.views.labels import all_labelled
from benders_nz.views.pathway_tables import first_decisions
from benders_nz.views.report.comparison_page import gap_of, side_by_side_page, solves_section, spread, with_statuses
from benders_nz.views.report.page import Answer, Chart, Page, Section, Table
from benders_nz.views.words import cell, dollars, fitting_unit

_FIGURES = {
    "objective": ("Present value", "$"),
    "total_co2_t": ("CO2", "t"),
    "total_lost_load_mwh": ("Lost load", "MWh"),
}


def pathways_page(results: Mapping[str, Result]) -> Page:
    figures = pd.DataFrame([r.summary for r in results.values()], list(results), list(_FIGURES), dtype=float)
    units = {key: fitting_unit(base, figures[key]) for key, (_, base) in _FIGURES.items()}
    header = ["Result", *(f"{title}, {units[key].name}" for key, (title, _) in _FIGURES.items()), "Proven gap"]
    rows = [
        [name, *(cell(figures.loc[name, key], unit, zero=True) for key, unit in units.items()), gap_of(result)]
        for name, result in results.items()
    ]
    table = Table("The main figures", header, rows, caption="Expectations, over all the years of each pathway.")
    sentences = [spread("The present value", costs, dollars)] if len(costs := figures.objective.dropna()) else []
    now = [
        [*map(str, x[:5]), *map(cell, x[5:])] for x in first_decisions(all_labelled(results)).itertuples(index=False)
    ]
    first = Table("What each commits to now", ["Decision", "Of", "Region", "From", "Unit", *results], now, 5)
    sections = [Section("First decisions", "" if now else "None builds or retires anything now.", [first])]
    return side_by_side_page(
        results, with_statuses(Answer(sentences, tables=[table]), results), [*sections, solves_section(results)]
    )


def pathway_sweep_page(sweep: Sweep) -> Page:
    results = solved_points(sweep)
    page = pathways_page({label.removeprefix(f"{sweep.key}="): result for label, result in results.items()})
    answer, sections = page.answer, list(page.sections)
    if missing := [f"{label}: not solved yet" for label in sweep.labels if label not in results]:
        answer = replace(answer, warning="Not every value has a proven optimum.", causes=[*answer.causes, *missing])
    if any("costs" in result.tables for result in results.values()):
        sections.insert(
            0, Section("The sweep", blocks=[Chart(partial(sweep_figure, sweep), f"As {sweep.key} changes")])
        )
    return Page(
        "Sweep of a pathway", sweep.name, f"{count(len(sweep.values), 'value')} of {sweep.key}", answer, sections
    )
