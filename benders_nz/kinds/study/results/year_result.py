"""Read how one node is run and what that costs, from a solution of its yearly model."""

import math
from typing import Any

import pandas as pd

from benders_nz.files.names import listing
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.model.study_model import is_one_year
from benders_nz.kinds.study.results.dispatch import flows_table, generation_table, storage_table
from benders_nz.kinds.study.results.fuel import supply_mix
from benders_nz.kinds.study.results.in_order import Timeline
from benders_nz.kinds.study.results.line_use import LineUse
from benders_nz.kinds.study.results.moments import Moments
from benders_nz.kinds.study.results.potentials import potentials_table
from benders_nz.kinds.study.results.prices import prices_table
from benders_nz.kinds.study.results.profits import profits_table
from benders_nz.kinds.study.results.shadow_prices import carbon_price, limit_tables
from benders_nz.kinds.study.results.shortage import shortage_of
from benders_nz.kinds.study.results.shortage_causes import Room
from benders_nz.kinds.study.results.solved_model import SolvedModel, clean
from benders_nz.kinds.study.results.stock import Stocks
from benders_nz.kinds.study.results.totals import MEASURES, SYSTEM_COSTS, costs_table, emissions_table, years_table
from benders_nz.kinds.study.results.utilisation import utilisation_table
from benders_nz.kinds.study.results.worst_years import ranking, with_limits_priced
from benders_nz.methods.solution import Solution
from benders_nz.problem.compile import Compiled
from benders_nz.results.result import Result
from benders_nz.results.run_summary import finite

Tables = dict[str, pd.DataFrame]

_TOTALS = ("shortage", "system_cost", "taxes", "co2_t", "lost_load_mwh", "carbon_price", "demand_mwh", "cost_per_mwh")
NOT_RUN = Result({**dict.fromkeys((*_TOTALS, "renewable_share", "fuel", "worst_year", "in_hours")), "notes": []}, {})
"""The result of a year whose operation is not known."""


def read_year(
    compiled: Compiled, solution: Solution, stocks: Stocks, n: int, *, per_scenario: bool, given: bool = False
) -> Result:
    """Read node `n` of a plan, which the solve chose unless it was `given`.

    A pathway's node has no profits or potentials, since its capital is paid for and limited by vintage.
    """
    assert solution.plan is not None
    study, one_year = compiled.model.inputs.study, is_one_year(stocks.tree)
    tables = {"potentials": potentials_table(compiled, solution)} if one_year else {}
    if solution.operation is None:
        return NOT_RUN.extended(tables=tables)
    solved = SolvedModel(compiled, solution.plan, solution.operation)
    moments = Moments(solved)
    tables |= _operation_tables(moments, solution, per_scenario)
    sizes = [line.capacity_mw + stocks.lines[k].mean_living[n] for k, line in enumerate(study.system.lines)]
    use = LineUse(moments, clean(sizes))
    tables["transmission"] = use.table()
    if one_year and solved.has_prices:
        tables["profits"] = profits_table(solved, solution)
    room = None if given else Room(stocks, n, tables.get("potentials"))
    facts = {"objective": finite(solution.objective), **_totals(study, tables)}
    facts["shortage"] = shortage_of(use, solution, tables["years"], room, "years" if one_year else "weather years")
    if study.series is not None:
        timeline = Timeline(moments)
        tables |= timeline.tables(per_scenario=per_scenario)
        tables["years"]["lost_load_hours"], facts["in_hours"] = timeline.hours_with_lost_load, timeline.summary()
    return NOT_RUN.extended(facts, tables, [*solution.notes, *_notes(solved, tables)])


def _operation_tables(moments: Moments, solution: Solution, per_scenario: bool) -> Tables:
    solved, detailed = moments.solved, {"storage": storage_table, "generation": generation_table, "flows": flows_table}
    if solved.has_prices:
        detailed["prices"] = prices_table
    tables = {
        "costs": costs_table(solved, solution.objective),
        "emissions": emissions_table(solved),
        "years": years_table(solved),
        **limit_tables(solved, solution),
        **{name: table(moments) for name, table in detailed.items()},
    }
    tables["years"] = with_limits_priced(tables["years"], solved, tables["limits"])
    tables["utilisation"] = utilisation_table(solved, tables["generation"])
    if per_scenario:
        tables |= {f"scenario_{name}": table(moments, per_scenario=True) for name, table in detailed.items()}
    return tables


def _totals(study: Study, tables: Tables) -> dict[str, Any]:
    costs, years, limits = tables["costs"].set_index("part").cost_dollars, tables["years"], tables["limits"]
    system_cost, demand = float(costs[list(SYSTEM_COSTS)].sum()), study.demand_mwh()
    worst = years.loc[ranking(years).idxmax()]
    measures = [*MEASURES.values(), str(ranking(years).name)]
    return {
        "system_cost": system_cost,
        "taxes": float(costs["taxes"]),
        "co2_t": float(tables["emissions"].co2_t.sum()),
        "lost_load_mwh": float(years.probability @ years.lost_load_mwh),
        "carbon_price": carbon_price(limits),
        "demand_mwh": demand,
        "cost_per_mwh": finite(system_cost / (demand or math.nan)),
        **supply_mix(tables["utilisation"], study),
        "worst_year": {"year": worst.year, **{column: float(worst[column]) for column in measures}},
    }


def _notes(solved: SolvedModel, tables: Tables) -> list[str]:
    """What a reader must know before quoting a price."""
    if not solved.has_prices:
        return ["There are no prices or profits: they need the duals of a proven optimum."]
    limits, prices = tables["limits"], tables["prices"]
    notes = [
        f"Limit {number} has no shadow price, since it would not be unique: the cost has a kink at that level, or "
        "too near it for this gap. To see what a little more would save, sweep the level with a small --gap."
        for number in limits.limit[limits.price_may_not_be_unique]
    ]
    if idle := list(prices.region[prices.price_dollars_per_mwh.isna()].unique()):
        notes.append(f"Prices in {listing(idle)} are blank where there is no demand, and nothing else settles them.")
    problem = solved.compiled.problem
    if problem.plan.integer.any() or problem.recourse.integer.any():
        notes.append("Prices hold with the yes-or-no and whole-number choices fixed.")
    if solved.risk_weight:
        notes.append("Prices and profits are risk-weighted: each year counts by its risk_weight in the years table.")
    return notes
