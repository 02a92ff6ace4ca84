"""The page of several pathways."""

from functools import partial

import pandas as pd

from benders_nz.kinds.study.views.figures.side_by_side import Results
from benders_nz.kinds.study.views.labels import all_labelled
from benders_nz.kinds.study.views.pathway_tables import averaging, first_decisions, span, with_shortage
from benders_nz.kinds.study.views.report.cautions import shared_storage_rules
from benders_nz.kinds.study.views.report.differences import differences_section
from benders_nz.results.headlines import lost_share, share_of_demand
from benders_nz.views.comparability import currencies_differ
from benders_nz.views.report.comparison_page import (
    costs_compare,
    gap_of,
    in_a_unit,
    own_cost,
    side_by_side_page,
    solves_section,
    spread,
    with_statuses,
)
from benders_nz.views.report.page import Answer, Caution, Page, Section, Table
from benders_nz.views.words import NOTHING, cell, dollars, percent, quantity

_AT_MEAN_SIZES = "Each node is run at its mean sizes. Each result's own page names the year that is furthest below."


def pathways_page(results: Results, varied: str | None = None) -> Page:
    answer = _answer(results, with_costs=costs_compare(results, varied), of=varied or "Result")
    return side_by_side_page(results, answer, _sections(results), varied)


def _answer(results: Results, *, with_costs: bool, of: str = "Result") -> Answer:
    summaries = {name: with_shortage(result).summary for name, result in results.items()}
    figures = pd.DataFrame(list(summaries.values()), list(results))
    costs, tonnes, lost = (figures[key].astype(float) for key in ("objective", "total_co2_t", "total_lost_load_mwh"))
    shares = pd.Series({name: lost_share(summary) for name, summary in summaries.items()})[lost.notna()]
    horizons = pd.Series(list(map(span, figures.first_year, figures.last_year)), figures.index)
    terms = {"Years": horizons, "Discount rate": figures.discount_rate.map(percent)}
    columns = {title: own for title, own in terms.items() if own.nunique() > 1}

    sentences = [spread("Lost load", shares, _of_demand)] if shares.any() else []
    if columns:
        sentences.append(f"Their present values cannot be compared: they differ in {' and '.join(columns).lower()}.")
    elif with_costs and costs.count():
        sentences.append(spread("The present value of all costs", costs.dropna(), dollars))
    if tonnes.count() and "Years" not in columns:
        sentences.append(spread("CO2 over all the years", tonnes.dropna(), partial(quantity, base="t")))

    columns |= in_a_unit("Lost load", lost, "MWh")
    if shares.any():
        parts = shares.map(lambda share: _of_demand(share).removesuffix(" of demand"))
        columns["Lost, of demand"] = parts.reindex(figures.index, fill_value=NOTHING)
    if currencies_differ(results):
        columns["Present value"] = pd.Series({name: own_cost(result, "objective") for name, result in results.items()})
    else:
        columns |= in_a_unit("Present value", costs, "$")
    columns |= in_a_unit("CO2", tonnes, "t")
    rows = [[name, *(column[name] for column in columns.values()), gap_of(result)] for name, result in results.items()]
    caption = "Expectations, over all the years. A present value includes lost load, at its value, and any taxes."
    table = Table("The main figures", [of, *columns, "Proven gap"], rows, caption=caption)
    cautions = [Caution(words[0], _AT_MEAN_SIZES) for words in map(averaging, results.values()) if words]
    answer = Answer(sentences, tables=[table], cautions=cautions[:1], assumptions=shared_storage_rules(results))
    return with_statuses(answer, results)


def _of_demand(share: float) -> str:
    return share_of_demand(share) if share else "none"


def _sections(results: Results) -> list[Section]:
    decisions = first_decisions(all_labelled(results)).itertuples(index=False)
    now = [[*map(str, x[:5]), *map(cell, x[5:])] for x in decisions]
    first = Table("What each commits to now", ["Decision", "Of", "Region", "From", "Unit", *results], now, 5)
    finding = "" if now else "None builds or retires anything now."
    return [Section("First decisions", finding, [first]), solves_section(results), differences_section(results)]
