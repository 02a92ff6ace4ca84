"""What a study adds to the views of `evaluate`, `assess` and `ranges`: lost load, limits, and the worth of waiting."""

import math
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from benders_nz.kinds.study.results.shadow_prices import UNITS
from benders_nz.kinds.study.results.study_keys import limit_name
from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.kinds.study.results.totals import MEASURES
from benders_nz.kinds.study.results.worst_years import ranking
from benders_nz.kinds.study.views.in_hours import OPERATIONS
from benders_nz.results.headlines import AT_SHADOW_PRICES
from benders_nz.results.result import Result
from benders_nz.results.words import NOTHING, dollars, joined, priced, quantity, share, share_of_demand
from benders_nz.text import quoted
from benders_nz.views import analysis_views, assessment_view, evaluation_view, ranges_view
from benders_nz.views.analysis_views import AnalysisView
from benders_nz.views.evaluation_view import measures_table
from benders_nz.views.sections import FEW_ROWS, Section, Table, in_a_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MUCH_SHUTDOWN = 1e-4
"""As a share of demand."""
_NOTICEABLE = 0.01
"""Less than this share of a saving is not worth a sentence."""
_RIVALS = {
    "one_plan": ("value_of_waiting", "one plan for all futures"),
    "mean_future": ("vss", "the mean future's plan"),
}
_PLANS = {
    "perfect_foresight": "Perfect foresight",
    "pathway": "This pathway, which waits and adapts",
    "mean_future_then_adapt": "The mean future's first orders, and then adapt",
    "one_plan": "One plan for all futures",
    "mean_future": "The mean future's plan, to the end",
}


def _how_it_fares(result: Result) -> list[str]:
    if "costs" not in result.tables:
        return []
    if "pathway" in result.summary:
        lost, when, faults = result.summary["total_lost_load_mwh"], "over all the years", _verdict_sentences(result)
    else:
        lost, when = result.summary["lost_load_mwh"], "a year"
        faults = [*_loss_sentences(result), *_shutdown_sentences(result)]
    loses = f"{quantity(lost, 'MWh')} of load {when}" if round(lost, 3) else "no load"
    return faults or [f"The plan loses {loses}."]


def _verdict_sentences(result: Result) -> list[str]:
    outcomes = {"broken": "is broken", "needs_lost_load": "holds only by shedding load"}
    return [
        f"Limit {number} {outcomes[verdict]} at {joined(map(quoted, rows.node), 3)}."
        for (verdict, number), rows in result.limits.groupby(["verdict", "limit"])
        if verdict in outcomes
    ]


def _loss_sentences(result: Result) -> list[str]:
    lossy, years = (result.years.lost_load_mwh > 0).sum(), len(result.years)
    shed = [limit_name(x.limit, study_of(result)) for x in result.limits.itertuples() if x.verdict == "needs_lost_load"]
    if not lossy or (years == 1 and not shed):
        return []
    sentence = f"Load is lost in {lossy:,} of {years:,} years" if years > 1 else "Load is lost"
    if shed:
        limits = joined(f"the {name}" for name in shed)
        sentence += f", and {limits} hold{'' if shed[1:] else 's'} only by shedding load"
    return [f"{sentence}."]


def _shutdown_sentences(result: Result) -> list[str]:
    """Warn of much demand response: a plan can avoid lost load, and keep its limits, by closing industry."""
    study = study_of(result)
    closing = {plant.technology for plant in study.system.plants if plant.kind == "demand_response"}
    mwh = result.emissions.energy_mwh[result.emissions.technology.isin(closing)].sum()
    if mwh <= _MUCH_SHUTDOWN * study.demand_mwh():
        return []
    start = "Demand response also" if result.summary["lost_load_mwh"] else "No load is lost, but demand response"
    return [f"{start} gives up {quantity(mwh, 'MWh')} a year, which is {share_of_demand(mwh / study.demand_mwh())}."]


