"""Share out a pathway's budgets among its nodes under a given plan, and name the budgets that the plan breaks."""

import math
from collections.abc import Sequence
from dataclasses import replace

from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.model.study_model import StudyModel
from benders_nz.kinds.study.questions.fixed_plan import NodePlan
from benders_nz.kinds.study.results.infeasibility import describe_limit
from benders_nz.kinds.study.results.shadow_prices import leeway
from benders_nz.methods.solution import Solution
from benders_nz.results.result import Result
from benders_nz.results.words import amount
from benders_nz.text import quoted


def budgets_of(study: Study) -> list[int]:
    return [number for number, limit in enumerate(study.settings.limit) if limit.form == "budget"]


def within_allowances(
    nodes: Sequence[NodePlan], model: StudyModel, optimum: Solution, waived: Sequence[int]
) -> list[NodePlan]:
    """Replace each budget by a limit on each node's expected total: its allowance in the optimum, plus any spare."""
    assert optimum.plan is not None
    tree, limits = model.tree, [list(node.study.settings.limit) for node in nodes]
    for number in set(budgets_of(nodes[0].study)) - set(waived):
        own = {n: optimum.plan[model.compiled.plan_column(x)] for n, x in model.at_nodes("allowance", number).items()}
        spare = dict.fromkeys(range(len(tree)), math.inf)
        for path in (tree.paths[leaf] for leaf in tree.leaves):
            used = sum(tree.nodes[n].years * own.get(n, 0) for n in path)
            left = max(0.0, tree.nodes[path[-1]].study.settings.limit[number].level - used)
            spare |= {n: min(spare[n], left / sum(tree.nodes[m].years for m in path)) for n in path}
        for n, allowance in own.items():
            update = {"form": "expected", "bound": float(allowance + spare[n]), "reduction": 0.0}
            limits[n][number] = limits[n][number].model_copy(update=update)
    settings = (x.study.settings.model_copy(update={"limit": tuple(limits[x.n])}) for x in nodes)
    return [replace(x, study=replace(x.study, settings=keys)) for x, keys in zip(nodes, settings, strict=True)]


def overspent(tree: Tree[Study], result: Result) -> list[str]:
    """Describe each budget that a future exceeds, and mark it in the result as broken at all that future's nodes."""
    findings, number = [], {node.name: n for n, node in enumerate(tree.nodes)}
    for row in result.budgets.itertuples() if "budgets" in result.tables else ():
        if row.value > row.level + leeway(row.level):
            path, limits = [tree.nodes[n] for n in tree.paths[number[row.node]]], result.limits
            on_the_way = limits.node.isin([node.name for node in path]) & (limits.limit == row.limit)
            limits.loc[on_the_way, "verdict"] = "broken"
            broken = f"the plan breaks {describe_limit(row.limit, path[-1].study)}"
            findings.append(f"On the way to {quoted(row.node)}, {broken}. It reaches {amount(row.value)} {row.unit}.")
    return findings
