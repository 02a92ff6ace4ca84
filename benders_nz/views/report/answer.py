"""The top of a study's page: what the plan costs, what it does, and how sure that is."""

import math

import pandas as pd

from benders_nz.inputs.study import Study
from benders_nz.results.headlines import count
from benders_nz.results.result import Result
from benders_nz.results.study.infeasibility import describe_limit
from benders_nz.views.figures.builds import plant_sizes
from benders_nz.views.report.page import Answer, Table, Tile
from benders_nz.views.report.solve_sections import gap_tiles, is_given, warning
from benders_nz.views.words import NOTHING, dollars, fitting_unit, joined, percent, short

_VERDICTS = {"holds": "holds", "needs_lost_load": "holds only by lost load", "broken": "broken", "unknown": "none yet"}


def scope(result: Result, study: Study) -> str:
    system, years = study.system, study.years
    uncertainty = f"{count(len(years.names), 'weather year')} × {count(len(study.events), 'event')}"
    if sample := result.summary.get("sample"):
        uncertainty = f"{count(sample, 'draw')} from {uncertainty}"
    return " · ".join([count(len(system.regions), "region"), count(len(system.seasons), "season"), uncertainty])


def study_answer(result: Result, study: Study) -> Answer:
    summary = result.summary
    if "capacity" not in result.tables:
        return Answer((), warning=warning(result), causes=summary["conflict"], notes=summary["notes"])
    findings = summary.get("findings", ())
    return Answer(
        [*_cost_sentences(result), _changes(plant_sizes(result))],
        _tiles(result),
        warning(result) or ("This study finds shortcomings in the plan." if findings else ""),
        findings,
        tables=[_limits_table(result, study)] if "limits" in result.tables else [],
        notes=[note for note in summary["notes"] if note not in findings],
    )


def quantity(number: float, base: str) -> str:
    """Such as 150 kt."""
    unit = fitting_unit(base, [number])
    return f"{short(number / unit.size)} {unit.name}"


def _cost_sentences(result: Result) -> list[str]:
    summary = result.summary
    objective, system_cost = summary["objective"], summary["system_cost"]
    plan = "The least-cost plan" if summary["status"] == "optimal" else "The best plan found"
    if is_given(result):
        plan = "Under this study, the given plan"
    if system_cost is None or math.isclose(objective, system_cost, rel_tol=1e-6):
        return [f"{plan} costs {dollars(objective)} a year."]
    costs = result.costs.set_index("part").cost_dollars
    extras = {"taxes": "taxes", "risk_premium": "the risk premium", "other": "the model's added terms"}
    included = joined(words for part, words in extras.items() if round(costs.get(part, 0)))
    return [
        f"{plan} has a system cost of {dollars(system_cost)} a year.",
        f"With {included}, the objective is {dollars(objective)}.",
    ]


def _changes(sizes: pd.DataFrame) -> str:
    def listed(column: str) -> str:
        totals = sizes.groupby(["unit", "technology"])[column].sum().sort_values(ascending=False, kind="stable")
        phrases = (
            f"{short(size)}\N{NO-BREAK SPACE}{unit} of {name}" for (unit, name), size in totals[totals > 0].items()
        )
        return joined(phrases) or "nothing"

    return f"It builds {listed('new')}. It retires {listed('retired')}."


def _tiles(result: Result) -> list[Tile]:
    summary = result.summary
    if summary["system_cost"] is None:
        return [Tile("Objective", dollars(summary["objective"]), "a year"), *gap_tiles(result)]
    tiles = [
        Tile("System cost", dollars(summary["system_cost"]), "a year, expected"),
        Tile("CO2", quantity(summary["co2_t"], "t"), "a year, expected"),
        Tile("Lost load", quantity(summary["lost_load_mwh"], "MWh"), "a year, expected"),
    ]
    if summary["carbon_price"] is not None:
        tiles.append(Tile("Carbon price", f"${short(summary['carbon_price'])}/t", "implied by the limit"))
    return [*tiles, *gap_tiles(result)]


def _limits_table(result: Result, study: Study) -> Table:
    rows, judged = [], "verdict" in result.limits
    for row, limit in zip(result.limits.itertuples(), study.settings.limit, strict=True):
        price = row.shadow_price_dollars_per_unit
        words = describe_limit(row.limit, study).removeprefix("limit ")
        if limit.form == "chance":
            words += f" (the chance is {percent(row.exceeded_probability)})"
        priced = NOTHING if math.isnan(price) else f"${price:,.2f}/{row.unit}"
        verdict = [_VERDICTS[row.verdict]] if judged else []
        rows.append([words, *verdict, f"{short(row.value)} {row.unit}", priced])
    header = ["Limit", *["Verdict"] * judged, "The plan reaches", "Shadow price"]
    caption = "A shadow price is what it would cost to tighten the limit by one unit."
    return Table("Limits", header, rows, names=1 + judged, caption=caption)
