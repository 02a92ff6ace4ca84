"""The page of several results."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.kinds.study.views.figures import side_by_side
from benders_nz.kinds.study.views.figures.side_by_side import Results, having
from benders_nz.kinds.study.views.labels import all_labelled
from benders_nz.kinds.study.views.margins import built_lines
from benders_nz.kinds.study.views.report import across
from benders_nz.kinds.study.views.report.cautions import plain_notes, shared_cautions, shared_storage_rules
from benders_nz.kinds.study.views.report.differences import differences_section, mixes_demand, what_differs
from benders_nz.kinds.study.views.report.hour_sections import shortages_section
from benders_nz.kinds.two_stage.problem_page import first_stage_section
from benders_nz.results.currency import in_currency, signed
from benders_nz.results.headlines import counting, fraction
from benders_nz.results.result import Result
from benders_nz.views.comparability import currencies_differ, demand_of, differing_demands
from benders_nz.views.report.page import Answer, Chart, Page, Section, Table
from benders_nz.views.report.solve_sections import is_given, status_in_words
from benders_nz.views.words import NOTHING, cell, dollars, fitting_unit, gap_in_words, joined, quantity, size_of, value


def studies_page(results: Results, varied: str | None = None) -> Page:
    answer = _answer(results, with_costs=costs_compare(results, varied), of=varied or "Result")
    return side_by_side_page(results, answer, _sections(results), varied)


def problems_page(results: Results, varied: str | None = None) -> Page:
    objectives = pd.Series({name: result.summary["objective"] for name, result in results.items()}, dtype=float)
    sentences = [spread("The objective", objectives.dropna(), value)] if objectives.notna().any() else []
    rows = [
        [name, result.summary["problem"], result.summary["sense"], value(objectives[name]), gap_of(result)]
        for name, result in results.items()
    ]
    table = Table(
        "The main figures", [varied or "Result", "Problem", "Sense", "Objective", "Proven gap"], rows, names=3
    )
    plans = {name: result.plan.set_index("variable").value for name, result in having(results, "plan").items()}
    sections = [first_stage_section(pd.concat(plans, axis=1, sort=False))] if plans else []
    answer = with_statuses(Answer(sentences, tables=[table]), results)
    return side_by_side_page(results, answer, [*sections, solves_section(results)], varied)


def side_by_side_page(results: Results, answer: Answer, sections: list[Section], varied: str | None) -> Page:
    """It opens with what differs between the results, unless a sweep says what it has `varied`."""
    if varied is None:
        answer = replace(answer, sentences=[*what_differs(results), *answer.sentences])
    return Page("Comparison", f"{len(results):,} results side by side", joined(results, most=8), answer, sections)


def costs_compare(results: Results, varied: str | None) -> bool:
    """Whether a sentence may set their costs side by side."""
    return not currencies_differ(results) and (varied is not None or not mixes_demand(results))


def _answer(results: Results, *, with_costs: bool, of: str = "Result") -> Answer:
    results = all_labelled(results)
    figures = pd.DataFrame(
        [result.summary for result in results.values()],
        index=list(results),
        columns=[
            "system_cost",
            "objective",
            "co2_t",
            "lost_load_mwh",
            "carbon_price",
            "cost_per_mwh",
            "renewable_share",
        ],
        dtype=float,
    )
    energy = partial(quantity, base="MWh")
    spreads: list[tuple[str, str, Callable[[float], str]]] = [
        *[("lost_load_mwh", "Expected lost load in a year", energy)] * bool(figures.lost_load_mwh.any()),
        *[("system_cost", "The yearly system cost", dollars)] * with_costs,
        ("co2_t", "Expected CO2", partial(quantity, base="t")),
    ]
    sentences = [spread(words, figures[key].dropna(), spell) for key, words, spell in spreads if figures[key].count()]
    lines = pd.Series({name: built_lines(result).sum() for name, result in having(results, "capacity").items()})
    if lines.any():
        sentences.append(spread("New line capacity", lines, partial(size_of, unit="MW")))
    answer = Answer(sentences, tables=[_main_table(results, figures, of)], cautions=shared_cautions(results))
    return with_statuses(replace(answer, assumptions=shared_storage_rules(results)), results)


def _main_table(results: Results, figures: pd.DataFrame, of: str) -> Table:
    demand = pd.Series({name: demand_of(study_of(result)) for name, result in results.items()})
    columns: dict[str, Any] = {}

    if differing_demands(results):
        columns |= in_a_unit("Demand", demand, "MWh")
    columns |= in_a_unit("Lost load", figures.lost_load_mwh, "MWh")
    if figures.lost_load_mwh.any():
        shares = figures.lost_load_mwh / demand
        columns["Lost, of demand"] = shares.map(lambda x: NOTHING if pd.isna(x) else _small_share(x))
    caption = "Expectations for a year. The system cost includes lost load, at its value."
    if currencies_differ(results):
        columns["System cost"] = {name: own_cost(result, "system_cost") for name, result in results.items()}
    else:
        columns |= in_a_unit("System cost", figures.system_cost, "$")
        if not np.allclose(figures.system_cost, figures.objective, rtol=1e-6, equal_nan=True):
            columns |= in_a_unit("Objective", figures.objective, "$")
            caption += " The objective adds taxes and any risk premium."
        columns[signed("Cost of demand, $/MWh")] = figures.cost_per_mwh.map(partial(cell, decimals=2, zero=True))
        if figures.carbon_price.count():
            columns[signed("Carbon price, $/t")] = figures.carbon_price.map(partial(cell, zero=True))
    columns |= in_a_unit("CO2", figures.co2_t, "t")
    columns["Renewable share"] = figures.renewable_share.map(lambda x: NOTHING if pd.isna(x) else fraction(x))
    fuel = pd.Series({name: (x.summary.get("fuel") or {}).get("generation_mwh") for name, x in results.items()})
    if fuel.any():
        columns |= in_a_unit("From fuel", fuel.astype(float), "MWh")
    if counted := max((counting(result.summary) for result in results.values()), key=len):
        caption += f" The renewable share is of generation{counted}."
    rows = [[name, *(column[name] for column in columns.values()), gap_of(result)] for name, result in results.items()]
    return Table("The main figures", [of, *columns, "Proven gap"], rows, caption=caption)


def in_a_unit(title: str, numbers: pd.Series, base: str) -> dict[str, pd.Series]:
    """A column of a table, under a heading that has its unit."""
    unit = fitting_unit(base, numbers)
    return {f"{title}, {unit.name}": numbers.map(partial(cell, unit=unit, zero=True))}


def _small_share(share: float) -> str:
    return "<0.001%" if 0 < share < 1e-5 else f"{share:.3%}" if share else "0%"


def own_cost(result: Result, key: str) -> str:
    """In the result's own currency, with its name."""
    if (cost := result.summary[key]) is None:
        return NOTHING
    with in_currency(result.summary):
        return dollars(cost) + (f" ({named})" if (named := result.summary.get("currency")) else "")


