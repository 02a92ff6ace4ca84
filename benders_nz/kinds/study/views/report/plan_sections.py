"""The sections on the plan and its money."""

from functools import partial

import pandas as pd

from benders_nz.kinds.study.results.capacities import SIZES, pump_rows
from benders_nz.kinds.study.views.figures.builds import draw_capacity, plant_sizes
from benders_nz.kinds.study.views.figures.money import cost_parts, draw_costs, draw_profits, plant_accounts
from benders_nz.kinds.study.views.report.use_sections import MOST_PLANTS_LISTED, potentials_table
from benders_nz.results.headlines import count
from benders_nz.results.result import Result
from benders_nz.tolerances import SMALLEST_GAP
from benders_nz.views.report.page import Chart, Section, Table
from benders_nz.views.words import Colours, cell, dollars, fitting_unit, joined, share, short

_BREAKS_EVEN = 0.01
"""A profit or a loss below this share of a plant's cost."""


def capacity_section(result: Result, colours: Colours) -> Section:
    sizes = plant_sizes(result)
    if sizes.empty:
        return Section("Capacity", "No plant exists, and none is built.")
    rows = [[*row[:3], *map(cell, row[3:])] for row in sizes.itertuples(index=False)]
    rows += pump_rows(result.capacity, cell)
    megawatts, batteries = (sizes.loc[sizes.unit == unit, list(SIZES)].sum() for unit in ("MW", "MWh"))
    finding = (
        f"{short(megawatts.kept)} MW is in service, of which {short(min(megawatts.new, megawatts.kept))} MW is new."
    )
    if batteries.kept:
        finding += f" Batteries hold {short(batteries.kept)} MWh."
    total = ["All but batteries" if batteries.any() else "All", "", "MW", *map(cell, megawatts)]
    header = ["Technology", "Region", "Unit", "Existing", "Built", "In service", "Retired"]
    chart = Chart(partial(draw_capacity, result), "What is built and retired, by region")
    tables = [Table("Each plant", header, rows, 3, total, colours, folded=len(rows) > MOST_PLANTS_LISTED)]
    if tables[0].folded:
        sums = sizes.groupby(["technology", "unit"], sort=False)[list(SIZES)].sum()
        rows = [[name, "all", unit, *map(cell, figures)] for (name, unit), *figures in sums.itertuples()]
        tables.insert(0, Table("Each technology", header, rows, 3, total, colours))
    return Section("Capacity", finding, [chart, potentials_table(result, colours), *tables])


def costs_section(result: Result) -> Section:
    parts = cost_parts(result)
    total, unit = parts.sum(), fitting_unit("$", parts)
    largest = parts.abs().idxmax()
    name = largest[0].lower() + largest[1:]
    finding = f"The largest part is {name}, at {dollars(parts[largest])} a year." if parts.any() else ""
    # A share of a total that credits have cut down would mislead.
    whole = total if (parts.round() >= 0).all() else 0.0
    rows = [[part, cell(cost, unit), share(cost, whole)] for part, cost in parts.items()]
    caption = "Investment is the yearly cost of new plant and lines. Existing plant has no capital cost."
    if "Taxes" in parts or "Risk premium" in parts:
        caption += " A tax is a transfer and a risk premium is never paid, so neither is in the system cost."
    table = Table(
        "Each part", ["Part", f"{unit.name} a year", "Share"], rows, total=["Objective", cell(total, unit), ""]
    )
    return Section("Cost", finding, [Chart(partial(draw_costs, result), "Expected cost by part", caption), table])


def profits_section(result: Result, colours: Colours) -> Section | None:
    accounts = plant_accounts(result)
    if accounts.empty:
        return None
    unit = fitting_unit("$", [*accounts.revenue_dollars, *accounts.cost_dollars])
    columns = ["revenue_dollars", "cost_dollars", "profit_dollars", "profit_on_new_dollars"]
    rows = [
        [technology, region, *(cell(money, unit, zero=True) for money in figures)]
        for technology, region, *figures in accounts[["technology", "region", *columns]].itertuples(index=False)
    ]
    header = ["Technology", "Region", "Revenue", "Cost", "Profit", "Profit on new capacity"]
    caption = (
        "What each plant would earn at each scenario's prices, if it paid the shadow prices of the limits. A battery's "
        "or a pump's revenue is net of what it buys. Profits are only as exact as the solve."
    )
    if accounts.credit_dollars.round().any():
        caption += " A cost is net of credits, such as a subsidy or a payment for removing CO2, which go left of zero."
    chart = Chart(partial(draw_profits, result), "Each plant's revenue against its cost", caption)
    title, folded = f"Each plant, in {unit.name} a year", len(rows) > MOST_PLANTS_LISTED
    table = Table(title, header, rows, names=2, colours=colours, folded=folded)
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
