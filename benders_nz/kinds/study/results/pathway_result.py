"""From a pathway's solution to its Result."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benders_nz.kinds.study.inputs.service_years import line_timings
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.model.pathway import Pathway
from benders_nz.kinds.study.results.node_tables import node_tables, tree_table
from benders_nz.kinds.study.results.pathway_conflict import explain_pathway_conflict
from benders_nz.kinds.study.results.pathway_shortage import pathway_shortage
from benders_nz.kinds.study.results.size_tables import size_tables
from benders_nz.kinds.study.results.solved_model import SolvedModel
from benders_nz.kinds.study.results.stock import LineStock, PlantStock, Stocks, parts_of, without_pauses
from benders_nz.kinds.study.results.store_rules import store_sentences
from benders_nz.kinds.study.results.study_result import StudyResult
from benders_nz.kinds.study.results.tidying import without_round_off
from benders_nz.kinds.study.results.year_result import build_result, extension_notes, origin_of
from benders_nz.methods.idle_capacity import without_idle_capacity
from benders_nz.methods.solution import Operation, Solution
from benders_nz.problem.arrays import Floats, Ints
from benders_nz.results.folder import FORMAT_OF_A_PATHWAY
from benders_nz.results.result import Result
from benders_nz.results.run_summary import run_summary, run_tables
from benders_nz.text import quoted

_TOTALS = ("system_cost", "taxes", "total_co2_t", "total_lost_load_mwh", "total_demand_mwh", "shortage")
_MOST_NODES_NAMED = 3


def pathway_result(
    study: Study,
    pathway: Pathway,
    solution: Solution,
    *,
    ranks: int = 1,
    per_scenario: bool = False,
) -> Result:
    """Call it on the first rank, which alone has the solution's operation."""
    stocks, years = None, []
    if solution.plan is not None:
        plan = without_round_off(pathway.problem, solution.plan) if solution.is_interior else solution.plan
        solution = without_idle_capacity(pathway.problem, replace(solution, plan=plan), _free_vintages(pathway))
        assert solution.plan is not None
        solution = replace(solution, plan=(plan := steadily_built(pathway, solution.plan)))
        stocks = stocks_of(pathway, plan)
        for n, compiled in enumerate(pathway.years if solution.operation else ()):
            own = node_solution(pathway, solution, n)
            years.append(build_result(compiled.model.inputs.study, compiled, own, per_scenario=per_scenario, held=True))
    solution = replace(solution, conflict=tuple(explain_pathway_conflict(pathway, solution.conflict)))
    result = assembled(study, solution, stocks, years, ranks=ranks)
    return replace(result, tables={**result.tables, **run_tables(pathway.problem, solution)})


def assembled(
    study: Study,
    solution: Solution,
    stocks: Stocks | None,
    years: Sequence[Result],
    *,
    ranks: int,
    given: bool = False,
) -> Result:
    """`years` has the result of every node's yearly model, or of none."""
    assert study.tree is not None
    tree, totals = study.tree, dict[str, Any].fromkeys(_TOTALS)
    tables = {"nodes": tree_table(tree)} | (size_tables(tree, stocks) if stocks else {})
    if stocks and years:
        tables |= node_tables(tree, years, [stocks.capital_cost(n) for n in range(len(tree))])
        # Tidying a node's operation may have lowered its cost.
        objective = min(solution.objective, float(tables["nodes"].present_value_dollars.sum()))
        solution = replace(solution, objective=objective, lower_bound=min(solution.lower_bound, objective))
        totals = _totals(tables["nodes"], tables["costs"])
        totals["shortage"] = pathway_shortage(tree, tables["nodes"], years, None if given else stocks)
    decisions, names = tables.get("decisions"), [node.name for node in tree.nodes]
    summary = run_summary(solution, scenarios=study.scenarios, ranks=ranks) | {
        "format": FORMAT_OF_A_PATHWAY,
        "study": study.name,
        "pathway": study.name,
        **origin_of(study),
        "nodes": len(tree),
        "futures": len(tree.leaves),
        "first_year": tree.nodes[0].first_year,
        "last_year": max(node.last_year for node in tree.nodes),
        "discount_rate": tree.discount_rate,
        **totals,
        "storage_rules": _by_holders(names, [store_sentences(node.study) for node in tree.nodes]),
        "commit_now": None if decisions is None else _records(decisions[decisions.node == tree.nodes[0].name]),
        "conflict": list(solution.conflict),
        "notes": [*extension_notes(study), *solution.notes, *_by_holders(names, [x.summary["notes"] for x in years])],
    }
    return StudyResult(summary, tables, study)


