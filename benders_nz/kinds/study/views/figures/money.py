"""Where the money goes, and what each plant earns."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from benders_nz.errors import InputError
from benders_nz.kinds.study.results.study_result import study_of
from benders_nz.kinds.study.views.figures.study_parts import plant_name, technology_colours
from benders_nz.kinds.study.views.plan_tables import cost_parts, in_service
from benders_nz.results.result import Result
from benders_nz.results.words import fitting_unit
from benders_nz.views.figures.colours import ALARM, INK, LINES
from benders_nz.views.figures.parts import BAR, name_rows, rows_height, stack_bars, table_of, write_totals
from benders_nz.views.figures.style import add_legend, new_figure, set_labels, swatches

PART_COLOURS = {
    "Investment": "#243b53",
    "Fixed O&M": "#627d98",
    "Operation": "#bcccdc",
    "Lost load": ALARM,
    "Carbon": "#b08968",
    "Other limits": "#e6ccb2",
    "Risk premium": "#7c5e8c",
    "Taxes": "#6b705c",
    "Negative revenue": "#e69f00",
    "Other": "#d9d9d9",
}
_PLANT_COSTS = {
    "investment_dollars": "Investment",
    "maintenance_dollars": "Fixed O&M",
    "running_cost_dollars": "Operation",
    "carbon_cost_dollars": "Carbon",
    "other_limits_cost_dollars": "Other limits",
    "risk_premium_dollars": "Risk premium",
    "tax_dollars": "Taxes",
}
_BORNE_BY_PLANTS = ["Investment", "Fixed O&M", "Operation", "Taxes"]
_MOST_PLANTS = 36


def plant_accounts(result: Result) -> pd.DataFrame:
    """The profits of the plants in service, from the largest revenue down.

    `cost_dollars` is the whole cost, net of `credit_dollars`: subsidies, and payments for CO2 or for meeting a floor.
    """
    accounts = table_of(result, "profits").merge(in_service(result))
    accounts["cost_dollars"] = accounts[list(_PLANT_COSTS)].sum(axis=1)
    accounts["credit_dollars"] = -accounts[list(_PLANT_COSTS)].clip(upper=0).sum(axis=1)
    return accounts.sort_values("revenue_dollars", key=abs, ascending=False, kind="stable")


def draw_costs(result: Result) -> Figure:
    colours = technology_colours(study_of(result).system)
    table_of(result, "costs")
    parts = cost_parts(result)
    unit = fitting_unit("$", parts)
    figure, (axes,) = new_figure(height=rows_height(len(parts)))
    name_rows(axes, list(parts.index))
    by_technology = _by_technology(result).reindex(parts.index)
    undivided = parts.where(by_technology.isna().all(axis=1), 0.0)
    axes.barh(range(len(parts)), undivided / unit.size, BAR, color=[PART_COLOURS[part] for part in parts.index])
    lines = result.transmission.investment_dollars.sum() if "transmission" in result.tables else 0.0
    # No technology is called "".
    shown = bool(round(lines)) and "Investment" in by_technology.dropna(how="all").index
    pieces = by_technology.assign(**{"": pd.Series({"Investment": lines})}) if shown else by_technology
    stack_bars(axes, pieces / unit.size, {**colours, "": LINES})
    write_totals(axes, parts / unit.size)
    set_labels(axes, x=f"{unit.name} a year")
    entries = swatches({name: colours[name] for name in by_technology})
    add_legend(figure, [*entries, *[("New lines", Patch(facecolor=LINES))] * shown])
    return figure


def _by_technology(result: Result) -> pd.DataFrame:
    """Dollars by part (rows) and technology (columns). It is empty for a result without the table of profits."""
    if "profits" not in result.tables:
        return pd.DataFrame()
    costs = result.profits.rename(columns=_PLANT_COSTS).groupby("technology", sort=False)[_BORNE_BY_PLANTS].sum()
    return costs[costs.round().any(axis=1)].T


def draw_profits(result: Result) -> Figure:
    colours = technology_colours(study_of(result).system)
    accounts = plant_accounts(result)
    if accounts.empty:
        raise InputError("There are no profits to draw: no plant is in service.")
    plants = accounts.head(_MOST_PLANTS)
    rows = np.arange(len(plants))
    revenue, cost = plants.revenue_dollars, plants.cost_dollars
    unit = fitting_unit("$", [*revenue, *cost])
    figure, (sizes, shares) = new_figure(2, height=1.0 + 0.25 * len(plants), sharey=True)
    for axes in (sizes, shares):
        name_rows(axes, [plant_name(plant.technology, plant.region) for plant in plants.itertuples()])

    cost_mark = Line2D(cost / unit.size, rows, color=INK, marker="D", ms=5, mec="white", mew=0.6, ls="", clip_on=False)
    sizes.barh(rows, revenue / unit.size, BAR, color=[colours[name] for name in plants.technology])
    sizes.add_line(cost_mark)
    sizes.autoscale(axis="x")
    some = f", the {len(plants)} largest" if len(plants) < len(accounts) else ""
    set_labels(sizes, title=f"Revenue (bars) and cost{some}", x=f"{unit.name} a year")

    parts = plants[list(_PLANT_COSTS)].rename(columns=_PLANT_COSTS)
    parts["Negative revenue"] = -revenue.clip(upper=0)
    whole = np.maximum(revenue, cost) + plants.credit_dollars + parts["Negative revenue"]
    parts = 100 * parts.loc[:, parts.round().any()].div(whole.where(whole > 0), axis=0)
    stack_bars(shares, parts, PART_COLOURS)
    shares.axvline(100, color=INK, linewidth=0.9)
    income = "revenue and credits" if plants.credit_dollars.round().any() else "revenue"
    set_labels(shares, title="What the revenue pays for", x=f"% of {income}, or of cost if more")
    add_legend(figure, [("Whole cost", cost_mark), *swatches({part: PART_COLOURS[part] for part in parts})])
    return figure
