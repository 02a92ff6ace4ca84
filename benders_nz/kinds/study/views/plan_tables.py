"""The main tables of a study of one year, for the terminal and the page alike: sizes, costs and limits."""

import pandas as pd

from benders_nz.kinds.study.results.capacities import SIZES, SMALLEST_SIZE, in_own_units, pump_rows
from benders_nz.kinds.study.results.infeasibility import describe_limit
from benders_nz.kinds.study.results.totals import SYSTEM_COSTS
from benders_nz.results.currency import signed
from benders_nz.results.result import Result
from benders_nz.results.words import NOTHING, amount, cell, joined, part_name, percent, priced, share
from benders_nz.views.sections import Table

MOST_PLANTS_LISTED = 40
VERDICTS = {"holds": "holds", "needs_lost_load": "holds only by lost load", "broken": "broken", "unknown": "none yet"}


def plant_sizes(result: Result) -> pd.DataFrame:
    """The sizes of the plants that exist or are built, each in its own `unit`, grouped by technology."""
    sizes = in_own_units(result.capacity)
    columns = list(SIZES)
    sizes[columns] = sizes[columns].where(sizes[columns] >= SMALLEST_SIZE, 0.0)
    sizes = sizes[sizes[columns].any(axis=1)]
    return sizes.iloc[pd.factorize(sizes.technology)[0].argsort(kind="stable")]


def in_service(result: Result) -> pd.DataFrame:
    """The technology and region of each plant in service. Merge a table with it to leave out the other plants."""
    return plant_sizes(result).query("kept > 0")[["technology", "region"]]


def sizes_table(result: Result) -> Table:
    sizes, header = plant_sizes(result), ["Technology", "Region", "Unit", "Existing", "Built", "In service", "Retired"]
    rows = [[*row[:3], *map(cell, row[3:])] for row in sizes.itertuples(index=False)]
    if "utilisation" in result.tables:
        header.append("Capacity factor")
        for row, plant in zip(rows, sizes.merge(result.utilisation, "left").itertuples(), strict=True):
            row.append(f"{plant.capacity_factor:z.1%}" if plant.kept and pd.notna(plant.capacity_factor) else NOTHING)
    megawatts = sizes.loc[sizes.unit == "MW", list(SIZES)].sum()
    total = ["All but batteries" if (sizes.unit == "MWh").any() else "All", "", "MW", *map(cell, megawatts)]
    *rows, total = ([*row, ""][: len(header)] for row in (*rows, *pump_rows(result.capacity, cell), total))
    return Table("Capacity", header, rows, 3, total, folded=len(rows) > MOST_PLANTS_LISTED)


def cost_parts(result: Result) -> pd.Series:
    """Dollars a year, by the part's name in words. Parts beyond the system's own are left out if they are zero."""
    costs = result.costs.set_index("part").cost_dollars
    shown = costs[costs.index.isin(SYSTEM_COSTS) | (costs.round() != 0)]
    return shown.rename(part_name)


def cost_table(result: Result) -> Table:
    parts, summary = cost_parts(result), result.summary
    # A share of a total that credits have cut down would mislead.
    whole = parts.sum() if (parts.round() >= 0).all() else 0.0
    own = parts.index.isin(list(map(part_name, SYSTEM_COSTS)))
    costs = {**parts[own], "System cost": summary["system_cost"], **parts[~own]}
    if not own.all():
        costs["Objective"] = summary["objective"]
    *rows, total = ([part, cell(cost, decimals=0, zero=True), share(cost, whole)] for part, cost in costs.items())
    return Table("Cost", ["Part", signed("$ a year"), "Share"], rows, total=total)


def limits_table(result: Result) -> Table:
    rows, judged = [], "verdict" in result.limits
    for row, limit in zip(result.limits.itertuples(), result.study.settings.limit, strict=True):
        words = describe_limit(row.limit, result.study).removeprefix("limit ")
        if limit.form == "chance":
            years = result.scenario_limits.query("exceeds and limit == @row.limit").year.unique()
            chance = f", with a chance of {percent(row.exceeded_probability)}" if len(years) else ""
            words += f" (exceeded in {joined(years, most=20) or 'no year'}{chance})"
        # A limit that is broken was set aside, so nothing prices it.
        price = None if judged and row.verdict == "broken" else row.shadow_price_dollars_per_unit
        reaches = f"{amount(row.value)} {row.unit}".replace("-", "−")
        rows.append([words, *([VERDICTS[row.verdict]] if judged else []), reaches, priced(price, row.unit)])
    header = ["Limit", *["Verdict"] * judged, "The plan reaches", "Shadow price"]
    caption = "A shadow price is what it would cost to tighten the limit by one unit."
    return Table("Limits", header, rows, names=1 + judged, caption=caption)
