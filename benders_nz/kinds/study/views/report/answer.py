"""The top of a study's page: what the plan costs, what it does, and how sure that is."""

import math

from benders_nz.kinds.study.inputs.columns import BASE_CASE
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.results.series_outline import outline_of
from benders_nz.kinds.study.views.in_hours import shortage_sentence, shortages, steps_in_words
from benders_nz.kinds.study.views.pathway_tables import commitments
from benders_nz.kinds.study.views.plan_tables import limits_table, plant_sizes
from benders_nz.kinds.study.views.report.cautions import cautions
from benders_nz.kinds.study.views.report.input_sections import facts_of
from benders_nz.kinds.study.views.report.pathway_sections import decision_sentences, present_value_sentences
from benders_nz.kinds.study.views.use_tables import new_lines, potential_sentences
from benders_nz.results.currency import signed
from benders_nz.results.headlines import (
    AT_SHADOW_PRICES,
    counting,
    lost_share,
    ranked_cost,
    shortage_lines,
    worst_and_mean,
)
from benders_nz.results.result import Result
from benders_nz.results.words import (
    count,
    dollars,
    fraction,
    hours_in_words,
    joined,
    priced,
    quantity,
    share_of_demand,
    short,
    size_of,
)
from benders_nz.views.report.heading import plain_notes
from benders_nz.views.report.page import Answer, Tile
from benders_nz.views.report.solve_sections import gap_tiles, is_given, warning
from benders_nz.views.sections import FEW_ROWS

_NOTICEABLE = 0.01


def scope(result: Result) -> str:
    summary, study = result.summary, result.study
    if study.tree is not None:
        counts = (count(summary[f"{noun}s"], noun) for noun in ("future", "node", "scenario"))
        rate = f"discounted at {100 * summary['discount_rate']:.10g}%"
        return " · ".join([f"{summary['first_year']} to {summary['last_year']}", *counts, rate])
    uncertainty = f"{count(len(study.years.names), 'weather year')} × {count(len(study.events), 'event')}"
    if sample := summary.get("sample"):
        uncertainty = f"{count(sample, 'draw')} from {uncertainty}"
    system, steps = study.system, [steps_in_words(outline)] if (outline := outline_of(study)) else []
    return " · ".join([count(len(system.regions), "region"), count(len(system.seasons), "season"), *steps, uncertainty])


def study_answer(result: Result) -> Answer:
    summary, findings = result.summary, result.summary.get("findings", ())
    sentences, tables, question = list[str](), [], []
    if "decisions" in result.tables:
        sentences, tables = [*decision_sentences(result), *present_value_sentences(result)], [commitments(result)]
    elif "capacity" in result.tables:
        losses = map(shortage_sentence, shortages(result))
        sentences = [*_cost_sentences(result), *losses, _changes(result), *potential_sentences(result)]
        tables, question = [limits_table(result)] if "limits" in result.tables else [], _question(result.study)
    more = [f"The notes below have {count(len(rest), 'more finding')}."] if (rest := findings[FEW_ROWS:]) else []
    return Answer(
        sentences,
        [*(_tree_tiles if result.study.tree else _tiles)(result), *gap_tiles(result)] if sentences else [],
        warning(result) or ("This study finds shortcomings in the plan." if findings else ""),
        [*summary["conflict"], *findings[:FEW_ROWS], *more],
        tables,
        [note for note in dict.fromkeys([*plain_notes(result), *rest]) if note not in findings[:FEW_ROWS]],
        cautions(result),
        shortage_lines(summary),
        [*question, *summary.get("storage_rules", ())],
    )


def _question(study: Study) -> list[str]:
    """State the demand and the policy. The study's title may be out of date, since --set can change any key."""
    settings, facts = study.settings, facts_of(study)
    case = [f"the case “{settings.demand}”"] * (settings.demand != BASE_CASE and study.series is None)
    case += [f"scaled by {settings.demand_scale:.10g}"] * (settings.demand_scale != 1)
    case += filter(None, [facts.get("Demand by region")])
    demand = quantity(study.demand_mwh(), "MWh") + " a year" + (f" ({', '.join(case)})" if case else "")
    policy = [words for label, words in facts.items() if label.startswith("Limit ")]
    policy += [f"a t{label[1:]} of {words}" for label, words in facts.items() if label.startswith("Tax ")]
    sentences = [f"Demand is {demand}.", f"The policy is {joined(policy)}." if policy else "There is no limit or tax."]
    if any(plant.existing for plant in study.system.plants):
        sentences.append("Costs leave out the capital of what already stands.")
    return sentences


