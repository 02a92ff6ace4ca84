"""What `evaluate`, `assess` and `ranges` add to a page."""

import math
from dataclasses import replace
from functools import partial

from benders_nz.kinds.study.results.capacities import SMALLEST_SIZE
from benders_nz.kinds.study.results.worst_years import ranking
from benders_nz.kinds.study.views.figures.builds import draw_ranges
from benders_nz.kinds.study.views.figures.by_year import MEASURES
from benders_nz.kinds.study.views.in_hours import OPERATIONS
from benders_nz.results.headlines import AT_SHADOW_PRICES, lost_share, terms_of
from benders_nz.results.result import Result
from benders_nz.views import words
from benders_nz.views.analysis_words import interval_caution, opening, worth_rows
from benders_nz.views.report.page import Answer, Chart, Section, Table
from benders_nz.views.report.solve_sections import bound_in_words

_MUCH_LOST_LOAD = 1e-5
"""From this share of demand on, the optimum's lost load comes before what was asked."""


def with_analysis(answer: Answer, result: Result) -> Answer:
    """With what was asked before what a plain solve would say."""
    if not (sentences := opening(result)):
        return answer
    if "distribution" in result.tables:
        if "needs_lost_load" in result.summary["verdicts"]:
            proviso = "" if result.summary["status"] == "optimal" else f" {answer.warning}"
            answer = replace(answer, warning=sentences[0] + proviso)
        # The warning or the box on lost load has said in how many years it is lost.
        rest = [sentence for sentence in sentences if not sentence.startswith("Load is lost")]
        both = [*answer.sentences, *rest] if answer.shortage else [*rest, *answer.sentences]
        return replace(answer, sentences=both)
    answer = replace(answer, sentences=sentences, assumptions=[*answer.sentences, *answer.assumptions])
    if lost_share(result.summary) >= _MUCH_LOST_LOAD or not answer.shortage:
        return answer
    return replace(answer, shortage=(), notes=[" ".join(text for _, text in answer.shortage), *answer.notes])


def trust_sections(result: Result, colours: words.Colours) -> list[Section]:
    """They come first, being what was asked."""
    sections = {
        "distribution": partial(_distribution_section, result),
        "worth": partial(_worth_section, result),
        "ranges": partial(_ranges_section, result, colours),
    }
    return [make() for table, make in sections.items() if table in result.tables]


def _distribution_section(result: Result) -> Section:
    spread = result.distribution
    units = {column: words.fitting_unit(base, spread[column]) for column, (_, base) in MEASURES.items()}
    both_ways = spread.operation.nunique() > 1
    tables = []
    for operation, statistics in spread.groupby("operation", sort=False):
        rows = [
            [
                f"{MEASURES[column][0]}, {unit.name}",
                *(words.cell(figure, unit, zero=True) for figure in statistics[column]),
            ]
            for column, unit in units.items()
        ]
        title = words.capitalised(OPERATIONS[operation]) if both_ways else "Over the years"
        tables.append(Table(title, ["In a year", *statistics.statistic.str.capitalize()], rows))
    worst = result.years.loc[ranking(result.years).idxmax()]
    cost, co2 = words.dollars(worst.total_cost_dollars), words.quantity(worst.co2_t, "t")
    finding = f"The worst year is {worst.year}, which costs {cost} and emits {co2} of CO2."
    if AT_SHADOW_PRICES in result.years:
        finding += " Years are ranked with the limits at their shadow prices, which the costs here leave out."
    if both_ways:
        finding += (
            " The plan is run in two ways: keeping the limits even if load is lost, as in the rest of this page, and "
            "with supply first, which exceeds a limit instead."
        )
    return Section("How the plan fares", finding, tables)


def _worth_section(result: Result) -> Section:
    summary, terms = result.summary, terms_of(result.summary)
    header = ["", terms.period.capitalize() or "Objective"]

    def spell(number: float | None) -> str:
        return words.NOTHING if number is None else words.dollars(number) if terms.currency else words.value(number)

    rows = [(words.capitalised(label), spell(number)) for label, number in worth_rows(result).items()]
    caption = (
        "Wait and see knows the scenario before it plans. The stochastic plan is the best for all the scenarios "
        "together. The mean-value plan is the best for their mean, and is then run in the real ones."
    )
    tables = [Table("What the uncertainty is worth", header, rows, caption=caption)]
    if interval := summary["interval"]:
        ends = {
            f"The {'given' if interval['given_plan'] else 'stochastic'} plan's gap is at most": "gap_at_most",
            "The true optimum is at least": "optimum_at_least",
            "The true optimum is at most": "optimum_at_most",
        }
        rows = [
            (label, "no bound" if interval[key] is None else bound_in_words(result, interval[key], up="most" in key))
            for label, key in ends.items()
        ]
        title = f"With {words.percent(interval['confidence'])} confidence"
        caption = (
            f"From {interval['replications']:,} samples of {interval['sample']:,} draws. {interval_caution(result)}"
        )
        tables.append(Table(title, header, rows, caption=caption.rstrip()))
    return Section("Uncertainty", blocks=tables)


def _ranges_section(result: Result, colours: words.Colours) -> Section:
    summary, ranges = result.summary, result.ranges
    rows = []
    for row in ranges.itertuples():
        sizes = [words.cell(size, zero=True) for size in (row.least, row.optimal, row.most)]
        if row.most_bound == math.inf:
            sizes[-1] = "no end found"
        rows.append([row.technology, row.unit, *sizes, words.proven_range(row.least_bound, row.most_bound)])
    header = ["Technology", "Unit", "Least", "At the optimum", "Most", "No such plan is outside"]
    blocks: list[Chart | Table] = [Table("Capacity in service", header, rows, names=2, colours=colours)]
    if (ranges.most >= SMALLEST_SIZE).any():
        caption = "Each end is a plan of its own: the ends of different technologies cannot be combined."
        blocks.insert(0, Chart(partial(draw_ranges, result), "The least and the most of each technology", caption))
    slack, budget = words.percent(summary["slack"]), words.dollars(summary["budget"])
    finding = f"These plans are within {slack} of the optimum, at up to {budget} a year."
    return Section("Near-optimal plans", finding, blocks)
