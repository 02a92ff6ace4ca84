"""Judge how a given plan fares at one node: which limits hold, which need lost load, and which it breaks."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benders_nz.kinds.study.inputs.about import about
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.questions.fixed_plan import FixedPlan
from benders_nz.kinds.study.questions.plan_run import run_supply_first
from benders_nz.kinds.study.questions.supply_first import limits_overrun
from benders_nz.kinds.study.results.in_order import Timeline
from benders_nz.kinds.study.results.infeasibility import describe_limit
from benders_nz.kinds.study.results.moments import Moments
from benders_nz.kinds.study.results.shadow_prices import carbon_price, leeway, limit_tables
from benders_nz.kinds.study.results.solved_model import SolvedModel, labels
from benders_nz.kinds.study.results.totals import MEASURES, years_table
from benders_nz.kinds.study.results.worst_years import ranking
from benders_nz.methods.solution import Solution
from benders_nz.results.currency import in_currency
from benders_nz.results.result import Result
from benders_nz.results.statistics import quantiles
from benders_nz.results.words import amount, count, money
from benders_nz.solves import Solves
from benders_nz.tolerances import PROBABILITY_ROUNDING

NOT_JUDGED: dict[str, Any] = dict.fromkeys(("verdicts", "years_with_lost_load", "worst_years", "supply_first"))
_WORST_YEARS = 5


class _SupplyFirst:
    """The same plan, run by an operator who sheds no load for the sake of a limit."""

    def __init__(self, solved: SolvedModel, solution: Solution) -> None:
        study, years = solved.data.study, years_table(solved)
        self.overrun = limits_overrun(solved, solution)
        self.limits = _with_levels_reached(limit_tables(solved, solution), study)
        self.tables = {"supply_first_years": years}
        self.facts = {
            "objective": solution.objective - float(solved.mean([solved.year.penalties])[0]),
            **{column: float(years.probability @ years[column]) for column in ("co2_t", "lost_load_mwh")},
            "worst_years": _worst_years(years),
            "in_hours": None,
        }
        if study.series is not None:
            timeline = Timeline(Moments(solved))
            years["lost_load_hours"], self.facts["in_hours"] = timeline.hours_with_lost_load, timeline.summary()
            self.tables["supply_first_spells"] = timeline.spells


def judged(year: Result, fixed: FixedPlan, solves: Solves) -> Result:
    """Add the verdicts and the findings to a node's result. If load may be shed for a limit, run supply first too."""
    study, other = fixed.plan.study, None
    may_shed_for_a_limit = year.summary["lost_load_mwh"] > 0 and (year.limits.quantity != "capacity").any()
    if may_shed_for_a_limit and not solves.stopped and (run := run_supply_first(fixed.plan, solves, fixed.waived)):
        other = _SupplyFirst(*run)
    known = other is not None or not may_shed_for_a_limit
    no_room = _without_room(study, other.tables["supply_first_years"] if other else year.years) if known else []
    limits = _with_verdicts(year.limits, other, known, fixed.waived, no_room)
    missed = labels((row[:4] for row in fixed.shortfalls), "year", "technology", "region", "season")
    missed["shortfall_gwh"] = np.array([row[4] for row in fixed.shortfalls], dtype=float)
    findings = [*fixed.findings, *_limit_findings(study, limits, other), *_set_point_findings(missed)]
    facts = NOT_JUDGED | {"verdicts": list(limits.verdict), "worst_years": _worst_years(year.years)}
    facts |= {"years_with_lost_load": int((year.years.lost_load_mwh > 0).sum()), "findings": findings}
    tables, notes = {"missed_set_points": missed}, []
    if other and other.overrun:
        tables |= other.tables
        facts["supply_first"] = other.facts
        findings.append(_price_of_the_limits(year.summary, other.facts, fixed))
    if stores := ", ".join(map(" in ".join, fixed.without_targets)):
        notes.append(f"The storage targets of {stores} are not the plan's. They were chosen for these weather years.")
    return _without_prices_of_lost_load(year, limits).extended(facts, tables, notes)


def _with_levels_reached(tables: dict[str, pd.DataFrame], study: Study) -> pd.DataFrame:
    """Set each chance limit's value to the lowest level that the years exceed no more often than it allows."""
    limits = tables["limits"]
    for row in limits[limits.form == "chance"].itertuples():
        scenarios = tables["scenario_limits"]
        totals = scenarios[scenarios.limit == row.limit].groupby("year", sort=False).value.max()
        share = max(0.0, 1 - row.allowed_probability - PROBABILITY_ROUNDING)
        limits.loc[row.Index, "value"] = quantiles(totals, study.years.probability, share)
    return limits


def _without_room(study: Study, years: pd.DataFrame) -> list[int]:
    """Find the caps, counted from 0, that would break if the cleanest plant that they count served the lost load.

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
    too_much = excess > leeway(limits.level)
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
    """Blank the price of a limit that is broken, or that only lost load keeps, where it would only restate `voll`."""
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


def _price_of_the_limits(kept: dict[str, Any], exceeded: dict[str, Any], fixed: FixedPlan) -> str:
    with in_currency(about(fixed.plan.study)):
        both = [f"sheds {amount(x['lost_load_mwh'])} MWh and costs {money(x['objective'])}" for x in (kept, exceeded)]
    caution = " Both leave out the capital cost of new plant and lines." if fixed.plan.name else ""
    return "Keeping the limits {} a year. Supply first {}.".format(*both) + caution
