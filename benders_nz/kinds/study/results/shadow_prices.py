"""How close each limit is, and what it costs at the margin."""

from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from benders_nz import tolerances
from benders_nz.kinds.study.inputs.settings import Limit
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.model.annual import whole_years
from benders_nz.kinds.study.model.data import PlantKey
from benders_nz.kinds.study.model.limits import amount_of, limit_rows, limited_total
from benders_nz.kinds.study.results.solved_model import SolvedModel, clean, clean_money, labels
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Floats

UNITS = {"capacity": "MW", "energy": "MWh", "co2": "t", "lost_load": "MWh"}
QUANTITIES = {"capacity": "capacity", "energy": "energy", "co2": "CO2", "lost_load": "lost load"}

# Each of these is a share. A level is near 0 beside what demand could make of it. A price is high, by the MWh, beside
# the value of lost load. A high price near 0 is left out if the solve's gap would let it be too high by the third.
_NEAR_ZERO, _HIGH, _MOST_DOUBT = 0.01, 0.01, 0.2
_TRACE = 1e-7
"""A price is none if the limit's whole amount would cost less than this share of the objective."""


def leeway(level: Any) -> Any:
    """How far a total may be from a limit's level, and still count as at it."""
    return tolerances.AT_BOUND * np.maximum(1.0, abs(level))


def scenario_rows(solved: SolvedModel, number: int) -> list[Any]:
    """The constraints of a limit that holds scenario by scenario, one for each way that a year can go."""
    return [row for row in limit_rows(solved.model, number) if row.parent_block() is solved.year]


def single_price(solved: SolvedModel, solution: Solution, number: int) -> float:
    """The shadow price of a limit that is one row: on capacity, in expectation or a budget. It is 0 for any other."""
    for row in limit_rows(solved.model, number):
        if (block := row.parent_block()) is not solved.year:
            duals = solution.plan_duals if block is solved.plan else solution.coupling_duals
            return np.nan if duals is None else -float(duals[solved.compiled.row(row)])
    return 0.0


def limit_tables(solved: SolvedModel, solution: Solution) -> dict[str, pd.DataFrame]:
    """Make the table `limits`, and `scenario_limits` if any limit holds in each scenario. They count from 1.

    Where many prices would fit, the solver's choice among them means nothing, so the price is blank.
    """
    limits = solved.data.settings.limit
    value, price, exceeded = np.zeros((3, len(limits)))
    by_scenario = []
    for number, limit in enumerate(limits):
        if limit.quantity == "capacity" or limit.form in ("expected", "budget"):
            value[number] = solved.mean([limited_total(solved.plan, solved.year, solved.data, limit)])[0]
            price[number], exceeded[number] = single_price(solved, solution, number), np.nan
            continue
        totals, exceeds, prices = _by_scenario(solved, number, limit)
        broken = exceeds.any(axis=1)
        value[number] = max((totals[~broken] if limit.form == "chance" else totals).ravel(), default=0.0)
        price[number], exceeded[number] = prices.sum(), solved.probability[broken].sum()
        by_scenario.append(
            labels(product(solved.years, whole_years(solved.data)), "year", "event").assign(
                limit=number + 1,
                unit=UNITS[limit.quantity],
                value=clean(totals.ravel()),
                exceeds=exceeds.ravel(),
                # Not cleaned like the rest: with thousands of years, a true price can be as small as round-off.
                shadow_price_dollars_per_unit=prices.ravel(),
            )
        )

    level = np.array([solved.data.study.level(limit) for limit in limits])
    binds = np.array([limit.sign for limit in limits]) * (level - value) <= leeway(level)
    # An interior point leaves a trace of a price on a limit that has room to spare.
    price[~binds & (np.abs(price) * np.maximum(np.abs(level), np.abs(value)) <= _TRACE * solution.size)] = 0.0
    binds |= clean_money(price, solved.data.settings) > 0
    open_price = binds.copy()
    for n in np.flatnonzero(binds).tolist():
        open_price[n] = _is_at_a_kink(solved, n, binds) or _is_too_near_zero(solved, solution, limits[n], price[n])
    for scenarios in by_scenario:
        if open_price[scenarios.limit[0] - 1]:
            scenarios["shadow_price_dollars_per_unit"] = np.nan
    table = labels(
        ((x.quantity, x.form, ", ".join(x.technologies or ()), UNITS[x.quantity]) for x in limits),
        *("quantity", "form", "technologies", "unit"),
    ).assign(
        level=clean(level),
        value=clean(value),
        shadow_price_dollars_per_unit=clean_money(
            np.where(open_price | (not solved.has_prices), np.nan, price), solved.data.settings
        ),
        price_may_not_be_unique=open_price,
        allowed_probability=np.array([x.probability if x.form == "chance" else np.nan for x in limits], float),
        exceeded_probability=exceeded.round(12),
        regions=pd.Series([", ".join(x.regions or ()) for x in limits], dtype=str),
        at_least=np.array([x.at_least for x in limits], bool),
    )
    table.insert(0, "limit", np.arange(1, len(limits) + 1))
    return {"limits": table} | ({"scenario_limits": pd.concat(by_scenario, ignore_index=True)} if by_scenario else {})


