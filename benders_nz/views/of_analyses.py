"""What `evaluate`, `assess` and `ranges` show in a terminal."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any

from pandas import DataFrame

from benders_nz.kinds.study.results.infeasibility import describe_limit
from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.kinds.study.results.totals import MEASURES
from benders_nz.kinds.study.results.worst_years import ranking
from benders_nz.kinds.study.views import of_pathway
from benders_nz.kinds.study.views.in_hours import OPERATIONS
from benders_nz.kinds.study.views.of_study import show_plan
from benders_nz.kinds.study.views.terminal.hourly import show_shortages, show_steps
from benders_nz.results.currency import in_currency, signed
from benders_nz.results.headlines import AT_SHADOW_PRICES, amount, money, precise, price, terms_of
from benders_nz.results.result import Result
from benders_nz.views.analysis_words import interval_caution, opening, worth_rows
from benders_nz.views.terminal.layout import print_paragraphs, print_table
from benders_nz.views.terminal.solved import show_heading, show_summary
from benders_nz.views.words import proven_range

_HEADINGS = ("total cost, $", "CO2, t", "lost load, MWh")
_VERDICTS = {
    "holds": "holds",
    "needs_lost_load": "HOLDS ONLY BY LOST LOAD",
    "broken": "BROKEN",
    "unknown": "no verdict, as the run stopped early",
}
_INTERVAL = {
    "gap_at_most": "the {} plan's gap is at most",
    "optimum_at_least": "the true optimum is at least",
    "optimum_at_most": "and at most",
}


def _analysis(show: Callable[[Result], None]) -> Callable[[Result], None]:
    """Put the answer first, and write money in the study's currency. A pathway has views of its own."""

    @wraps(show)
    def headed(result: Result) -> None:
        if "pathway" in result.summary:
            of_pathway.show_result(result)
            return
        with in_currency(result.summary):
            print_paragraphs("", opening(result))
            show_heading(result.summary)
            show(result)

    return headed


@_analysis
def show_evaluation(result: Result) -> None:
    summary = result.summary
    show_steps(result)
    if "distribution" in result.tables:
        show_plan(result)
        for operation, rows in result.distribution.groupby("operation", sort=False):
            title = f"Over the years, {OPERATIONS[operation]}" if summary["supply_first"] else "Over the years"
            if operation == "supply_first":
                _show_years(title, rows, result.supply_first_years, summary["supply_first"]["worst_years"])
            else:
                _show_years(title, rows, result.years, summary["worst_years"])
        show_shortages(result)
        _show_verdicts(result)
    show_summary(result)


@_analysis
def show_assessment(result: Result) -> None:
    summary, terms = result.summary, terms_of(result.summary)
    if "worth" in result.tables:
        rows = [
            (label, _figure(number), _share(number, summary) if label.startswith("value") else "")
            for label, number in worth_rows(result).items()
        ]
        unit = terms.currency and signed(f", $ {terms.period}")
        print_table(f"What the uncertainty is worth{unit}", [], rows)
    if interval := summary["interval"]:
        whose = "given" if interval["given_plan"] else "stochastic"
        rows = [
            (label.format(whose), _figure(interval[key]), _share(interval[key], summary) if "gap" in key else "")
            for key, label in _INTERVAL.items()
        ]
        drawn = f"{interval['replications']} samples of {interval['sample']:,} {terms.draws}"
        print_table(f"With {100 * interval['confidence']:g}% confidence, from {drawn}", [], rows)
        print_paragraphs("", [*filter(None, [interval_caution(result)])])
    show_summary(result)


@_analysis
def show_ranges(result: Result) -> None:
    summary = result.summary
    if "ranges" in result.tables:
        rows = []
        for row in result.ranges.itertuples():
            sizes = [f"{size:,.1f}" for size in (row.least, row.optimal, row.most)]
            if row.most_bound == math.inf:
                sizes[-1] = "no end found"
            rows.append([row.technology, row.unit, *sizes, proven_range(row.least_bound, row.most_bound)])
        budget = f"within {100 * summary['slack']:g}% of the optimum, or {money(summary['budget'])} a year"
        title = f"Capacity kept by plans {budget}"
        print_table(title, ["technology", "unit", "least", "optimal", "most", "proven within"], rows, names=2)
    show_summary(result)


def show_analysis(result: Result) -> None:
    {"evaluate": show_evaluation, "assess": show_assessment, "ranges": show_ranges}[result.summary["analysis"]](result)


def _figure(number: float | None) -> str:
    return "-" if number is None or not math.isfinite(number) else precise(number)


def _share(number: float | None, summary: dict[str, Any]) -> str:
    return "" if number is None or not summary["objective"] else f"{number / abs(summary['objective']):.2%}"


def _show_years(title: str, distribution: DataFrame, years: DataFrame, worst: dict[str, list[str]]) -> None:
    columns = list(MEASURES.values())
    rows = [[name, *map(amount, figures)] for name, *figures in distribution[["statistic", *columns]].to_numpy()]
    named = years[years.year.isin([year for names in worst.values() for year in names])]
    if len(years) > 1 and len(named):
        worst_first = named.loc[ranking(named).sort_values(ascending=False).index, ["year", *columns]].to_numpy()
        title += ", ranked with limits at their shadow prices" * (AT_SHADOW_PRICES in years)
        rows += [[""], ["worst years"], *([f"  {year}", *map(amount, figures)] for year, *figures in worst_first)]
    print_table(title, ["", *map(signed, _HEADINGS)], rows)


def _show_verdicts(result: Result) -> None:
    rows = []
    for row in result.limits.itertuples():
        shadow = row.shadow_price_dollars_per_unit
        priced = f", at {price(shadow)}/{row.unit}" if shadow and not math.isnan(shadow) else ""
        verdict = f"  {_VERDICTS[row.verdict]}: {amount(row.value)} {row.unit}{priced}"
        rows += [[describe_limit(row.limit, study_of(result))], [verdict]]
    if rows:
        print_table("Limits", [], rows)
