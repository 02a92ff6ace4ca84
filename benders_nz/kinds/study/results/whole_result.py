"""Turn a study's solution into its result, node by node."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from benders_nz.kinds.study.inputs.about import about
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.kinds.study.inputs.tree import Tree
from benders_nz.kinds.study.model.study_model import StudyModel, tree_of
from benders_nz.kinds.study.results.capacities import with_new_lines
from benders_nz.kinds.study.results.pathway_result import over_the_tree
from benders_nz.kinds.study.results.size_tables import line_table, plant_table
from benders_nz.kinds.study.results.stock import Stocks, stocks_of
from benders_nz.kinds.study.results.store_rules import store_sentences
from benders_nz.kinds.study.results.study_conflict import explain_conflict
from benders_nz.kinds.study.results.study_result import StudyResult
from benders_nz.kinds.study.results.tidying import tidied
from benders_nz.kinds.study.results.year_result import NOT_RUN, read_year
from benders_nz.methods.checkpoint.identity import REVISION
from benders_nz.methods.solution import Solution
from benders_nz.results.result import Result
from benders_nz.results.run_summary import run_summary, run_tables
from benders_nz.text import quoted

_MOST_NODES_NAMED = 3
_EXTENDED = "The model was changed by extend={}, which is Python code and is not among the inputs."
_MADE_UP = "The hours are made up, and are no evidence about any real system."


def read_result(
    study: Study, model: StudyModel, solution: Solution, *, ranks: int = 1, per_scenario: bool = False
) -> Result:
    """Only the first rank can call it, since only that has the solution's operation. `ranks` shared the solve."""
    stocks, years = None, []
    if solution.plan is not None:
        solution, at_nodes = tidied(model, solution, per_scenario=per_scenario)
        assert solution.plan is not None
        stocks = stocks_of(model, solution.plan)
        years = [read_year(model.years[n], own, stocks, n, per_scenario=per_scenario) for n, own in enumerate(at_nodes)]
    solution = replace(solution, conflict=explain_conflict(model, solution.conflict))
    return assembled(study, solution, stocks, years, ranks=ranks).extended(tables=run_tables(model.problem, solution))


def assembled(
    study: Study, solution: Solution, stocks: Stocks | None, years: Sequence[Result], *, ranks: int
) -> Result:
    """Join a plan and the results of its nodes. `years` has the result of every node's yearly model, or of none."""
    tree, words = tree_of(study), about(study)
    own = over_the_tree(study, stocks, years) if study.tree else years[0] if years else NOT_RUN
    tables = dict(own.tables)
    if stocks:
        lines = line_table(stocks)
        use = tables.pop("transmission", lines).drop(columns=lines.columns, errors="ignore")
        tables = {"capacity": with_new_lines(plant_table(stocks), lines), "transmission": lines.join(use), **tables}
    if study.tree and years:
        # Tidying a node's operation may have lowered its cost.
        objective = min(solution.objective, float(own.nodes.present_value_dollars.sum()))
        solution = replace(solution, objective=objective, lower_bound=min(solution.lower_bound, objective))

    series = (node.study.settings.series for node in tree.nodes)
    notes = [
        *[_EXTENDED.format(study.settings.extend)] * (study.settings.extend is not None),
        *solution.notes,
        *_by_node(tree, (year.summary["notes"] for year in years)),
        *_by_node(tree, ([_MADE_UP] if keys and keys.made_up is not None else [] for keys in series)),
    ]
    summary = {
        **run_summary(solution, scenarios=study.scenarios, ranks=ranks),
        "study": study.name,
        "title": words.get("title"),
        "currency": words.get("currency"),
        "study_notes": words.get("notes"),
        "extend": study.settings.extend,
        "revision": REVISION,
        "storage_rules": _by_node(tree, (store_sentences(node.study) for node in tree.nodes)),
        **own.summary,
        "conflict": list(solution.conflict),
        "notes": list(dict.fromkeys(notes)),
    }
    return StudyResult(summary, tables, study)


def _by_node(tree: Tree[Study], sentences: Iterable[Sequence[str]]) -> list[str]:
    """Give each sentence once. It names the nodes for which it holds, unless it holds for all."""
    holders = defaultdict(list)
    for node, own in zip(tree.nodes, sentences, strict=False):
        for sentence in dict.fromkeys(own):
            holders[sentence].append(node.name)

    def where(own: list[str]) -> str:
        more = f" and {len(own) - _MOST_NODES_NAMED:,} more" if len(own) > _MOST_NODES_NAMED else ""
        return "" if len(own) == len(tree) else f"At {', '.join(map(quoted, own[:_MOST_NODES_NAMED]))}{more}: "

    return [where(own) + sentence for sentence, own in holders.items()]
