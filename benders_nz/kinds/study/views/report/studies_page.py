"""The page of several studies, or of several pathways."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from benders_nz.kinds.study.views.figures import side_by_side
from benders_nz.kinds.study.views.labels import all_labelled
from benders_nz.kinds.study.views.pathway_tables import are_pathways, first_decisions_table, span, with_shortage
from benders_nz.kinds.study.views.report import across
from benders_nz.kinds.study.views.report.cautions import shared_cautions, shared_storage_rules
from benders_nz.kinds.study.views.report.differences import differences_section, input_facts, mixes_demand, what_differs
from benders_nz.kinds.study.views.report.hour_sections import shortages_section
from benders_nz.kinds.study.views.use_tables import built_lines
from benders_nz.results.currency import in_currency, signed
from benders_nz.results.headlines import counting, lost_share
from benders_nz.results.words import NOTHING, cell, dollars, fraction, percent, quantity, share_of_demand, size_of
from benders_nz.views.comparability import Results, currencies_differ, demand_of, differing_demands, having
from benders_nz.views.report.comparison_page import main_figures, side_by_side_page, spread
from benders_nz.views.report.page import Answer, Page
from benders_nz.views.sections import Chart, Section, in_a_unit

_Columns = dict[str, pd.Series]
_energy, _tonnes = partial(quantity, base="MWh"), partial(quantity, base="t")


def studies_page(results: Results, varied: str | None = None) -> Page:
    shown = all_labelled({name: with_shortage(result) for name, result in results.items()})
    keys = ["system_cost", "objective", "carbon_price", "cost_per_mwh", "renewable_share"]
    totals = [f"{'total_' * are_pathways(results)}{key}" for key in ("co2_t", "lost_load_mwh")]
    figures = pd.DataFrame([result.summary for result in shown.values()], list(shown), [*keys, *totals], dtype=float)
    figures.columns = [*keys, "co2_t", "lost_load_mwh"]
    facts = input_facts(results)
    # Where demand differs and so does something else, a difference in cost would be put down to the wrong cause.
    with_costs = not currencies_differ(results) and (varied is not None or not mixes_demand(facts))
    sentences, columns, caption = (_of_pathways if are_pathways(results) else _of_years)(shown, figures, with_costs)
    sentences = sentences if varied else [*what_differs(results, facts), *sentences]
    table = main_figures(shown, varied, columns, caption)
    answer = Answer(sentences, tables=[table], cautions=shared_cautions(shown), assumptions=shared_storage_rules(shown))
    page = side_by_side_page(shown, answer, _sections(shown))
    return replace(page, sections=[*page.sections, differences_section(facts)], colours=side_by_side.colours_of(shown))


def _of_years(results: Results, figures: pd.DataFrame, with_costs: bool) -> tuple[list[str], _Columns, str]:
    """The sentences, and the columns and caption of the main table, for studies of one year."""
    lines = pd.Series({name: built_lines(result).sum() for name, result in having(results, "capacity").items()})
    sentences = [
        *spread("Expected lost load in a year", figures.lost_load_mwh, _energy) * bool(figures.lost_load_mwh.any()),
        *spread("The yearly system cost", figures.system_cost, dollars) * with_costs,
        *spread("Expected CO2", figures.co2_t, _tonnes),
        *spread("New line capacity", lines, partial(size_of, unit="MW")) * bool(lines.any()),
    ]
    demand = pd.Series({name: demand_of(result) for name, result in results.items()})
    columns = in_a_unit("Demand", demand, "MWh") if differing_demands(results) else {}
    columns |= _lost_load_columns(figures.lost_load_mwh, figures.lost_load_mwh / demand)
    columns |= _cost_column("System cost", results, figures.system_cost)
    caption = "Expectations for a year. The system cost includes lost load, at its value."
    if not currencies_differ(results):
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
    return sentences, columns, caption


def _of_pathways(results: Results, figures: pd.DataFrame, with_costs: bool) -> tuple[list[str], _Columns, str]:
    """The sentences, and the columns and caption of the main table, for pathways."""
    summaries = pd.DataFrame([result.summary for result in results.values()], figures.index)
    shares = pd.Series({name: lost_share(x.summary) for name, x in results.items()}).where(
        figures.lost_load_mwh.notna()
    )
    horizons = summaries.first_year.combine(summaries.last_year, span)
    terms = {"Years": horizons, "Discount rate": summaries.discount_rate.map(percent)}
    columns = {title: own for title, own in terms.items() if own.nunique() > 1}
    sentences = spread("Lost load", shares, lambda x: share_of_demand(x) if x else "none") if shares.any() else []
    if columns:
        sentences.append(f"Their present values cannot be compared: they differ in {' and '.join(columns).lower()}.")
    elif with_costs:
        sentences += spread("The present value of all costs", figures.objective, dollars)
    if "Years" not in columns:
        sentences += spread("CO2 over all the years", figures.co2_t, _tonnes)
    columns |= _lost_load_columns(figures.lost_load_mwh, shares)
    columns |= _cost_column("Present value", results, figures.objective) | in_a_unit("CO2", figures.co2_t, "t")
    caption = "Expectations, over all the years. A present value includes lost load, at its value, and any taxes."
    return sentences, columns, caption


def _lost_load_columns(lost: pd.Series, shares: pd.Series) -> _Columns:
    def of_demand(share: float) -> str:
        return NOTHING if pd.isna(share) else share_of_demand(share).removesuffix(" of demand") if share else "0%"

    return in_a_unit("Lost load", lost, "MWh") | ({"Lost, of demand": shares.map(of_demand)} if lost.any() else {})


def _cost_column(title: str, results: Results, costs: pd.Series) -> _Columns:
    """If the currencies differ, each cell has its own, with the currency's name."""
    if not currencies_differ(results):
        return in_a_unit(title, costs, "$")
    cells = pd.Series(NOTHING, costs.index)
    for name, cost in costs.dropna().items():
        with in_currency(summary := results[name].summary):
            cells[name] = dollars(cost) + (f" ({named})" if (named := summary.get("currency")) else "")
    return {title: cells}


def _sections(results: Results) -> list[Section]:
    if are_pathways(results):
        now = replace(first_decisions_table(results), title="What each commits to now")
        return [Section("First decisions", "" if now.rows else "None builds or retires anything now.", [now])]
    sections = []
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
    return sections
