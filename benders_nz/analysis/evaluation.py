"""`evaluate`: how a given plan fares, on average and in each scenario."""

import pandas as pd

from benders_nz.analysis.conclusion import concluded
from benders_nz.results.result import Result
from benders_nz.results.statistics import quantiles
from benders_nz.solves import Solves
from benders_nz.source import GivenPlan, Source

_QUANTILES = {"least": 0.0, "5%": 0.05, "median": 0.5, "95%": 0.95, "most": 1.0}
_GIVEN = "The plan was given, not chosen: the bounds are on its own objective, and any prices hold with the plan fixed."


def evaluate_plan(source: Source, plan: GivenPlan, solves: Solves, *, per_scenario: bool) -> Result:
    fixed = source.given(plan)
    result = fixed.result(solves, per_scenario=per_scenario)
    findings = [*fixed.findings, *result.summary.get("findings", ())]
    if (outcomes := result.outcomes()) is not None:
        result = result.extended(tables={"distribution": _distribution(outcomes)}, notes=[_GIVEN])
    result = result.extended({"findings": [*findings, *fixed.details]}, notes=findings)
    return concluded("evaluate", source, solves, result)


def _distribution(outcomes: pd.DataFrame) -> pd.DataFrame:
    """The mean and some quantiles of each measure, for each group of scenarios, such as a tree's node."""

    def statistics(group: pd.DataFrame) -> pd.DataFrame:
        chance, measures = group.probability / group.probability.sum(), group.drop(columns="probability")
        columns = {name: [chance @ x, *quantiles(x, chance, list(_QUANTILES.values()))] for name, x in measures.items()}
        return pd.DataFrame(columns, pd.Index(["mean", *_QUANTILES], name="statistic", dtype=str))

    groups = outcomes.index.names[:-1]
    return (outcomes.groupby(groups, sort=False).apply(statistics) if groups else statistics(outcomes)).reset_index()
