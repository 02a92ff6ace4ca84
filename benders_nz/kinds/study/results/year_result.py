"""From a study's solution to its Result."""

import math
from typing import Any

import pandas as pd

from benders_nz.files.names import listing
from benders_nz.kinds.study.inputs.about import about
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.results.capacities import capacity_table, with_new_lines
from benders_nz.kinds.study.results.dispatch import flows_table, generation_table, storage_table
from benders_nz.kinds.study.results.fuel import fuel_of
from benders_nz.kinds.study.results.in_order import Timeline
from benders_nz.kinds.study.results.infeasibility import explain_conflict
from benders_nz.kinds.study.results.line_use import LineUse, Moments
from benders_nz.kinds.study.results.potentials import potentials_table
from benders_nz.kinds.study.results.prices import prices_table
from benders_nz.kinds.study.results.profits import profits_table
from benders_nz.kinds.study.results.shadow_prices import carbon_price, limit_tables
from benders_nz.kinds.study.results.shortage import shortage_of
from benders_nz.kinds.study.results.solved_model import SolvedModel
from benders_nz.kinds.study.results.store_rules import store_sentences
from benders_nz.kinds.study.results.study_result import StudyResult
from benders_nz.kinds.study.results.tidying import tidied
from benders_nz.kinds.study.results.totals import (
    MEASURES,
    SYSTEM_COSTS,
    costs_table,
    emissions_table,
    risk_weight,
    years_table,
)
from benders_nz.kinds.study.results.transmission import transmission_table, with_use
from benders_nz.kinds.study.results.utilisation import renewable_share, utilisation_table
from benders_nz.kinds.study.results.worst_years import ranking, with_limits_priced
from benders_nz.methods.checkpoint.identity import REVISION
from benders_nz.methods.solution import Solution
from benders_nz.problem.compile import Compiled
from benders_nz.results.result import Result
from benders_nz.results.run_summary import finite, run_summary, run_tables

Tables = dict[str, pd.DataFrame]

_TOTALS = (
    *("system_cost", "taxes", "co2_t", "lost_load_mwh", "carbon_price"),
    *("demand_mwh", "cost_per_mwh", "renewable_share", "fuel", "worst_year"),
)


def build_result(
    study: Study,
    compiled: Compiled,
    solution: Solution,
    *,
    ranks: int = 1,
    per_scenario: bool = False,
    held: bool = False,
) -> Result:
    """Call it on the first rank, which alone has the solution's operation. `ranks` is how many shared the solve.

    At a node of a tree the sizes are `held`, and there are no profits, since capital is paid for by vintage.
    """
    tables: Tables = {}
    notes: list[str] = []
    in_hours = shortage = None
    solution, burning = tidied(compiled, solution, per_scenario=per_scenario, held=held)
    if solution.plan is not None:
        lines = transmission_table(compiled, solution.plan)
        tables |= {"capacity": with_new_lines(capacity_table(compiled, solution.plan), lines), "transmission": lines}
        tables["potentials"] = potentials_table(compiled, solution)
        if solution.operation is not None:
            solved = SolvedModel(compiled, solution.plan, solution.operation)
            tables |= _operation_tables(solved, solution, per_scenario)
            use = LineUse(Moments(solved), lines.capacity_mw.to_numpy())
            shortage = shortage_of(use, solution, tables, held=held)
            if not held:
                tables["transmission"] = with_use(lines, use, tables["flows"])
                tables |= {"profits": profits_table(solved, solution)} if solved.has_prices else {}
            notes = _notes(solved, tables)
            if study.series is not None:
                timeline = Timeline(solved)
                tables |= timeline.tables(per_scenario=per_scenario)
                tables["years"]["lost_load_hours"], in_hours = timeline.hours_with_lost_load, timeline.summary()
    if (keys := study.settings.series) and keys.made_up is not None:
        notes.append("The hours are made up, and are no evidence about any real system.")
    if burning:
        notes.append(
            f"Power goes both ways within a block through {listing(burning)}. No linear model can forbid that. "
            "It burns energy that is worth less than nothing or that a storage target leaves over, or hands it on to a "
            "block out of reach."
        )
    summary = {
        **run_summary(solution, scenarios=study.scenarios, ranks=ranks),
        "study": study.name,
        **origin_of(study),
        "shortage": shortage,
        "storage_rules": store_sentences(study),
        **_totals(study, tables),
        "in_hours": in_hours,
        "conflict": explain_conflict(compiled.model, solution.conflict) if solution.conflict else [],
        "notes": [*extension_notes(study), *solution.notes, *notes],
    }
    return StudyResult(summary, tables | run_tables(compiled.problem, solution), study)


def origin_of(study: Study) -> dict[str, Any]:
    """What the study says of itself, and what decides the problem beside the saved tables."""
    words = about(study)
    return {
        "title": words.get("title"),
        "currency": words.get("currency"),
        "study_notes": words.get("notes"),
        "extend": study.settings.extend,
        "revision": REVISION,
    }


def extension_notes(study: Study) -> list[str]:
    if study.settings.extend is None:
        return []
    return [
        f"The model was changed by extend={study.settings.extend}, which is Python code and is not among the inputs."
    ]


def _operation_tables(solved: SolvedModel, solution: Solution, per_scenario: bool) -> Tables:
    detailed = {"storage": storage_table, "generation": generation_table, "flows": flows_table}
    if solved.has_prices:
        detailed["prices"] = prices_table
    tables = {
        "costs": costs_table(solved, solution.objective),
        "emissions": emissions_table(solved),
        "years": years_table(solved),
        **limit_tables(solved, solution),
        **{name: table(solved) for name, table in detailed.items()},
    }
    tables["years"] = with_limits_priced(tables["years"], solved, tables["limits"])
    tables["utilisation"] = utilisation_table(solved, tables["generation"])
    if per_scenario:
        tables |= {f"scenario_{name}": table(solved, per_scenario=True) for name, table in detailed.items()}
    return tables


def _totals(study: Study, tables: Tables) -> dict[str, Any]:
    if "costs" not in tables:
        return dict.fromkeys(_TOTALS)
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
        "renewable_share": finite(renewable_share(tables["utilisation"], study)),
        "fuel": fuel_of(tables["utilisation"], study),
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
    if risk_weight(solved):
        notes.append("Prices and profits are risk-weighted: each year counts by its risk_weight in the years table.")
    return notes
