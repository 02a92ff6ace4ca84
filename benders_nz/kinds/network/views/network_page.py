"""The page of a PyPSA network's result, or of several."""

from dataclasses import replace
from functools import partial

import pandas as pd

from benders_nz.kinds.network.views.by_carrier import (
    draw_capacity_by_carrier,
    draw_costs_by_carrier,
    named_carriers,
    trace_of,
)
from benders_nz.kinds.network.views.network_shedding import shedding_lines, without_idle_shedding
from benders_nz.kinds.two_stage.problem_page import inputs_section, problems_page
from benders_nz.results.result import Result
from benders_nz.results.words import NOTHING, count, joined, percent, short, size_of, value
from benders_nz.tolerances import NEAR_ZERO
from benders_nz.views.comparability import Results
from benders_nz.views.report.comparison_page import main_figures
from benders_nz.views.report.page import Answer, Page, Tile
from benders_nz.views.report.solve_sections import convergence_section, gap_tiles, warning, with_analysis
from benders_nz.views.sections import FEW_ROWS, Chart, Section, Table


def network_page(result: Result) -> Page:
    summary, sections = result.summary, [convergence_section(result), inputs_section(result)]
    scope = count(summary["scenarios"], "scenario")
    if "carriers" in result.tables:
        carriers = without_idle_shedding(named_carriers(result))
        own = [_capacity_section(result, carriers), _cost_section(result, carriers)]
        sections = [*own, *([_scenarios_section(result)] if summary["scenarios"] > 1 else []), *sections]
        scope += f" · {count(carriers.period.nunique(), 'investment period')}" if "period" in carriers else ""
    return with_analysis(Page("PyPSA network", summary["network"], scope, _answer(result), sections), result)


def networks_page(results: Results, varied: str | None = None) -> Page:
    page, charts = problems_page(results, varied), []
    if any("carriers" in result.tables for result in results.values()):
        charts = [
            Section("Capacity", blocks=[Chart(partial(draw_capacity_by_carrier, results), "Capacity by carrier")]),
            Section("Costs", blocks=[Chart(partial(draw_costs_by_carrier, results), "Cost by carrier")]),
        ]
    answer = replace(page.answer, tables=[_main_figures(results, varied)])
    return replace(page, answer=answer, sections=[*charts, *page.sections])


def _main_figures(results: Results, varied: str | None) -> Table:
    facts = pd.DataFrame([result.summary for result in results.values()], list(results))
    prices = pd.DataFrame([result.summary.get("shadow_prices", {}) for result in results.values()], list(results))
    figures = facts.reindex(columns=["co2_t", "lost_load_mwh"]).set_axis(["CO2, t", "Lost load, MWh"], axis=1)
    figures = figures.join(prices.add_prefix("Shadow price of ")).astype(float)
    columns = {
        title: column.map(short, na_action="ignore").fillna(NOTHING)
        for title, column in figures.items()
        if column.any()
    }
    return main_figures(results, varied, {"Objective": facts.objective.astype(float).map(value), **columns})


def _answer(result: Result) -> Answer:
    summary = result.summary
    if summary["objective"] is None:
        return Answer((), warning=warning(result), causes=summary["conflict"], notes=summary["notes"])
    words = "PyPSA's objective is" if summary["status"] == "optimal" else "The best plan found has an objective of"
    sentences = [f"{words} {short(summary['objective'])}, in the network's currency."]
    tiles = [Tile("Objective", _brief(summary["objective"]), "as n.objective")]
    if summary["capital_cost"] is not None:
        tiles.append(Tile("Capital cost", _brief(summary["capital_cost"]), "of all capacity, old and new"))
        tiles.append(Tile("Operating cost", _brief(summary["operating_cost"]), "expected"))
    if summary["objective_constant"]:
        sentences.append(
            f"It leaves out {short(summary['objective_constant'])} for what extendable assets already have, "
            "which is n.objective_constant."
        )
    if risk := summary["risk"]:
        sentences.append(
            f"Operating costs count {percent(risk['omega'])} by their worst {percent(1 - risk['alpha'])}, "
            "and the rest by their mean."
        )
    tiles += gap_tiles(result)
    return Answer(sentences, tiles, warning(result), notes=summary["notes"], shortage=shedding_lines(result))


def _capacity_section(result: Result, carriers: pd.DataFrame) -> Section:
    last = carriers[carriers.period == carriers.period.max()] if "period" in carriers else carriers
    new = last.assign(new=last.optimal - last.existing).sort_values(["unit", "new"], ascending=[True, False])
    built = [f"{size_of(row.new, row.unit)} of {row.name}" for row in new[new.new > trace_of(last)].itertuples()]
    columns = {"Existing": "existing", "Optimal": "optimal", "Supply, MWh": "supply_mwh"}
    chart = Chart(partial(draw_capacity_by_carrier, {"": result}), "Capacity by carrier")
    table = _table("Capacity and expected supply", carriers, columns, "unit")
    return Section("Capacity", f"The plan adds {joined(built)}." if built else "The plan adds nothing.", [chart, table])


def _cost_section(result: Result, carriers: pd.DataFrame) -> Section:
    carriers = carriers.assign(total=carriers.capital_cost + carriers.operating_cost)
    totals = carriers.groupby("name").total.sum()
    columns = {"Capital": "capital_cost", "Operating": "operating_cost", "Total": "total"}
    caption = "The capital cost has any fixed O&M and, unlike the objective, the assets that cannot grow."
    caption += " Each period's costs are times its weighting in the objective." * ("period" in carriers)
    chart = Chart(partial(draw_costs_by_carrier, {"": result}), "Cost by carrier")
    table = replace(_table("Expected costs", carriers, columns), caption=caption)
    return Section("Costs", f"The most is spent on {totals.idxmax()}.", [chart, table])


def _scenarios_section(result: Result) -> Section:
    scenarios = result.scenario_carriers
    chance = scenarios.groupby("scenario", sort=False).probability.first()
    period = scenarios.period if "period" in scenarios else pd.Series("Operating cost", scenarios.index)
    costs = scenarios.operating_cost.groupby([scenarios.scenario, period]).sum().unstack().loc[chance.index]
    cells, total = costs.map(short), costs.sum(axis=1)
    cells.insert(0, "Weight", chance.map(percent))
    finding = f"The plan costs most to run in {total.idxmax()}, and least in {total.idxmin()}."
    if short(total.max()) == short(total.min()):
        finding = "The plan costs the same to run in every scenario."
    return Section("Scenarios", finding, [Table.of("Operating cost by scenario", cells, folded=len(cells) > FEW_ROWS)])


def _table(title: str, carriers: pd.DataFrame, columns: dict[str, str], *more_names: str) -> Table:
    names = [*["period"] * ("period" in carriers), "carrier", "component", *more_names]
    figures = carriers.set_index(names)[list(columns.values())].set_axis(list(columns), axis=1)
    shown = figures[figures.abs().max(axis=1) > NEAR_ZERO]
    return Table.of(title, shown, lambda x: short(x) if abs(x) > NEAR_ZERO else NOTHING)


def _brief(number: float) -> str:
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(number) >= size:
            return f"{number / size:,.3f} {word}".replace("-", "−")
    return short(number)
