"""How a given plan fares under a study."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from benders_nz import tolerances
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.model.extension import Extension
from benders_nz.kinds.study.model.study_model import StudyModel, tree_of
from benders_nz.kinds.study.questions.fixed_plan import FixedPlan, fix_plan
from benders_nz.kinds.study.questions.plans import Plan
from benders_nz.kinds.study.questions.supply_first import limits_overrun, put_supply_first
from benders_nz.kinds.study.questions.tail_ties import cheapest_in_expectation
from benders_nz.kinds.study.results.in_order import Timeline
from benders_nz.kinds.study.results.infeasibility import describe_limit
from benders_nz.kinds.study.results.shadow_prices import carbon_price, limit_tables
from benders_nz.kinds.study.results.solved_model import SolvedModel, labels
from benders_nz.kinds.study.results.totals import MEASURES, years_table
from benders_nz.kinds.study.results.worst_years import ranking
from benders_nz.kinds.study.results.year_result import build_result
from benders_nz.methods.solution import Solution
from benders_nz.results.currency import in_currency
from benders_nz.results.headlines import amount, count, money
from benders_nz.results.result import Result
from benders_nz.results.statistics import quantiles
from benders_nz.solves import Solves
from benders_nz.tolerances import PROBABILITY_ROUNDING

_WORST_YEARS = 5


@dataclass(frozen=True, eq=False)
class _SupplyFirst:
    """The same plan, run by an operator who sheds no load for the sake of a limit."""

    objective: float
    years: pd.DataFrame
    limits: pd.DataFrame
    overrun: list[int]
    in_hours: dict[str, Any] | None = None
    spells: pd.DataFrame | None = None


def evaluate_year(study: Study, plan: Plan, solves: Solves, extend: Extension | None, per_scenario: bool) -> Result:
    plan, fixed, solution = run_plan(study, plan, solves, extend)
    solution = cheapest_in_expectation(StudyModel(tree_of(study), [fixed.compiled]), solution, solves)
    result = build_result(study, fixed.compiled, solution, ranks=solves.ranks.size, per_scenario=per_scenario)
    facts: dict[str, Any] = {"verdicts": None, "years_with_lost_load": None}
    facts |= {"worst_years": None, "supply_first": None}
    if "years" not in result.tables:
        return result.extended(facts | {"findings": fixed.findings})

    may_shed_for_a_limit = result.summary["lost_load_mwh"] > 0 and (result.limits.quantity != "capacity").any()
    other = None
    if may_shed_for_a_limit and not solves.stopped:
        other = _run_supply_first(study, plan, solves, extend, fixed.waived)
    known = other is not None or not may_shed_for_a_limit
    no_room = _without_room(study, (other or result).years) if known else []
    limits = _with_verdicts(result.limits, other, known, fixed.waived, no_room)
    result = _without_prices_of_lost_load(result, limits)
    missed = labels((row[:4] for row in fixed.shortfalls), "year", "technology", "region", "season")
    missed["shortfall_gwh"] = np.array([row[4] for row in fixed.shortfalls], dtype=float)
    tables = {"missed_set_points": missed}
    findings = [*fixed.findings, *_limit_findings(study, limits, other), *_set_point_findings(missed)]
    facts |= {"verdicts": list(limits.verdict), "worst_years": _worst_years(result.years), "findings": findings}
    facts["years_with_lost_load"] = int((result.years.lost_load_mwh > 0).sum())
    if other and other.overrun:
        tables["supply_first_years"] = other.years
        if other.spells is not None:
            tables["supply_first_spells"] = other.spells
        facts["supply_first"] = _outline(other)
        findings.append(_price_of_the_limits(result.summary, facts["supply_first"]))
    notes = []
    if not plan.choices and not plan.lines and any(line.potential_mw for line in study.system.lines):
        notes.append("The plan names no line, so none is built. To build one, add a row with from, to and new.")
    if stores := ", ".join(map(" in ".join, fixed.without_targets)):
        notes.append(f"The storage targets of {stores} are not the plan's. They were chosen for these weather years.")
    return result.extended(facts, tables, notes)


def run_plan(study: Study, plan: Plan, solves: Solves, extend: Extension | None) -> tuple[Plan, FixedPlan, Solution]:
    """The cheapest way to run the plan, and the plan as run. It gives up as few of its advance choices as it can."""
    first = _run_within_limits(study, plan, solves, extend)
    if first[1].status != "infeasible":
        return plan, *first
    targets = first[0].compiled.model.plan.set_point
    charging = {plant.key for plant in study.stores if plant.charges}
    in_advance = {
        "shutdowns of industry": {name for name in plan.choices if name.startswith("plan.shutdown[")},
        "targets for the stores that charge": {x.name for index, x in targets.items() if index[:2] in charging},
    }
    held = [what for what, names in in_advance.items() if names & plan.choices.keys()]
    for given_up in (*combinations(held, 1), *combinations(held, 2)):
        freed = set().union(*(in_advance[what] for what in given_up))
        looser = replace(plan, choices={name: value for name, value in plan.choices.items() if name not in freed})
        fixed, solution = _run_within_limits(study, looser, solves, extend)
        if solution.status != "infeasible":
            what = " and its ".join(given_up)
            fixed.findings.append(f"The plan's {what} are impossible in this study, so they were chosen anew.")
            return looser, fixed, solution
    return plan, *first


def _run_within_limits(
    study: Study, plan: Plan, solves: Solves, extend: Extension | None
) -> tuple[FixedPlan, Solution]:
    """Within those of the study's limits that the plan can keep."""

    def attempt(waived: list[int]) -> tuple[FixedPlan, Solution]:
        fixed = fix_plan(study, plan, extend, waived=waived)
        return fixed, solves.solve(fixed.compiled.problem, "given plan")

    run = attempt([])
    # Lost load keeps most caps on output, but no floor, and no cap on itself. Those limits are the first to go.
    if run[1].status == "infeasible" and (other := _run_supply_first(study, plan, solves, extend, [])):
        limits = study.settings.limit
        hard = [n for n in other.overrun if limits[n].at_least or limits[n].quantity == "lost_load"]
        for waived in filter(None, [hard] if hard == other.overrun else [hard, other.overrun]):
            if (run := attempt(waived))[1].status != "infeasible":
                break
    return run