def _evaluation_sections(result: Result) -> list[Section]:
    """There are tables for each way in which the plan was run."""
    if "distribution" not in result.tables:
        return []
    summary, tables, both = result.summary, [], result.distribution.operation.nunique() > 1
    for operation, spread in result.distribution.groupby("operation", sort=False):
        how, is_usual = f", {OPERATIONS[operation]}" * both, operation == "limits_first"
        years = result.years if is_usual else result.supply_first_years
        nodes, title = ["node"] * ("node" in years), "Each year"
        if years.duplicated(nodes).any() if nodes else len(years) > 1:
            spread = spread.drop(columns="operation").set_index([*nodes, "statistic"])
            tables.append(measures_table(f"Over the years{how}", spread))
        years = years.loc[ranking(years).sort_values(ascending=False, kind="stable").index]
        if len(years) > FEW_ROWS and nodes:
            years, title = years.drop_duplicates("node").sort_index(), "The worst year at each node"
        elif len(years) > FEW_ROWS:
            worst = (summary if is_usual else summary["supply_first"])["worst_years"]
            years, title = years[years.year.isin([x for names in worst.values() for x in names])], "The worst years"
        tables.append(
            measures_table(title + how, years.set_index([*nodes, "year"])[["probability", *MEASURES.values()]])
        )
    worst = result.years.loc[ranking(result.years).idxmax()]
    where = f" at {quoted(worst.node)}" if nodes else ""
    cost, co2 = dollars(worst.total_cost_dollars), quantity(worst.co2_t, "t")
    finding = f"The worst year is {worst.year}{where}, which costs {cost} and emits {co2} of CO2."
    if AT_SHADOW_PRICES in result.years:
        finding += " Years are ranked with the limits at their shadow prices, which the costs here leave out."
    if both:
        finding += (
            " The plan is run in two ways: keeping the limits even if load is lost, as in all the other figures, and "
            "with supply first, which exceeds a limit instead."
        )
    return [Section(evaluation_view.TITLE, finding, tables)]


def _what_it_is_worth(result: Result) -> list[str]:
    if "waiting" in result.tables:
        return [*_waiting_sentences(result), *assessment_view.gap_sentences(result.summary)]
    if "worth" not in result.tables:
        return []
    return [*_vss_sentences(result), *assessment_view.later_sentences(result, "each year's weather before building")]


def _vss_sentences(result: Result) -> list[str]:
    summary, study = result.summary, study_of(result)
    kept, lost = summary["vss"], summary.get("mean_value_lost_load_mwh") or {}
    if not assessment_view.has_two_values(summary):
        sentences = assessment_view.vss_sentences(result, "weather year")
        if kept is not None and lost.get("limits_kept"):
            sentences.append(f"The plan for the mean year {_loses(result, lost['limits_kept'])}.")
        elif kept is not None and not lost and study.settings.limit:
            sentences.append("It includes any load that the plan for the mean year sheds to keep a limit.")
        return sentences

    limits = summary["priced_limits"]
    which = "each limit is" if limits[1:] else f"the {limit_name(limits[0]['limit'], study)} is"
    worth = assessment_view.planning_is_worth(summary, "weather year", summary["vss_at_shadow_prices"])
    sentences = [f"{worth}, if {which} paid for at its shadow price.", assessment_view.VSS]
    sentences.append(f"The plan for the mean year then reaches {joined(_reached(result), by='; ')}.")
    if lost["at_shadow_prices"]:
        sentences.append(f"It {_loses(result, lost['at_shadow_prices'])}.")
    the_limits = "the limits" if limits[1:] else "the limit"
    if kept is None:
        return sentences + [f"It has no way to keep {the_limits}."] * (summary["status"] == "optimal")
    shedding = f", since it then {_loses(result, lost['limits_kept'])}" if lost["limits_kept"] else ""
    return [*sentences, f"Made to keep {the_limits} instead, it gives a VSS of {dollars(kept)}{shedding}."]


def _loses(result: Result, mwh: float) -> str:
    return f"loses {quantity(mwh, 'MWh')} of load a year, valued at {dollars(mwh * study_of(result).settings.voll)}"


