"""The top of a study's page: what the plan costs, what it does, and how sure that is."""

import math

from benders_nz.kinds.study.inputs.columns import BASE_CASE
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.results.infeasibility import describe_limit
from benders_nz.kinds.study.results.series_outline import outline_of
from benders_nz.kinds.study.views.figures.builds import plant_sizes
from benders_nz.kinds.study.views.in_hours import shortages, steps_in_words
from benders_nz.kinds.study.views.report.cautions import cautions, plain_notes
from benders_nz.kinds.study.views.report.hour_sections import shortage_sentence
from benders_nz.kinds.study.views.report.input_sections import facts_of
from benders_nz.kinds.study.views.report.use_sections import new_lines, potential_sentences
from benders_nz.results.currency import signed
from benders_nz.results.headlines import (
    AT_SHADOW_PRICES,
    count,
    counting,
    fraction,
    hours_in_words,
    lost_share,
    ranked_cost,
    share_of_demand,
    shortage_lines,
    worst_and_mean,
)
from benders_nz.results.result import Result
from benders_nz.views.report.page import Answer, Table, Tile
from benders_nz.views.report.solve_sections import gap_tiles, is_given, warning
from benders_nz.views.words import dollars, joined, percent, priced, quantity, short, size_of

_NOTICEABLE = 0.01
_VERDICTS = {"holds": "holds", "needs_lost_load": "holds only by lost load", "broken": "broken", "unknown": "none yet"}


def scope(result: Result, study: Study) -> str:
    system, years = study.system, study.years
    uncertainty = f"{count(len(years.names), 'weather year')} × {count(len(study.events), 'event')}"
    if sample := result.summary.get("sample"):
        uncertainty = f"{count(sample, 'draw')} from {uncertainty}"
    steps = [steps_in_words(outline)] if (outline := outline_of(study)) else []
    return " · ".join([count(len(system.regions), "region"), count(len(system.seasons), "season"), *steps, uncertainty])


def study_answer(result: Result, study: Study) -> Answer:
    summary = result.summary
    if "capacity" not in result.tables:
        causes, notes = summary["conflict"], plain_notes(result)
        return Answer((), warning=warning(result), causes=causes, notes=notes, cautions=cautions(result))
    findings, losses = summary.get("findings", ()), map(shortage_sentence, shortages(result))
    return Answer(
        [*_cost_sentences(result), *losses, _changes(result), *potential_sentences(result, study)],
        _tiles(result),
        warning(result) or ("This study finds shortcomings in the plan." if findings else ""),
        findings,
        tables=[_limits_table(result, study)] if "limits" in result.tables else [],
        notes=[note for note in plain_notes(result) if note not in findings],
        cautions=cautions(result),
        shortage=shortage_lines(summary),
        assumptions=[*_question(study), *summary.get("storage_rules", ())],
    )


def _question(study: Study) -> list[str]:
    """A title cannot say what was asked, since any key may have been set anew."""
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
    """No one is billed for lost load, so a cost that has much of it is not what would be spent."""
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
        return [Tile("Objective", dollars(summary["objective"]), "a year"), *gap_tiles(result)]
    tiles = [Tile("System cost", dollars(summary["system_cost"]), "a year, expected")]
    if years := worst_and_mean(summary):
        worst, mean = years
        how = ["taxes"] * bool(round(summary["taxes"])) + ["limits at their shadow prices"] * (
            AT_SHADOW_PRICES in worst
        )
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
    part = f"; {share_of_demand(lost)}" if (lost := lost_share(summary)) else ""
    tiles += [
        Tile("CO2", quantity(summary["co2_t"], "t"), f"a year, expected{_most_co2(result)}"),
        Tile("Lost load", quantity(summary["lost_load_mwh"], "MWh"), f"{when}a year, expected{part}"),
    ]
    if summary["carbon_price"] is not None:
        causes = (summary.get("shortage") or {}).get("causes", ())
        sheds = ", while load is shed" if any(cause["kind"] == "limit" for cause in causes) else ""
        tiles.append(
            Tile("Carbon price", signed(f"${short(summary['carbon_price'])}/t"), f"implied by the limit{sheds}")
        )
    return [*tiles, *gap_tiles(result)]


def _most_co2(result: Result) -> str:
    """A cap in expectation lets a single year go far above it."""
    worst = result.years.loc[result.years.co2_t.idxmax()]
    most = quantity(worst.co2_t, "t")
    return "" if most == quantity(result.summary["co2_t"], "t") else f"; {most} in {worst.year}"


def _limits_table(result: Result, study: Study) -> Table:
    rows, judged = [], "verdict" in result.limits
    for row, limit in zip(result.limits.itertuples(), study.settings.limit, strict=True):
        words = describe_limit(row.limit, study).removeprefix("limit ")
        if limit.form == "chance":
            words += f" (the chance is {percent(row.exceeded_probability)})"
        verdict = [_VERDICTS[row.verdict]] if judged else []
        # A limit that is broken was set aside, so nothing prices it.
        price = None if judged and row.verdict == "broken" else row.shadow_price_dollars_per_unit
        rows.append([words, *verdict, f"{short(row.value)} {row.unit}", priced(price, row.unit)])
    header = ["Limit", *["Verdict"] * judged, "The plan reaches", "Shadow price"]
    caption = "A shadow price is what it would cost to tighten the limit by one unit."
    return Table("Limits", header, rows, names=1 + judged, caption=caption)
