"""The views of a study: its size, its plan and its page."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from benders_nz.kinds.study.results.capacities import SIZES, SMALLEST_SIZE, in_own_units, pump_rows
from benders_nz.kinds.study.results.infeasibility import describe_limit
from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.kinds.study.results.totals import SYSTEM_COSTS
from benders_nz.kinds.study.views import of_pathway
from benders_nz.kinds.study.views.in_hours import TRY_IN_HOURS, is_untried
from benders_nz.kinds.study.views.margins import built_lines
from benders_nz.kinds.study.views.pathway_words import pathway_opening
from benders_nz.kinds.study.views.terminal.held_back import show_lines, show_potentials, show_unused
from benders_nz.kinds.study.views.terminal.hourly import show_demand, show_shortages, show_steps
from benders_nz.results.currency import in_currency, signed
from benders_nz.results.headlines import amount, count, price
from benders_nz.results.result import Result
from benders_nz.views import analysis_words
from benders_nz.views.terminal.layout import print_table
from benders_nz.views.terminal.solved import show_heading, show_summary
from benders_nz.views.words import part_name

if TYPE_CHECKING:
    from benders_nz.views.report.page import Page

_MOST_YEARS_NAMED = 20


def opening(result: Result) -> list[str]:
    return pathway_opening(result) if "pathway" in result.summary else analysis_words.opening(result)


def show_size(size: dict[str, Any]) -> None:
    if "nodes" in size:
        of_pathway.show_size(size)
        return

    def counts(*nouns: str) -> str:
        return ", ".join(count(size[f"{noun}s"], noun.replace("_", " ")) for noun in nouns)

    outline = size["in_hours"]
    periods = counts("block") if outline is None else count(outline["steps"], "step")
    rows = [
        ("System", f"{counts('region', 'plant', 'line', 'season')}, {periods}"),
        ("Uncertainty", counts("year", "event", "scenario")),
        ("Policy", counts("limit")),
        ("First stage", count(size["first_stage_variables"], "variable")),
        ("Extensive form", counts("variable", "integer_variable", "constraint")),
    ]
    print_table(f"{size['study']} has no errors", [], rows, names=2)
    show_demand(outline)


def show_result(result: Result) -> None:
    if "pathway" in result.summary:
        of_pathway.show_result(result)
        return
    show_heading(result.summary)
    show_steps(result)
    with in_currency(result.summary):
        if "capacity" in result.tables:
            show_plan(result)
        if "costs" in result.tables:
            _show_costs(result)
            show_shortages(result)
            _show_limits(result)
    show_summary(result)
    if is_untried(result):
        print(f"Not tried in hours. With a series study, run: {TRY_IN_HOURS}")


def plans(results: Mapping[str, Result]) -> pd.DataFrame:
    if "pathway" in next(iter(results.values())).summary:
        return of_pathway.plans(results)
    keys = ["technology", "region", "unit"]
    kept = {name: in_own_units(r.capacity).set_index(keys).kept for name, r in results.items() if "plan" in r.tables}
    return pd.DataFrame(kept).reset_index().reindex(columns=[*keys, *results])


def show_plans(results: Mapping[str, Result]) -> None:
    if "pathway" in next(iter(results.values())).summary:
        of_pathway.show_plans(results)
        return
    kept = plans(results)
    rows = [
        [*row[:3], *map(_size, row[3:])]
        for row in kept[kept[list(results)].max(axis=1) >= SMALLEST_SIZE].itertuples(index=False)
    ]
    built = [built_lines(result) for result in results.values()]
    for ends in dict.fromkeys(ends for lines in built for ends in lines.index):
        rows.append(["new line", " to ".join(ends), "MW", *(_size(lines.get(ends, 0.0)) for lines in built)])
    if rows:
        print_table("Capacity kept", kept.columns, rows, names=3)


def page(result: Result) -> "Page":
    if "pathway" in result.summary:
        return of_pathway.page(result)
    from benders_nz.kinds.study.views.report.study_page import study_page

    return study_page(result)


def comparison_page(results: Mapping[str, Result], varied: str | None = None) -> "Page":
    if "pathway" in next(iter(results.values())).summary:
        return of_pathway.comparison_page(results, varied)
    from benders_nz.views.report.comparison_page import studies_page

    return studies_page(results, varied)


def show_plan(result: Result) -> None:
    _show_capacity(result)
    show_potentials(result)
    show_lines(result)
    show_unused(result)


def _show_capacity(result: Result) -> None:
    sizes, header = in_own_units(result.capacity), ["technology", "region", "unit", *SIZES]
    sizes = sizes[sizes[list(SIZES)].max(axis=1) >= SMALLEST_SIZE]
    rows = [[*row[:3], *map(_size, row[3:])] for row in sizes.itertuples(index=False)]
    if "utilisation" in result.tables:
        header.append("capacity factor")
        for row, plant in zip(rows, sizes.merge(result.utilisation, "left").itertuples(), strict=True):
            idle = math.isnan(plant.capacity_factor) or plant.kept < SMALLEST_SIZE
            row.append("-" if idle else f"{plant.capacity_factor:.1%}")
    print_table("Capacity", header, [*rows, *pump_rows(result.capacity, _size)], names=3)


def _size(number: float) -> str:
    return "-" if math.isnan(number) or number < SMALLEST_SIZE else f"{number:,.1f}"


def _show_costs(result: Result) -> None:
    costs = dict(zip(result.costs.part, result.costs.cost_dollars, strict=True))
    rows = [(part, costs.pop(part)) for part in SYSTEM_COSTS]
    rows.append(("system cost", result.summary["system_cost"]))
    if extras := [(part, dollars) for part, dollars in costs.items() if round(dollars)]:
        rows += [*extras, ("objective", result.summary["objective"])]
    print_table(
        "Cost", ["part", signed("$ a year")], ((part_name(part, capital=False), f"{round(x):,}") for part, x in rows)
    )


def _show_limits(result: Result) -> None:
    if result.limits.empty:
        return
    # A plan that was solved for is feasible, so it keeps every limit.
    rows, verdict = [], "holds, and reaches" if result.summary.get("in_hours") else "reaches"
    for row, limit in zip(result.limits.itertuples(), study_of(result).settings.limit, strict=True):
        shadow = row.shadow_price_dollars_per_unit
        priced = "" if math.isnan(shadow) else f", shadow price {price(shadow)}/{row.unit}"
        rows += [[describe_limit(row.limit, study_of(result))], [f"  {verdict} {amount(row.value)} {row.unit}{priced}"]]
        if limit.form == "chance":
            rows.append([f"  {_exceeding_years(result, row.limit, row.exceeded_probability)}"])
    print_table("Limits", [], rows)


def _exceeding_years(result: Result, number: int, probability: float) -> str:
    scenarios = result.scenario_limits
    years = list(scenarios.year[(scenarios.limit == number) & scenarios.exceeds].unique())
    if not years:
        return "exceeded in no year"
    more = f" and {len(years) - _MOST_YEARS_NAMED:,} more" if len(years) > _MOST_YEARS_NAMED else ""
    return f"exceeded, with a chance of {probability:.3g}, in {', '.join(years[:_MOST_YEARS_NAMED])}{more}"