def _reached(result: Result) -> list[str]:
    study, phrases = study_of(result), []
    for row in result.summary["priced_limits"]:
        limit = study.settings.limit[row["limit"] - 1]
        unit, expected = UNITS[limit.quantity], limit.form == "expected"
        level = f"a {limit_name(row['limit'], study)} of {quantity(study.level(limit), unit)}"
        price = f"priced at {priced(row['price'], unit)}" if expected else "priced scenario by scenario"
        phrases.append(f"{quantity(row['value'], unit)}{'' if expected else ' at worst'} against {level}, {price}")
    return phrases


def _waiting_sentences(result: Result) -> list[str]:
    """Where a plan sheds load to keep a limit, the saving with the limits at their shadow prices comes first."""
    summary, sentences = result.summary, []
    plans = result.waiting.set_index("plan").reindex(columns=["lost_load_mwh", "lost_load_dollars"])
    for plan, (key, name) in _RIVALS.items():
        if (kept := summary[key]) is None:
            continue
        mwh, value = plans.loc[plan] - plans.loc["pathway"]
        loses = (
            f"loses {quantity(mwh, 'MWh')} more load, valued at {dollars(value)}" if value > _NOTICEABLE * kept else ""
        )
        priced = summary.get(f"{key}_at_shadow_prices")
        if priced is None or math.isclose(priced, kept, rel_tol=_NOTICEABLE):
            sentences.append(f"Waiting saves {dollars(kept)} against {name}{loses and f', which {loses}'}.")
            continue
        sentences += [
            f"Waiting saves {dollars(priced)} against {name}, if each limit is paid for at its shadow price.",
            f"Made to keep the limits, that plan {loses and f'{loses}, and '}costs {dollars(kept)} more than waiting.",
        ]
    if (evpi := summary["evpi"]) is not None:
        sentences.append(f"Knowing the future now would save {dollars(evpi)} more.")
    return [*sentences, "These are expected present values."] if sentences else []


def _assessment_sections(result: Result) -> list[Section]:
    if "waiting" not in result.tables:
        return assessment_view.sections(result)
    caption = "The plans that do not wait fix only what is built. Each future still retires and runs its own plants."
    plans, rows = result.waiting.set_index("plan"), []
    best, more = plans.objective_dollars["pathway"], {}
    if "lost_load_mwh" in plans and plans.lost_load_mwh.any():
        more = in_a_unit("Lost load", plans.lost_load_mwh, "MWh")
        if plans.at_shadow_prices_dollars.count():
            extras = plans.at_shadow_prices_dollars - best
            more["More, at shadow prices"] = extras.map(lambda extra: NOTHING if pd.isna(extra) else dollars(extra))
            caption += (
                " At shadow prices, a plan may miss a limit, and pays this pathway's price for each unit over it."
            )
    for plan, cost in plans.objective_dollars.items():
        figures = ["infeasible" if cost > 0 else "not found", NOTHING, NOTHING]
        if abs(cost) < math.inf:
            figures = [dollars(cost), dollars(cost - best) if cost != best else NOTHING, share(cost - best, abs(best))]
        rows.append([_PLANS[plan], *figures, *(column[plan] for column in more.values())])
    header = ["Plan", "Present value", "More than this pathway", "Share", *more]
    worth = Table("What it is worth to wait", header, rows, caption=caption)
    intervals = [table for section in assessment_view.sections(result) for table in section.blocks]
    return [Section("Uncertainty", blocks=[worth, *intervals])]


def _what_is_needed(result: Result) -> list[str]:
    sentences = ranges_view.opening(result)
    return sentences and [*sentences, "These plans may emit more, and lose more load, than the least-cost plan."]


def _draw_ranges(result: Result) -> "Figure":
    from benders_nz.kinds.study.views.figures.builds import draw_technology_ranges

    return draw_technology_ranges(result)


STUDY_ANALYSES = analysis_views.ANALYSES | {
    "evaluate": AnalysisView(_how_it_fares, _evaluation_sections),
    "assess": AnalysisView(_what_it_is_worth, _assessment_sections),
    "ranges": AnalysisView(_what_is_needed, partial(ranges_view.sections, draw=_draw_ranges)),
}