def limit_subject(limit: Limit, technology: Callable[[str], str] = str, region: Callable[[str], str] = str) -> str:
    """Say what a limit is on, such as CO2 of coal in north. The two functions spell the names."""
    subject = QUANTITIES[limit.quantity]
    if limit.technologies:
        subject += f" of {', '.join(map(technology, limit.technologies))}"
    elif limit.quantity in ("capacity", "energy"):
        subject = f"non-renewable {subject}"
    return f"{subject} in {', '.join(map(region, limit.regions))}" if limit.regions else subject


def carbon_price(limits: pd.DataFrame) -> float | None:
    """The summed prices of the caps on all CO2. None if there is no such cap, or one of them has no price."""
    caps = limits[(limits.quantity == "co2") & (limits.technologies == "") & (limits.regions == "") & ~limits.at_least]
    prices = caps.shadow_price_dollars_per_unit
    return None if prices.empty or prices.isna().any() else float(prices.sum())


def _by_scenario(solved: SolvedModel, number: int, limit: Limit) -> tuple[Floats, Any, Floats]:
    """For each year and way it can go: the total, whether it exceeds the limit, and the shadow price."""
    data, level = solved.data, solved.data.study.level(limit)
    amounts = solved.by_scenario(
        amount_of(solved.year, data, limit.quantity, limit.technologies, limit.regions), list(zip(data.seasons))
    )
    if data.study.has_seasonal_events:
        amounts = np.where(solved.chances(data.seasons) > 0, amounts, -np.inf).max(axis=1, keepdims=True)
    totals = amounts.sum(axis=2)
    exceeds = totals > level + tolerances.AT_BOUND * max(1.0, abs(level), np.abs(totals).max())
    rows = scenario_rows(solved, number)
    prices = np.full(totals.shape, 0.0 if solved.has_prices else np.nan)
    if solved.has_prices:
        ways = [whole_years(data).index(row.index()[1]) for row in rows]
        prices[:, ways] = solved.probability[:, None] * clean_money(-solved.duals(rows), data.settings)
    return totals, exceeds, prices


def _weights(study: Study, limit: Limit) -> dict[Any, float]:
    """The weight with which a limit counts each plant or, for lost load, each region."""
    if limit.quantity == "lost_load":
        return dict.fromkeys(limit.regions or study.system.regions, 1.0)
    return {plant.key: weight for plant, weight in study.counted_by(limit)}


def _is_at_a_kink(solved: SolvedModel, number: int, binds: Any) -> bool:
    """Whether the cost is likely to have a kink at a limit that binds, so that a range of prices is right."""
    data, study = solved.data, solved.data.study
    limit, limits = data.settings.limit[number], data.settings.limit
    if not (weights := _weights(study, limit)):
        return False
    level = study.level(limit)
    if level == 0 and min(weights.values()) > 0:
        return True
    if any(binds[n] and n != number and _say_the_same(study, limit, other) for n, other in enumerate(limits)):
        return True

    def are_idle(keys: Iterable[PlantKey]) -> bool:
        return sum(solved.energy[key] for key in keys) <= tolerances.AT_BOUND * study.demand_mwh()

    if limit.quantity == "capacity":
        plants = [data.plants[key] for key in weights]
        kept = np.array([solved.kept[key] for key in weights])
        corners = np.array([(0, plant.existing, plant.existing + plant.potential) for plant in plants])
        return bool((np.abs(kept[:, None] - corners).min(axis=1) <= tolerances.AT_BOUND * level).all())
    if limit.at_least and limit.quantity == "energy":
        return are_idle(key for key in data.of_kind("generator") if key not in weights)
    return level == 0 and are_idle(weights)


def _say_the_same(study: Study, one: Limit, other: Limit) -> bool:
    """Whether one limit is a multiple of the other, so that they can share a price in any way."""
    ours, theirs = _weights(study, one), _weights(study, other)
    if (one.quantity == "capacity") != (other.quantity == "capacity") or ours.keys() != theirs.keys():
        return False
    ratios = np.array([theirs[key] / ours[key] for key in ours])
    return bool(np.allclose(ratios, ratios[0]) and np.isclose(ratios[0] * study.level(one), study.level(other)))


def _is_too_near_zero(solved: SolvedModel, solution: Solution, limit: Limit, price: float) -> bool:
    """Whether the gap could hide a far too high price. An excess p lowers the bound by only p · level."""
    study = solved.data.study
    weights, level = _weights(study, limit).values(), study.level(limit)
    if limit.at_least or min(weights, default=0.0) <= 0 or not np.isfinite(solution.lower_bound):
        return False
    demand = study.peak_mw if limit.quantity == "capacity" else study.demand_mwh()
    is_small = level < _NEAR_ZERO * demand * max(weights)
    is_high = price * max(weights) > _HIGH * study.settings.voll
    return bool(is_small and is_high and _MOST_DOUBT * price * level < solution.objective - solution.lower_bound)
