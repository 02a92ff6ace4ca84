"""How close each limit is, and what it costs at the margin."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from benders_nz import tolerances
from benders_nz.inputs.settings import Limit
from benders_nz.methods.solution import Solution
from benders_nz.model.annual import whole_years
from benders_nz.model.limits import amount_of, counted_capacity, expected_total
from benders_nz.problem.arrays import Floats
from benders_nz.results.study.solved_model import SolvedModel, clean, clean_money, labels

UNITS = {"capacity": "MW", "energy": "MWh", "co2": "t", "lost_load": "MWh"}


def scenario_rows(solved: SolvedModel, number: int) -> list[Any]:
    """The constraints of a limit that holds scenario by scenario, one for each way that a year can go."""
    indices = [(number, way) for way in whole_years(solved.data)]
    families = (solved.year.always_limit, solved.year.chance_limit)
    return [family[index] for family in families for index in indices if index in family and family[index].active]


def single_price(solved: SolvedModel, solution: Solution, number: int) -> float:
    """The shadow price of a limit that is one row: on capacity, in expectation or a budget. It is 0 for any other."""
    for family, duals in (
        (solved.plan.capacity_limit, solution.plan_duals),
        (solved.on_average.expected_limit, solution.coupling_duals),
        (solved.on_average.within_allowance, solution.coupling_duals),
    ):
        if number in family and family[number].active:
            return np.nan if duals is None else -float(duals[solved.compiled.row(family[number])])
    return 0.0


def limit_tables(solved: SolvedModel, solution: Solution) -> dict[str, pd.DataFrame]:
    """`limits`, and `scenario_limits` if any limit holds scenario by scenario. Limits are numbered from 1."""
    limits = solved.data.settings.limit
    value, price, exceeded = np.zeros((3, len(limits)))
    by_scenario = []
    for number, limit in enumerate(limits):
        if limit.quantity == "capacity" or limit.form in ("expected", "budget"):
            value[number], price[number] = _single_value(solved, limit), single_price(solved, solution, number)
            exceeded[number] = np.nan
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
                # Not cleaned like the rest: with thousands of years, a true price can be as small as dust.
                shadow_price_dollars_per_unit=prices.ravel(),
            )
        )

    level = np.array([solved.data.study.level(limit) for limit in limits])
    binds = np.array([limit.sign for limit in limits]) * (level - value) <= tolerances.AT_BOUND * np.maximum(
        1.0, np.abs(level)
    )
    table = labels(
        ((x.quantity, x.form, ", ".join(x.technologies or ()), UNITS[x.quantity]) for x in limits),
        *("quantity", "form", "technologies", "unit"),
    ).assign(
        level=clean(level),
        value=clean(value),
        shadow_price_dollars_per_unit=clean_money(
            price if solved.has_prices else np.full(len(limits), np.nan), solved.data.settings
        ),
        price_may_not_be_unique=np.array([_may_not_be_unique(solved, n, binds) for n in range(len(limits))], bool),
        allowed_probability=np.array([x.probability if x.form == "chance" else np.nan for x in limits], float),
        exceeded_probability=exceeded.round(12),
        regions=pd.Series([", ".join(x.regions or ()) for x in limits], dtype=str),
        at_least=np.array([x.at_least for x in limits], bool),
    )
    table.insert(0, "limit", np.arange(1, len(limits) + 1))
    return {"limits": table} | ({"scenario_limits": pd.concat(by_scenario, ignore_index=True)} if by_scenario else {})


def _single_value(solved: SolvedModel, limit: Limit) -> float:
    if limit.quantity == "capacity":
        return solved.mean([counted_capacity(solved.plan, solved.data, limit.technologies, limit.regions)])[0]
    return solved.mean([expected_total(solved.year, solved.data, limit.quantity, limit.technologies, limit.regions)])[0]


def _by_scenario(solved: SolvedModel, number: int, limit: Limit) -> tuple[Floats, Any, Floats]:
    """Years × ways to go: the annual total, whether it is over the limit, and the objective's rise for a unit less."""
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


def _may_not_be_unique(solved: SolvedModel, number: int, binds: Any) -> bool:
    """Whether the cost is likely to have a kink at the limit, so that a range of prices is right."""
    data, limits = solved.data, solved.data.settings.limit
    limit = limits[number]

    def plants(of: Limit) -> list[Any]:
        if of.quantity == "lost_load":
            return sorted(of.regions or data.system.regions)
        return [plant for plant, _ in data.study.counted_by(of)]

    if not binds[number] or not plants(limit):
        return False
    shares_its_price = any(
        binds[n] and (other.quantity == "capacity") == (limit.quantity == "capacity") and plants(other) == plants(limit)
        for n, other in enumerate(limits)
        if n != number
    )
    one_signed = all(weight > 0 for _, weight in data.study.counted_by(limit))
    if (limit.level == 0 and one_signed) or shares_its_price:
        return True
    if limit.quantity != "capacity":
        return False
    kept = solved.mean(solved.plan.kept_capacity[plant.key] for plant in plants(limit))
    corners = np.array([(0, plant.existing, plant.existing + plant.potential) for plant in plants(limit)])
    return bool((np.abs(kept[:, None] - corners).min(axis=1) <= tolerances.AT_BOUND * limit.level).all())