def _run_supply_first(
    study: Study, plan: Plan, solves: Solves, extend: Extension | None, waived: list[int]
) -> _SupplyFirst | None:
    compiled = fix_plan(study, plan, extend, put_supply_first, waived=waived).compiled
    solution = solves.solve(compiled.problem, "supply first, with penalties")
    if solution.status != "optimal":
        return None
    assert solution.plan is not None and solution.operation is not None
    solved = SolvedModel(compiled, solution.plan, replace(solution.operation, duals=None))
    objective = solution.objective - float(solved.mean([solved.year.penalties])[0])
    limits = _with_levels_reached(limit_tables(solved, solution), study)
    run = _SupplyFirst(objective, years_table(solved), limits, limits_overrun(solved, solution))
    if study.series is None:
        return run
    timeline = Timeline(solved)
    years = run.years.assign(lost_load_hours=timeline.hours_with_lost_load)
    return replace(run, years=years, in_hours=timeline.summary(), spells=timeline.spells)


def _with_levels_reached(tables: dict[str, pd.DataFrame], study: Study) -> pd.DataFrame:
    """A chance limit's value becomes the lowest level that the years exceed no more often than it allows."""
    limits = tables["limits"]
    for row in limits[limits.form == "chance"].itertuples():
        scenarios = tables["scenario_limits"]
        totals = scenarios[scenarios.limit == row.limit].groupby("year", sort=False).value.max()
        share = max(0.0, 1 - row.allowed_probability - PROBABILITY_ROUNDING)
        limits.loc[row.Index, "value"] = quantiles(totals, study.years.probability, share)
    return limits


def _without_room(study: Study, years: pd.DataFrame) -> list[int]:
    """The caps, from 0, that would be broken if even the cleanest plant that they count served the load that is lost.

    A plan that was made for such a cap has retired those plants, so no way of running it can exceed the cap.
    """
    hours, numbers = sum(sum(blocks.values()) for blocks in study.system.hours.values()), []
    for number, limit in enumerate(study.settings.limit):
        counted = dict(study.counted_by(limit))
        if limit.at_least or not counted or not counted.keys() >= dict(study.counted(limit.quantity)).keys():
            continue
        needed = years.lost_load_mwh * (1 / hours if limit.quantity == "capacity" else min(counted.values()))
        if limit.form == "expected":
            is_over = years.probability @ needed > study.level(limit)
        else:
            chance = years.probability[needed > study.level(limit)].sum()
            is_over = chance > (limit.probability or 0.0) + PROBABILITY_ROUNDING
        if is_over and needed.max() > 0:
            numbers.append(number)
    return numbers