def _cost_sentences(result: Result) -> list[str]:
    summary = result.summary
    objective, system_cost = summary["objective"], summary["system_cost"]
    plan = "The least-cost plan" if summary["status"] == "optimal" else "The best plan found"
    if is_given(result):
        plan = "Under this study, the given plan"
    if system_cost is None or math.isclose(objective, system_cost, rel_tol=1e-6):
        return [f"{plan} costs {dollars(objective)} a year.", *_of_lost_load(result)]
    costs = result.costs.set_index("part").cost_dollars
    extras = {"taxes": "taxes", "risk_premium": "the risk premium", "other": "the model's added terms"}
    included = joined(words for part, words in extras.items() if round(costs.get(part, 0)))
    return [
        f"{plan} has a system cost of {dollars(system_cost)} a year.",
        *_of_lost_load(result),
        f"With {included}, the objective is {dollars(objective)}.",
    ]


def _of_lost_load(result: Result) -> list[str]:
    """Say how much of the cost is only the value put on lost load, which no one pays."""
    lost = result.costs.set_index("part").cost_dollars["lost_load"] if "costs" in result.tables else 0
    if not lost or lost < _NOTICEABLE * abs(result.summary["system_cost"]):
        return []
    return [f"Of that, {dollars(lost)} is the value put on the load that is lost, and is not spent."]


def _changes(result: Result) -> str:
    def listed(column: str) -> str:
        totals = plant_sizes(result).groupby(["unit", "technology"])[column].sum()
        totals = totals[totals > 0].sort_values(ascending=False, kind="stable")
        return joined(f"{size_of(size, unit)} of {name}" for (unit, name), size in totals.items())

    built = ", with ".join(filter(None, [listed("new"), joined(new_lines(result), most=2)]))
    return f"It builds {built or 'nothing'}. It retires {listed('retired') or 'nothing'}."


def _tiles(result: Result) -> list[Tile]:
    summary = result.summary
    if summary["system_cost"] is None:
        return [Tile("Objective", dollars(summary["objective"]), "a year")]
    tiles = [Tile("System cost", dollars(summary["system_cost"]), "a year, expected")]
    if years := worst_and_mean(summary):
        worst, mean = years
        how = ["taxes"] if round(summary["taxes"]) else []
        how += ["limits at their shadow prices"] if AT_SHADOW_PRICES in worst else []
        detail = f"{f'with {joined(how)}; ' if how else ''}the mean is {dollars(mean)}"
        tiles.append(Tile(f"Worst year: {worst['year']}", dollars(ranked_cost(worst)), detail))
    if summary.get("cost_per_mwh") is not None:
        tiles.append(
            Tile("Cost of demand", priced(summary["cost_per_mwh"], "MWh"), "system cost over demand, not a price")
        )
    if summary.get("renewable_share") is not None:
        tiles.append(
            Tile("Renewable share", fraction(summary["renewable_share"]), f"of what is generated{counting(summary)}")
        )
    if (fuel := summary.get("fuel")) and fuel["generation_mwh"]:
        detail = f"a year, {fraction(fuel['share'])} of what is generated: {joined(fuel['technologies'], most=2)}"
        tiles.append(Tile("From fuel", quantity(fuel["generation_mwh"], "MWh"), detail))
    in_hours = summary.get("in_hours")
    when = f"in {hours_in_words(in_hours['lost_load_hours'])} " if in_hours and in_hours["lost_load_hours"] else ""
    tiles += [
        Tile("CO2", quantity(summary["co2_t"], "t"), f"a year, expected{_most_co2(result)}"),
        Tile("Lost load", quantity(summary["lost_load_mwh"], "MWh"), f"{when}a year, expected{_of_demand(result)}"),
    ]
    if summary["carbon_price"] is not None:
        causes = (summary.get("shortage") or {}).get("causes", ())
        sheds = ", while load is shed" if any(cause["kind"] == "limit" for cause in causes) else ""
        tiles.append(
            Tile("Carbon price", signed(f"${short(summary['carbon_price'])}/t"), f"implied by the limit{sheds}")
        )
    return tiles


def _tree_tiles(result: Result) -> list[Tile]:
    summary, when = result.summary, "over all the years, expected"
    if "costs" not in result.tables:
        return []
    return [
        Tile("Present value", dollars(summary["objective"]), f"of all costs to {summary['last_year']}, expected"),
        Tile("CO2", quantity(summary["total_co2_t"], "t"), when),
        Tile("Lost load", quantity(summary["total_lost_load_mwh"], "MWh"), when + _of_demand(result)),
    ]


def _of_demand(result: Result) -> str:
    return f"; {share_of_demand(lost)}" if (lost := lost_share(result.summary)) else ""


def _most_co2(result: Result) -> str:
    """Name the year of most CO2, which may be far above a cap that holds in expectation."""
    worst = result.years.loc[result.years.co2_t.idxmax()]
    most = quantity(worst.co2_t, "t")
    return "" if most == quantity(result.summary["co2_t"], "t") else f"; {most} in {worst.year}"
