"""The page of several results, or of a sweep."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from benders_nz.results.headlines import count, fraction
from benders_nz.results.opening import solved_points
from benders_nz.results.result import Result, study_of
from benders_nz.results.sweep.outcome import Sweep
from benders_nz.views.figures import side_by_side
from benders_nz.views.figures.side_by_side import Results, having
from benders_nz.views.figures.sweep_figure import sweep_figure
from benders_nz.views.labels import all_labelled
from benders_nz.views.margins import built_lines
from benders_nz.views.report import across
from benders_nz.views.report.cautions import plain_notes, shared_cautions
from benders_nz.views.report.differences import differences_section
from benders_nz.views.report.hour_sections import shortages_section
from benders_nz.views.report.page import Answer, Chart, Page, Section, Table
from benders_nz.views.report.problem_page import first_stage_section
from benders_nz.views.report.solve_sections import is_given, status_in_words
from benders_nz.views.words import NOTHING, cell, dollars, fitting_unit, gap_in_words, joined, quantity, size_of, value


def studies_page(results: Results) -> Page:
    return side_by_side_page(results, _answer(results), _sections(results))


def problems_page(results: Results) -> Page:
    objectives = pd.Series({name: result.summary["objective"] for name, result in results.items()}, dtype=float)
    sentences = [spread("The objective", objectives.dropna(), value)] if objectives.notna().any() else []
    rows = [
        [name, result.summary["problem"], result.summary["sense"], value(objectives[name]), gap_of(result)]
        for name, result in results.items()
    ]
    table = Table("The main figures", ["Result", "Problem", "Sense", "Objective", "Proven gap"], rows, names=3)
    plans = {name: result.plan.set_index("variable").value for name, result in having(results, "plan").items()}
    sections = [first_stage_section(pd.concat(plans, axis=1, sort=False))] if plans else []
    answer = with_statuses(Answer(sentences, tables=[table]), results)
    return side_by_side_page(results, answer, [*sections, solves_section(results)])


def sweep_page(sweep: Sweep) -> Page:
    results = solved_points(sweep)
    answer = _answer(results)
    # The key can be long, and is the same in every row and column.
    sections = _sections({label.removeprefix(f"{sweep.key}="): result for label, result in results.items()})
    sections[0] = replace(sections[0], finding=f"From here on, each result goes by its value of {sweep.key}.")
    if missing := [f"{label}: not solved yet" for label in sweep.labels if label not in results]:
        answer = replace(answer, warning="Not every value has a proven optimum.", causes=[*answer.causes, *missing])
    if having(results, "costs"):
        chart = Chart(partial(_draw_sweep, sweep), f"As {sweep.key} changes")
        sections.insert(0, Section("The sweep", blocks=[chart]))
    return Page("Sweep", sweep.name, f"{count(len(sweep.values), 'value')} of {sweep.key}", answer, sections)


def side_by_side_page(results: Results, answer: Answer, sections: list[Section]) -> Page:
    return Page("Comparison", f"{len(results):,} results side by side", joined(results, most=8), answer, sections)


def _draw_sweep(sweep: Sweep) -> Figure:
    """Low enough to share the first printed page with the answer."""
    figure = sweep_figure(sweep)
    figure.set_figheight(0.72 * figure.get_figheight())
    return figure


def _answer(results: Results) -> Answer:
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
    sentences = [
        spread(words, figures[key].dropna(), spell)
        for key, words, spell in (
            ("system_cost", "The yearly system cost", dollars),
            ("co2_t", "Expected CO2", partial(quantity, base="t")),
        )
        if figures[key].notna().any()
    ]
    lines = pd.Series({name: built_lines(result).sum() for name, result in having(results, "capacity").items()})
    if lines.any():
        sentences.append(spread("New line capacity", lines, partial(size_of, unit="MW")))
    money, tonnes = fitting_unit("$", figures.objective), fitting_unit("t", figures.co2_t)
    energy = fitting_unit("MWh", figures.lost_load_mwh)
    columns = {
        f"System cost, {money.name}": figures.system_cost.map(partial(cell, unit=money)),
        f"Objective, {money.name}": figures.objective.map(partial(cell, unit=money)),
        "Cost of demand, $/MWh": figures.cost_per_mwh.map(partial(cell, decimals=2, zero=True)),
        "Renewable share": figures.renewable_share.map(lambda x: NOTHING if pd.isna(x) else fraction(x)),
        f"CO2, {tonnes.name}": figures.co2_t.map(partial(cell, unit=tonnes, zero=True)),
        f"Lost load, {energy.name}": figures.lost_load_mwh.map(partial(cell, unit=energy, zero=True)),
        "Carbon price, $/t": figures.carbon_price.map(partial(cell, zero=True)),
    }
    rows = [[name, *(column[name] for column in columns.values()), gap_of(result)] for name, result in results.items()]
    caption = "Expectations for a year. The objective adds taxes and any risk premium to the system cost."
    table = Table("The main figures", ["Result", *columns, "Proven gap"], rows, caption=caption)
    return with_statuses(Answer(sentences, tables=[table], cautions=shared_cautions(results)), results)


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
    inputs = differences_section({name: study_of(result) for name, result in results.items()})
    results, sections = all_labelled(results), []
    if having(results, "capacity") and not side_by_side.all_sizes(results).empty:
        chart = Chart(partial(side_by_side.draw_capacities, results), "What each plan builds and retires")
        sections.append(Section("Capacity", blocks=[chart, *across.capacity_tables(results)]))
    if having(results, "costs"):
        caption = "Each result is run under its own weather years and events."
        energy = Chart(partial(side_by_side.draw_energy, results), "Expected output, by technology")
        spreads = Chart(partial(side_by_side.draw_spreads, results), "The range of the years", caption)
        sections += [
            Section("Cost", blocks=[Chart(partial(side_by_side.draw_all_costs, results), "The objective, by part")]),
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