def steadily_built(pathway: Pathway, plan: Floats) -> Floats:
    """At the same cost, and with the same sizes at every node."""
    for key, vintages in pathway.vintages.items():
        dropped = pathway.keeping[key].dropped if key in pathway.keeping else ()
        plan = without_pauses(vintages, dropped, pathway.compiled, plan)
    return plan


def _free_vintages(pathway: Pathway) -> Ints:
    built = (size for x in pathway.vintages.values() for n, size in x.block.built.items() if not x.price(n))
    columns = np.array(list(map(pathway.compiled.plan_column, built)), dtype=int)
    return columns[pathway.problem.plan.cost[columns] == 0]


def stocks_of(pathway: Pathway, plan: Floats) -> Stocks:
    compiled, nodes, plants = pathway.compiled, range(len(pathway.tree)), {}
    for key, keeping in pathway.keeping.items():
        own = pathway.at_nodes("pump_capacity", key)
        pumps = np.array([plan[compiled.plan_column(own[n])] if n in own else math.nan for n in nodes])
        plants[key] = PlantStock.read(keeping, compiled, plan, pumps)
    lines = {
        k: LineStock(timing, parts_of(pathway.lines[k], compiled, plan) if k in pathway.lines else [{}] * len(nodes))
        for k, timing in line_timings(pathway.tree).items()
    }
    return Stocks(plants, lines)


def node_solution(pathway: Pathway, solution: Solution, n: int) -> Solution:
    """That of the node's yearly model, in its own dollars."""
    assert solution.plan is not None and solution.operation is not None
    joined, compiled, weight = pathway.joined, pathway.years[n], pathway.tree.weights[n]
    years, whole = slice(len(compiled.problem.scenarios)), solution.operation

    def duals(numbers: Floats | None, part: str) -> Floats | None:
        return None if numbers is None else numbers[..., joined.places(part, n)] / weight

    plan, values = joined.members[n].plan @ solution.plan, whole.values[years, joined.places("recourse", n)]
    operation = Operation(values, duals(None if whole.duals is None else whole.duals[years], "priced_rows"))
    cost = float(SolvedModel(compiled, plan, operation).mean([compiled.cost])[0])
    prices = duals(solution.plan_duals, "plan_rows"), duals(solution.coupling_duals, "coupling_rows")
    return Solution(solution.status, cost, -math.inf, 0.0, plan, *prices, operation=operation)


def _totals(nodes: pd.DataFrame, costs: pd.DataFrame) -> dict[str, Any]:
    """Money is in present value. Amounts are expected sums over all the years."""
    years = nodes.probability * (nodes.last_year - nodes.first_year + 1)
    return {
        "system_cost": float(nodes.weight @ nodes.system_cost_dollars),
        "taxes": float(costs.present_value_dollars[costs.part == "taxes"].sum()),
        "total_co2_t": float(years @ nodes.co2_t),
        "total_lost_load_mwh": float(years @ nodes.lost_load_mwh),
        "total_demand_mwh": float(years @ nodes.demand_mwh),
    }


def _records(decisions: pd.DataFrame) -> list[dict[str, Any]]:
    rows = decisions.drop(columns="node").to_dict("records")
    return [{column: cell for column, cell in row.items() if cell != ""} for row in rows]


def _by_holders(names: Sequence[str], notes: Sequence[Sequence[str]]) -> list[str]:
    """Each node's notes. One that all the nodes have is given once."""
    holders = defaultdict(list)
    for name, own in zip(names, notes, strict=False):
        for note in dict.fromkeys(own):
            holders[note].append(name)

    def where(own: list[str]) -> str:
        more = f" and {len(own) - _MOST_NODES_NAMED:,} more" if len(own) > _MOST_NODES_NAMED else ""
        return "" if len(own) == len(names) else f"At {', '.join(map(quoted, own[:_MOST_NODES_NAMED]))}{more}: "

    return [where(own) + note for note, own in holders.items()]