def _with_verdicts(
    limits: pd.DataFrame, other: _SupplyFirst | None, known: bool, waived: list[int], no_room: list[int]
) -> pd.DataFrame:
    overrun = limits.index.isin([*(other.overrun if other else []), *no_room])
    excess = (limits.value - limits.level).where(~limits.at_least, limits.level - limits.value)
    too_much = excess > tolerances.AT_BOUND * np.maximum(1.0, limits.level.abs())
    too_much |= limits.exceeded_probability > limits.allowed_probability + PROBABILITY_ROUNDING
    on_capacity = limits.quantity == "capacity"
    verdict = np.select(
        [(on_capacity | limits.index.isin(waived)) & too_much, overrun, on_capacity | known],
        ["broken", "needs_lost_load", "holds"],
        "unknown",
    )
    overrun &= ~on_capacity
    return limits.assign(
        price_may_not_be_unique=limits.price_may_not_be_unique & ~on_capacity,
        verdict=pd.Series(verdict, dtype=str),
        supply_first_value=other.limits.value.where(overrun) if other else np.nan,
        supply_first_exceeded_probability=other.limits.exceeded_probability.where(overrun) if other else np.nan,
    )


def _without_prices_of_lost_load(result: Result, limits: pd.DataFrame) -> Result:
    """A limit that only lost load keeps has the value of lost load for its price, and one that is broken has none."""
    column, unpriced = "shadow_price_dollars_per_unit", limits[limits.verdict.isin(["needs_lost_load", "broken"])]
    tables = {**result.tables, "limits": limits}
    for name in tables.keys() & {"limits", "scenario_limits"}:
        table = tables[name]
        tables[name] = table.assign(**{column: table[column].mask(table.limit.isin(unpriced.limit))})
    summary = result.summary | {"carbon_price": carbon_price(tables["limits"])}
    return replace(result, summary=summary, tables=tables)


def _worst_years(years: pd.DataFrame) -> dict[str, list[str]]:
    measures = {name: years[column] for name, column in MEASURES.items()} | {"cost": ranking(years)}
    return {name: list(years.year[x[x > 0].nlargest(_WORST_YEARS).index]) for name, x in measures.items()}


def _outline(other: _SupplyFirst) -> dict[str, Any]:
    means = {column: float(other.years.probability @ other.years[column]) for column in ("co2_t", "lost_load_mwh")}
    return {"objective": other.objective, **means, "worst_years": _worst_years(other.years), "in_hours": other.in_hours}


def _limit_findings(study: Study, limits: pd.DataFrame, other: _SupplyFirst | None) -> list[str]:
    findings = []
    for row, limit in zip(limits.itertuples(), study.settings.limit, strict=True):
        name = describe_limit(row.limit, study)
        if row.verdict == "broken":
            outcome = f"It {'keeps' if limit.quantity == 'capacity' else 'reaches'} {amount(row.value)} {row.unit}"
            if limit.form == "chance":
                outcome = f"It is exceeded with a chance of {row.exceeded_probability:.3g}"
            findings.append(f"The plan breaks {name}. {outcome}.")
        elif row.verdict == "needs_lost_load" and row.Index not in (other.overrun if other else ()):
            findings.append(
                f"Only lost load keeps {name}. The plan has no plant to serve that load, and any that the limit counts "
                "would break it."
            )
        elif row.verdict == "needs_lost_load":
            outcome = f"it reaches {amount(row.supply_first_value)} {row.unit}"
            if limit.form != "expected":
                outcome += f", and is exceeded with a chance of {row.supply_first_exceeded_probability:.3g}"
            findings.append(f"Only lost load keeps {name}. With supply first, {outcome}.")
    return findings


def _set_point_findings(missed: pd.DataFrame) -> list[str]:
    findings = []
    for (technology, region), rows in missed.groupby(["technology", "region"], sort=False):
        worst = rows.loc[rows.shortfall_gwh.idxmax()]
        findings.append(
            f"{technology} in {region} cannot reach its storage targets in {count(rows.year.nunique(), 'year')}. At "
            f"worst it is {amount(worst.shortfall_gwh)} GWh short, in season {worst.season} of {worst.year}."
        )
    return findings


def _price_of_the_limits(kept: dict[str, Any], exceeded: dict[str, Any]) -> str:
    with in_currency(kept):
        both = [f"sheds {amount(x['lost_load_mwh'])} MWh and costs {money(x['objective'])}" for x in (kept, exceeded)]
    return "Keeping the limits {} a year. Supply first {}.".format(*both)
