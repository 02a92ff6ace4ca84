"""The parts of a result that only a pathway has: its nodes side by side, and its totals over all the years."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.model.study_model import tree_of
from benders_nz.kinds.study.results.pathway_shortage import pathway_shortage
from benders_nz.kinds.study.results.schedule import decisions_table, schedule_table
from benders_nz.kinds.study.results.series_outline import outline_of_tree
from benders_nz.kinds.study.results.shadow_prices import UNITS
from benders_nz.kinds.study.results.solved_model import clean_money, labels
from benders_nz.kinds.study.results.stock import Stocks
from benders_nz.results.folder import FORMAT_OF_A_PATHWAY
from benders_nz.results.result import Result

_AMOUNTS = ("co2_t", "lost_load_mwh", "demand_mwh")


def over_the_tree(study: Study, stocks: Stocks | None, years: Sequence[Result]) -> Result:
    """Gather a pathway's keys and tables. `years` has the result of every node's yearly model, or of none."""
    tree = tree_of(study)
    facts: dict[str, Any] = {"format": FORMAT_OF_A_PATHWAY, "pathway": study.name, **outline_of_tree(tree)}
    facts["discount_rate"] = tree.discount_rate
    facts |= dict.fromkeys(["system_cost", "taxes", *(f"total_{name}" for name in _AMOUNTS), "shortage", "commit_now"])
    tables = {"nodes": _tree_table(tree)}
    if stocks:
        tables |= {"decisions": (decisions := decisions_table(stocks)), "schedule": schedule_table(stocks)}
        now = decisions[decisions.node == tree.nodes[0].name].drop(columns="node").to_dict("records")
        facts["commit_now"] = [{column: cell for column, cell in row.items() if cell != ""} for row in now]
    if stocks and years:
        nodes = tables["nodes"] = _with_outcomes(tables["nodes"], years, stocks)
        tables |= _stacked(stocks, years)
        tables |= _budgets(tree, tables["limits"])
        duration = nodes.probability * (nodes.last_year - nodes.first_year + 1)
        facts |= {f"total_{name}": float(duration @ nodes[name]) for name in _AMOUNTS}
        facts["system_cost"] = float(nodes.weight @ nodes.system_cost_dollars)
        facts["taxes"] = float(nodes.weight @ [year.summary["taxes"] for year in years])
        facts["shortage"] = pathway_shortage(nodes, years)
    return Result(facts, tables)


def _tree_table(tree: Tree[Study]) -> pd.DataFrame:
    nodes = tree.nodes
    table = labels(((x.name, "" if x.parent is None else nodes[x.parent].name) for x in nodes), "node", "parent")
    return table.assign(
        first_year=[node.first_year for node in nodes],
        last_year=[node.last_year for node in nodes],
        probability=tree.chances,
        weight=tree.weights,
    )


def _with_outcomes(nodes: pd.DataFrame, years: Sequence[Result], stocks: Stocks) -> pd.DataFrame:
    def column(key: str) -> np.ndarray:
        return np.array([year.summary[key] for year in years], dtype=float)

    cost, settings = column("objective") + stocks.capital_cost, stocks.tree.nodes[0].study.settings
    return nodes.assign(
        cost_dollars=clean_money(cost, settings),
        system_cost_dollars=clean_money(column("system_cost") + stocks.capital_cost, settings),
        present_value_dollars=clean_money(cost * nodes.weight, settings),
        **{name: column(name) for name in (*_AMOUNTS, "renewable_share")},
        carbon_price_dollars_per_t=column("carbon_price"),
        fuel_generation_mwh=[year.summary["fuel"]["generation_mwh"] for year in years],
    )


def _stacked(stocks: Stocks, years: Sequence[Result]) -> dict[str, pd.DataFrame]:
    """Stack the nodes' tables. A node's yearly model has no capital cost, so that is added here."""
    tree, stacks = stocks.tree, dict[str, list[pd.DataFrame]]()
    for node, year, weight, paid in zip(tree.nodes, years, tree.weights, stocks.capital_cost, strict=True):
        tables = {name: table.copy() for name, table in year.tables.items()}
        costs, limits = tables["costs"], tables["limits"]
        costs.loc[costs.part == "investment", "cost_dollars"] += paid
        costs["present_value_dollars"] = weight * costs.cost_dollars
        limits.loc[limits.form == "budget", "level"] = np.nan
        for name, table in tables.items():
            if "total_cost_dollars" in table:
                table["total_cost_dollars"] += paid
            table.insert(0, "node", pd.Series(node.name, table.index, dtype=str))
            stacks.setdefault(name, []).append(table)
    return {name: pd.concat(stack, ignore_index=True) for name, stack in stacks.items()}


def _budgets(tree: Tree[Study], limits: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The table has a row for each budget and each future. A future is named after its last node."""
    yearly, rows = limits.set_index(["node", "limit"]).value, []
    for leaf in tree.leaves:
        path = [tree.nodes[n] for n in tree.paths[leaf]]
        for number, limit in enumerate(path[-1].study.settings.limit, start=1):
            if limit.form == "budget":
                total = sum(node.years * yearly[node.name, number] for node in path)
                rows.append((path[-1].name, number, limit.quantity, UNITS[limit.quantity], limit.level, total))
    columns = ["node", "limit", "quantity", "unit", "level", "value"]
    return {"budgets": pd.DataFrame(rows, columns=columns).astype({"level": float})} if rows else {}
