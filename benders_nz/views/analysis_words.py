"""The first sentences of `evaluate`, `assess` and `ranges`, for a terminal and for a page."""

import math

from benders_nz.kinds.study.results.capacities import SMALLEST_SIZE
from benders_nz.kinds.study.results.shadow_prices import UNITS
from benders_nz.kinds.study.results.study_keys import limit_name
from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.results.headlines import share_of_demand, terms_of
from benders_nz.results.result import Result
from benders_nz.views.words import dollars, joined, percent, priced, quantity, value

_SAME_VSS = 1e-3
"""Two values of the stochastic solution that differ by a smaller share are given as one."""
_MUCH_SHUTDOWN = 1e-4
"""As a share of demand."""


def opening(result: Result) -> list[str]:
    """There are none for a plain solve or a pathway, or if an analysis has nothing to put before the plan."""
    if "pathway" in result.summary:
        return []
    if "worth" in result.tables:
        return [*_vss_sentences(result), *_evpi_sentences(result)]
    if "ranges" in result.tables:
        return _range_sentences(result)
    if "distribution" in result.tables:
        return [*_loss_sentences(result), *_shutdown_sentences(result)]
    return []


def worth_rows(result: Result) -> dict[str, float | None]:
    """The values of an assessment, and then the costs whose differences they are."""
    summary, two = result.summary, _has_two_values(result)
    rows = {}
    for name, key in (("value of the stochastic solution (VSS)", "vss"), ("mean-value plan", "mean_value_plan")):
        if two:
            rows[f"{name}, limits at their shadow prices"] = summary[f"{key}_at_shadow_prices"]
        rows[f"{name}, limits kept by any means" if two else name] = summary[key]
        if key == "vss":
            rows["value of perfect information (EVPI)"] = summary["evpi"]
            rows["wait and see"] = summary["wait_and_see"]
            rows["stochastic plan"] = float(result.worth.set_index("problem").objective["stochastic"])
    return rows


def interval_caution(result: Result) -> str:
    """Empty unless the plan was made on every scenario, so that its true gap is known."""
    summary = result.summary
    if summary["sample"] or summary["interval"]["given_plan"]:
        return ""
    return (
        f"This plan was made on all the {terms_of(summary).draws}, so its gap on them is the solve's own. These "
        "figures only show how much a sample of that size could prove."
    )


def _has_two_values(result: Result) -> bool:
    """Whether the VSS at the limits' shadow prices differs from the VSS with the limits kept."""
    at_prices, kept = result.summary.get("vss_at_shadow_prices"), result.summary["vss"]
    return at_prices is not None and (kept is None or not math.isclose(at_prices, kept, rel_tol=_SAME_VSS))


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
    """A plan can avoid lost load, and keep its limits, by closing industry for much of the time."""
    study = study_of(result)
    closing = {plant.technology for plant in study.system.plants if plant.kind == "demand_response"}
    mwh = result.emissions.energy_mwh[result.emissions.technology.isin(closing)].sum()
    if mwh <= _MUCH_SHUTDOWN * study.demand_mwh():
        return []
    start = "Demand response also" if result.summary["lost_load_mwh"] else "No load is lost, but demand response"
    return [f"{start} gives up {quantity(mwh, 'MWh')} a year, which is {share_of_demand(mwh / study.demand_mwh())}."]


def _money(result: Result, number: float) -> str:
    terms = terms_of(result.summary)
    return f"{dollars(number)} {terms.period}" if terms.currency else value(number)


def _vss_sentences(result: Result) -> list[str]:
    summary, is_study = result.summary, "study" in result.summary
    kept, lost = summary["vss"], summary.get("mean_value_lost_load_mwh") or {}
    draw = "weather year" if is_study else "scenario"
    among = f"{summary['sample']:,} sampled {draw}s" if summary["sample"] else f"all the {draw}s"
    start = f"Planning for {among}, and not only for their mean, is worth"
    name = "That is the value of the stochastic solution (VSS)."
    if not _has_two_values(result):
        if kept is None:
            is_infeasible = result.worth.set_index("problem").objective.abs()["mean_value_plan"] == math.inf
            sentence = f"The plan for the mean {draw} is infeasible in the real ones, so the VSS is infinite."
            return [sentence] if is_infeasible else []
        sentences = [f"{start} {_money(result, kept)}.", name]
        if lost.get("limits_kept"):
            sentences.append(f"The plan for the mean year {_loses(result, lost['limits_kept'])}.")
        elif is_study and not lost and study_of(result).settings.limit:
            sentences.append("It includes any load that the plan for the mean year sheds to keep a limit.")
        return sentences

    study, limits = study_of(result), summary["priced_limits"]
    which = "each limit is" if limits[1:] else f"the {limit_name(limits[0]['limit'], study)} is"
    sentences = [f"{start} {_money(result, summary['vss_at_shadow_prices'])}, if {which} paid for at its shadow price."]
    sentences += [name, f"The plan for the mean year then reaches {joined(_reached(result), by='; ')}."]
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


def _evpi_sentences(result: Result) -> list[str]:
    if (evpi := result.summary["evpi"]) is None:
        return []
    known = "each year's weather before building" if "study" in result.summary else "the scenario before deciding"
    return [f"Knowing {known} would be worth {_money(result, evpi)}: the value of perfect information (EVPI)."]


def _range_sentences(result: Result) -> list[str]:
    summary, ranges = result.summary, result.ranges
    needed = ranges.technology[ranges.least_bound >= SMALLEST_SIZE]
    spare = ranges.technology[(ranges.least < SMALLEST_SIZE) & (ranges.optimal >= SMALLEST_SIZE)]
    plans = f"within {percent(summary['slack'])} of the least cost, at up to {_money(result, summary['budget'])}"
    sentences = [f"Every plan {plans}, keeps some {joined(needed, most=8)}."]
    if needed.empty:
        sentences = [f"No technology is shown to be needed by every plan {plans}."]
    if len(spare):
        together = ", though perhaps only one at a time" if len(spare) > 1 else ""
        each = "each of " if together else ""
        sentences.append(f"Such a plan can do without {each}{joined(spare, most=8)}{together}.")
    return [*sentences, "These plans may emit more, and lose more load, than the least-cost plan."]
