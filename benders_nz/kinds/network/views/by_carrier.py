"""A network's capacity and costs. One result has a bar for each carrier; several, or several periods, a stack each."""

from collections.abc import Mapping
from typing import TypeGuard

import pandas as pd
from matplotlib.figure import Figure

from benders_nz.kinds.network.views.network_shedding import is_lost_load
from benders_nz.results.result import Result
from benders_nz.tolerances import NEAR_ZERO
from benders_nz.views.comparability import Results
from benders_nz.views.figures.colours import ACCENT, LINES, SERIES, carrier_colours
from benders_nz.views.figures.parts import draw_stacked, table_of

_PART_COLOURS = {"Existing": LINES, "New": ACCENT, "Capital": ACCENT, "Operating": SERIES[1]}
_NO_LIMIT, _LARGEST_TRACE = 1e15, 0.05


def are_of_networks(results: object) -> TypeGuard[Results]:
    return isinstance(results, dict) and all("network" in result.summary for result in results.values())


def named_carriers(result: Result) -> pd.DataFrame:
    """The table `carriers`, with a `name` for each row that tells it from its namesakes."""
    table = table_of(result, "carriers")
    carrier = table.carrier.where(~table.carrier.isin(["", "-"]), "no carrier")
    shared = table.groupby("carrier").component.transform("nunique") > 1
    return table.assign(name=carrier.where(~shared & (carrier == table.carrier), carrier + ", " + table.component))


def trace_of(carriers: pd.DataFrame) -> float:
    """The size below which a capacity is only an interior-point method's round-off of 0."""
    return min(NEAR_ZERO * max(1.0, carriers.optimal.max()), _LARGEST_TRACE)


def draw_capacity_by_carrier(results: Results) -> Figure:
    """Load shedding is left out. A network states it as a generator, often of a size that means no limit."""
    table, panels = _together(results), {}
    stand_in = is_lost_load(table)
    for unit, rows in table[table.optimal.between(trace_of(table), _NO_LIMIT, "neither") & ~stand_in].groupby("unit"):
        kept = rows.existing.clip(upper=rows.optimal)
        parts = pd.DataFrame({"Existing": kept, "New": rows.optimal - kept}).set_axis(rows.name)
        panels["Power" if unit == "MW" else "Stores", unit] = _stacks(table, rows, "optimal", parts)
    panels = panels or {("Power", "MW"): _stacks(table, table, "optimal", pd.DataFrame(index=table.name))}
    return draw_stacked(panels, _colours(table))


def draw_costs_by_carrier(results: Results) -> Figure:
    table = _together(results)
    table["cost"] = table.capital_cost + table.operating_cost
    costly = table[table.capital_cost.abs() + table.operating_cost.abs() > NEAR_ZERO]
    rows = costly if len(costly) else table
    parts = pd.DataFrame({"Capital": rows.capital_cost, "Operating": rows.operating_cost}).set_axis(rows.name)
    stacks = _stacks(table, rows, "cost", parts)
    return draw_stacked({("Expected cost, in the network's currency", ""): stacks}, _colours(table))


def _together(results: Results) -> pd.DataFrame:
    """Join the results' carriers in one table, with the `stack` that each row is drawn in."""
    planned = {name: result for name, result in results.items() if "carriers" in result.tables} or results
    tables = []
    for name, result in planned.items():
        table = named_carriers(result)
        stack = table.period.astype(str) if "period" in table else ""
        tables.append(table.assign(stack=stack if len(results) == 1 else f"{name}{' ' * ('period' in table)}" + stack))
    return pd.concat(tables, ignore_index=True)


def _stacks(table: pd.DataFrame, rows: pd.DataFrame, column: str, parts: pd.DataFrame) -> pd.DataFrame:
    """A row for each bar and a column for each piece. In place of a lone stack, each carrier's `parts` are a bar."""
    if (stacks := table["stack"].unique()).tolist() == [""]:
        return parts.iloc[(-parts.sum(axis=1)).to_numpy().argsort(kind="stable")]
    return rows.pivot_table(column, "stack", "name", aggfunc="sum", sort=False).reindex(stacks).fillna(0.0)


def _colours(table: pd.DataFrame) -> Mapping[str, str]:
    return _PART_COLOURS if (table["stack"] == "").all() else carrier_colours(table.name.unique())
