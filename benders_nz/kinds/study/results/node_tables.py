"""How each node is run and what it costs, without discounting, from the result of its yearly model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.results.shadow_prices import UNITS
from benders_nz.kinds.study.results.solved_model import clean_money, labels
from benders_nz.results.result import Result

# In these, a yearly model would take all that stands for newly built.
_OF_ONE_YEAR = {"capacity", "transmission", "potentials", "profits", "plan", "iterations"}
_FROM_SUMMARY = {
    **{name: name for name in ("co2_t", "lost_load_mwh", "demand_mwh", "renewable_share")},
    "carbon_price_dollars_per_t": "carbon_price",
}


def tree_table(tree: Tree[Study]) -> pd.DataFrame:
    nodes = tree.nodes
    table = labels(((x.name, "" if x.parent is None else nodes[x.parent].name) for x in nodes), "node", "parent")
    return table.assign(
        first_year=[node.first_year for node in nodes],
        last_year=[node.last_year for node in nodes],
        probability=tree.chances,
        weight=tree.weights,
    )


def node_tables(tree: Tree[Study], years: Sequence[Result], capital: Sequence[float]) -> dict[str, pd.DataFrame]:
    """`capital` is what each node pays in a year for its living vintages."""
    stacks: dict[str, list[pd.DataFrame]] = {}
    for node, year, weight, paid in zip(tree.nodes, years, tree.weights, capital, strict=True):
        for name, table in year.tables.items():
            if name not in _OF_ONE_YEAR:
                own = _with_capital(name, table.copy(), paid, weight)
                own.insert(0, "node", pd.Series(node.name, own.index, dtype=str))
                stacks.setdefault(name, []).append(own)
    tables = {name: pd.concat(stack, ignore_index=True) for name, stack in stacks.items()}

    def column(key: str) -> np.ndarray:
        return np.array([year.summary[key] for year in years], dtype=float)

    cost, settings = column("objective") + capital, tree.nodes[0].study.settings
    nodes = tree_table(tree).assign(
        cost_dollars=clean_money(cost, settings),
        system_cost_dollars=clean_money(column("system_cost") + capital, settings),
        present_value_dollars=clean_money(cost * tree.weights, settings),
        **{name: column(key) for name, key in _FROM_SUMMARY.items()},
        fuel_generation_mwh=[year.summary["fuel"]["generation_mwh"] for year in years],
    )
    return {"nodes": nodes, **tables, **_budgets(tree, tables["limits"])}


def _with_capital(name: str, table: pd.DataFrame, paid: float, weight: float) -> pd.DataFrame:
    if "total_cost_dollars" in table:
        table["total_cost_dollars"] += paid
    if name == "costs":
        table.loc[table.part == "investment", "cost_dollars"] += paid
        table["present_value_dollars"] = weight * table.cost_dollars
    if name == "limits":
        table.loc[table.form == "budget", "level"] = np.nan
    return table


def _budgets(tree: Tree[Study], limits: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A row for each budget and each path, which goes by its last node."""
    yearly, rows = limits.set_index(["node", "limit"]).value, []
    for leaf in tree.leaves:
        path = [tree.nodes[n] for n in tree.paths[leaf]]
        for number, limit in enumerate(path[-1].study.settings.limit, start=1):
            if limit.form == "budget":
                total = sum(node.years * yearly[node.name, number] for node in path)
                rows.append((path[-1].name, number, limit.quantity, UNITS[limit.quantity], limit.level, total))
    columns = ["node", "limit", "quantity", "unit", "level", "value"]
    return {"budgets": pd.DataFrame(rows, columns=columns).astype({"level": float})} if rows else {}
