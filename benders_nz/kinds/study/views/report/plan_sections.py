"""The sections on the plan and its money."""

from dataclasses import replace
from functools import partial

import pandas as pd

from benders_nz.kinds.study.results.capacities import SIZES
from benders_nz.kinds.study.views.figures.builds import draw_capacity
from benders_nz.kinds.study.views.figures.money import draw_costs, draw_profits, plant_accounts
from benders_nz.kinds.study.views.plan_tables import (
    MOST_PLANTS_LISTED,
    cost_parts,
    cost_table,
    plant_sizes,
    sizes_table,
)
from benders_nz.kinds.study.views.use_tables import potentials_table
from benders_nz.results.result import Result
from benders_nz.results.words import cell, count, dollars, fitting_unit, joined, short
from benders_nz.tolerances import SMALLEST_GAP
from benders_nz.views.sections import Chart, Section, Table

_BREAKS_EVEN = 0.01
"""A profit or a loss below this share of a plant's cost."""
_ACCOUNTS = {
    "revenue_dollars": "Revenue",
    "cost_dollars": "Cost",
    "profit_dollars": "Profit",
    "profit_on_new_dollars": "Profit on new capacity",
}


def capacity_section(result: Result) -> Section:
    sizes = plant_sizes(result)
    if sizes.empty:
        return Section("Capacity", "No plant exists, and none is built.")
    megawatts, batteries = (sizes.loc[sizes.unit == unit, list(SIZES)].sum() for unit in ("MW", "MWh"))
    finding = (
        f"{short(megawatts.kept)} MW is in service, of which {short(min(megawatts.new, megawatts.kept))} MW is new."
    )
    if batteries.kept:
        finding += f" Batteries hold {short(batteries.kept)} MWh."
    chart = Chart(partial(draw_capacity, result), "What is built and retired, by region")
    tables = [each := replace(sizes_table(result), title="Each plant")]
    if each.folded:
        sums = sizes.groupby(["technology", "unit"], sort=False)[list(SIZES)].sum()
        rows = [[name, "all", unit, *map(cell, figures)] for (name, unit), *figures in sums.itertuples()]
        tables.insert(0, Table("Each technology", each.header[:7], rows, 3, each.total[:7]))
    return Section("Capacity", finding, [chart, potentials_table(result), *tables])


def costs_section(result: Result) -> Section:
    parts = cost_parts(result)
    largest = parts.abs().idxmax()
    name = largest[0].lower() + largest[1:]
    finding = f"The largest part is {name}, at {dollars(parts[largest])} a year." if parts.any() else ""
    caption = "Investment is the yearly cost of new plant and lines. Existing plant has no capital cost."
    if "Taxes" in parts or "Risk premium" in parts:
        caption += " A tax is a transfer and a risk premium is never paid, so neither is in the system cost."
    chart = Chart(partial(draw_costs, result), "Expected cost by part", caption)
    return Section("Cost", finding, [chart, replace(cost_table(result), title="Each part")])


def profits_section(result: Result) -> Section | None:
    accounts = plant_accounts(result)
    if accounts.empty:
        return None
    unit = fitting_unit("$", [*accounts.revenue_dollars, *accounts.cost_dollars])
    money = accounts.set_index(["technology", "region"])[list(_ACCOUNTS)].rename(columns=_ACCOUNTS)
    caption = (
        "What each plant would earn at each scenario's prices, if it paid the shadow prices of the limits. A battery's "
        "or a pump's revenue is net of what it buys. Profits are only as exact as the solve."
    )
    if accounts.credit_dollars.round().any():
        caption += " A cost is net of credits, such as a subsidy or a payment for removing CO2, which go left of zero."
    chart = Chart(partial(draw_profits, result), "Each plant's revenue against its cost", caption)
    title, folded = f"Each plant, in {unit.name} a year", len(money) > MOST_PLANTS_LISTED
    table = Table.of(title, money, partial(cell, unit=unit, zero=True), folded=folded)
    return Section("Revenue and cost", _who_profits(result, accounts), [chart, table])


def _who_profits(result: Result, accounts: pd.DataFrame) -> str:
    """A profit or a loss that the gap between the bounds could explain is not counted as one."""
    profit, summary = accounts.profit_dollars, result.summary
    unproven = max(abs(summary["objective"]), summary.get("gap_floor", 0.0)) * max(summary["gap"] or 0.0, SMALLEST_GAP)
    margin = (_BREAKS_EVEN * (accounts.cost_dollars + accounts.credit_dollars)).clip(lower=unproven)
    groups = {
        "above cost": profit > margin,
        "about equal to cost": profit.abs() <= margin,
        "below cost": profit < -margin,
    }
    phrases = (f"{words} for {count(int(group.sum()), 'plant')}" for words, group in groups.items() if group.any())
    return f"Revenue is {joined(phrases)}."
