"""What `assess` shows: the worth of the uncertainty, and the intervals from sampling."""

import math
from collections.abc import Mapping
from typing import Any

from benders_nz.results.headlines import bound_text, objective_text, terms_of
from benders_nz.results.result import Result
from benders_nz.results.words import NOTHING, money, percent, value
from benders_nz.views.sections import Section, Table

VSS = "That is the value of the stochastic solution (VSS)."
_SAME_VSS = 1e-3
"""Two values of the stochastic solution that differ by a smaller share are shown as one."""
_PLANNERS = (
    "Wait and see knows the scenario before it plans. The stochastic plan is the best for all the scenarios "
    "together. The mean-value plan is the best for their mean, and is then run in the real ones."
)


def opening(result: Result) -> list[str]:
    if "worth" not in result.tables:
        return []
    return [*vss_sentences(result, "scenario"), *later_sentences(result, "the scenario before deciding")]


def vss_sentences(result: Result, draw: str) -> list[str]:
    """`draw` is what the kind calls a scenario."""
    if (vss := result.summary["vss"]) is not None:
        return [f"{planning_is_worth(result.summary, draw, vss)}.", VSS]
    if result.worth.set_index("problem").objective.abs()["mean_value_plan"] == math.inf:
        return [f"The plan for the mean {draw} is infeasible in the real ones, so the VSS is infinite."]
    return []


def planning_is_worth(summary: Mapping[str, Any], draw: str, vss: float) -> str:
    among = f"{summary['sample']:,} sampled {draw}s" if summary["sample"] else f"all the {draw}s"
    return f"Planning for {among}, and not only for their mean, is worth {objective_text(summary, vss)}"


def later_sentences(result: Result, known: str) -> list[str]:
    """The EVPI, which is the worth of having `known` something, and the plan's gap if that was in doubt."""
    summary, sentences = result.summary, []
    if summary["evpi"] is not None:
        worth = objective_text(summary, summary["evpi"])
        sentences.append(f"Knowing {known} would be worth {worth}: the value of perfect information (EVPI).")
    return [*sentences, *gap_sentences(summary)]


def gap_sentences(summary: Mapping[str, Any]) -> list[str]:
    interval = summary.get("interval")
    if not interval or interval["gap_at_most"] is None or not (summary["sample"] or interval["given_plan"]):
        return []
    gap = f"{bound_text(summary, interval['gap_at_most'], up=True)} {terms_of(summary).period}".rstrip()
    plan = "the given plan" if interval["given_plan"] else "the plan"
    return [f"With {percent(interval['confidence'])} confidence, {plan} is within {gap} of the true optimum."]


def has_two_values(summary: Mapping[str, Any]) -> bool:
    """Whether the VSS at the limits' shadow prices differs from the VSS with the limits kept."""
    at_prices, kept = summary.get("vss_at_shadow_prices"), summary["vss"]
    return at_prices is not None and (kept is None or not math.isclose(at_prices, kept, rel_tol=_SAME_VSS))


def sections(result: Result) -> list[Section]:
    summary, terms = result.summary, terms_of(result.summary)
    header = ["", terms.period.capitalize() or "Objective", "Of the optimum"]
    tables, caution = [], ""
    if "worth" in result.tables:
        tables.append(Table("What the uncertainty is worth", header, _worth_rows(result), caption=_PLANNERS))
    if interval := summary.get("interval"):
        drawn = f"{interval['replications']:,} samples of {interval['sample']:,} {terms.draws}"
        title = f"With {percent(interval['confidence'])} confidence, from {drawn}"
        tables.append(Table(title, header, _interval_rows(summary)))
        if not summary["sample"] and not interval["given_plan"]:
            caution = (
                f"This plan was made on all the {terms.draws}, so its gap on them is the solve's own. The confidence "
                "interval only shows how much a sample of that size could prove."
            )
    return [Section("Uncertainty", caution, tables)] if tables else []


def _worth_rows(result: Result) -> list[list[str]]:
    """The VSS and the EVPI, and then the objectives whose differences they are."""
    summary, ways = result.summary, {"": ""}
    if has_two_values(summary):
        ways = {"_at_shadow_prices": ", limits at their shadow prices", "": ", limits kept by any means"}
    differences = {f"Value of the stochastic solution (VSS){way}": summary[f"vss{key}"] for key, way in ways.items()}
    differences["Value of perfect information (EVPI)"] = summary["evpi"]
    objectives = {
        "Wait and see": summary["wait_and_see"],
        "Stochastic plan": result.worth.set_index("problem").objective["stochastic"],
        **{f"Mean-value plan{way}": summary[f"mean_value_plan{key}"] for key, way in ways.items()},
    }
    rows = [[label, _figure(summary, number), _of_optimum(summary, number)] for label, number in differences.items()]
    return rows + [[label, _figure(summary, number), ""] for label, number in objectives.items()]


def _interval_rows(summary: Mapping[str, Any]) -> list[list[str]]:
    interval, rows = summary["interval"], []
    for key, label in {
        "gap_at_most": f"The {'given' if interval['given_plan'] else 'stochastic'} plan's gap is at most",
        "optimum_at_least": "The true optimum is at least",
        "optimum_at_most": "The true optimum is at most",
    }.items():
        bound = "no bound" if interval[key] is None else bound_text(summary, interval[key], up="most" in key)
        rows.append([label, bound, _of_optimum(summary, interval[key]) if "gap" in key else ""])
    return rows


def _figure(summary: Mapping[str, Any], number: float | None) -> str:
    return money(number).replace("-", "−") if number is not None and terms_of(summary).currency else value(number)


def _of_optimum(summary: Mapping[str, Any], number: float | None) -> str:
    return NOTHING if number is None or not summary["objective"] else f"{number / abs(summary['objective']):z.2%}"