def spread(subject: str, numbers: pd.Series, spell: Callable[[float], str]) -> str:
    least, most = spell(numbers.min()), spell(numbers.max())
    if least == most:
        return f"{subject} is {most} ({joined(numbers.index)})."
    return f"{subject} runs from {least} ({numbers.idxmin()}) to {most} ({numbers.idxmax()})."


def gap_of(result: Result) -> str:
    return "given plan" if is_given(result) else gap_in_words(result.summary["gap"])


def with_statuses(answer: Answer, results: Results) -> Answer:
    """Add what a reader must know of each result. A note that all of them have is given once."""
    summaries = {name: result.summary for name, result in results.items()}
    causes = [
        f"{name}: {status_in_words(results[name])}"
        + (f". These cannot all hold: {'; '.join(summary['conflict'])}" if summary.get("conflict") else "")
        for name, summary in summaries.items()
        if summary["status"] != "optimal"
    ]
    holders: dict[str, list[str]] = {}
    for name, result in results.items():
        for note in plain_notes(result):
            holders.setdefault(note, []).append(name)
    notes = [note if len(names) == len(results) else f"{joined(names)}: {note}" for note, names in holders.items()]
    return replace(
        answer, warning="Not every result is a proven optimum." if causes else "", causes=causes, notes=notes
    )


def _sections(results: Results) -> list[Section]:
    inputs = differences_section(results)
    results, sections = all_labelled(results), []
    if having(results, "capacity") and not side_by_side.all_sizes(results).empty:
        chart = Chart(partial(side_by_side.draw_capacities, results), "What each plan builds and retires")
        sections.append(Section("Capacity", blocks=[chart, *across.capacity_tables(results)]))
    if having(results, "costs"):
        caption = "Each result is run under its own weather years and events."
        energy = Chart(partial(side_by_side.draw_energy, results), "Expected output, by technology")
        spreads = Chart(partial(side_by_side.draw_spreads, results), "The range of the years", caption)
        costs = Chart(partial(side_by_side.draw_all_costs, results), "The objective, by part")
        sections += [
            *([] if currencies_differ(results) else [Section("Cost", blocks=[costs])]),
            Section("Energy", blocks=[energy, *across.use_tables(results)]),
            *([Section("Lines", blocks=lines)] if (lines := across.line_tables(results)) else []),
            *filter(None, [shortages_section(results)]),
            Section("Year by year", blocks=[spreads, across.worst_years_table(results)]),
        ]
    return [*sections, solves_section(results), inputs]


def solves_section(results: Results) -> Section:
    rows = []
    for name, result in results.items():
        summary = result.summary
        counts = (cell(summary[key], decimals=0) for key in ("scenarios", "ranks", "iterations"))
        rows.append([name, status_in_words(result), summary["method"], *counts, f"{summary['seconds']:,.2f}"])
    header = ["Result", "Status", "Method", "Scenarios", "Ranks", "Iterations", "Seconds"]
    return Section("Convergence", blocks=[Table("Each solve", header, rows, names=3)])
