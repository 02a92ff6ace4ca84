"""`difference`: how much more one policy costs than another, with an interval from the scenarios that they share.

To first order, the optimum over a sample errs as the sample's mean of the optimal plan's costs does, with each row that
holds in expectation charged at its shadow price (Shapiro, 1991). Both policies meet the same scenarios, so most of
that error cancels, and the interval is Student's on the pairs.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benders_nz.analysis.conclusion import concluded
from benders_nz.errors import InputError
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Floats
from benders_nz.problem.variants import priceable_rows, priced, second_stage_costs
from benders_nz.results.headlines import objective_in_words, terms_of
from benders_nz.results.result import Result
from benders_nz.results.run_summary import records
from benders_nz.results.statistics import margin_of_error
from benders_nz.solves import Solves
from benders_nz.source import Source
from benders_nz.tolerances import AT_BOUND

_ONLY_A_GUIDE = "The interval is only a guide: its theory does not cover limits on yes-or-no choices by year."


class _Policy(NamedTuple):
    source: Source
    optimum: Solution
    result: Result

    def means(self) -> dict[str, float]:
        summary = self.result.summary
        return {measure: summary[measure] for measure in ("objective", "system_cost") if measure in summary}

    def by_scenario(self) -> pd.DataFrame:
        """Each scenario's probability, and its measures with the limits charged for. Their means are `means`."""
        problem, duals, operation = self.source.problem, self.optimum.coupling_duals, self.optimum.operation
        assert duals is not None and operation is not None
        probability = problem.scenarios.probability
        costs = probability.sum() * second_stage_costs(priced(problem, duals), operation.values)
        parts = {"objective": costs, "system_cost": costs - self.source.transfers(self.optimum, self.result)}
        table = pd.DataFrame({"probability": probability / probability.sum()}, list(problem.scenarios.names))
        for measure, mean in self.means().items():
            table[measure] = mean + problem.sign * (parts[measure] - table.probability @ parts[measure])
        return table.rename_axis("scenario")


def find_difference(
    base: Source, other: Source, changes: Mapping[str, Any], confidence: float, solves: Solves
) -> Result:
    """The result is that of the changed policy, unless the base has no optimum."""
    changed, solver = other.varied(changes) if changes else other, solves.series()
    if base.results is not changed.results or base.problem.maximise != changed.problem.maximise:
        raise _unlike(base, changed)
    facts = {"confidence": confidence, "changes": dict(changes), "difference": []}
    policies: list[_Policy] = []
    for label, source in (("base", base), ("changed", changed)):
        optimum = source.break_ties(solves.solve(source.problem, label, by=solver), solves)
        result = source.result(optimum, ranks=solves.ranks.size).extended(facts)
        if optimum.status != "optimal":
            notes = [f"The {label} policy was not solved to an optimum, so there is no difference to give."]
            return concluded("difference", source, solves, result.extended(notes=notes))
        policies.append(_Policy(source, optimum, result))
        facts["base"] = {key: value for key, value in policies[0].result.summary.items() if key not in facts}
    result = concluded("difference", changed, solves, _with_difference(*policies, confidence=confidence))
    return replace(result, read_from=[*base.read_from, *changed.read_from])


def _with_difference(base: _Policy, changed: _Policy, *, confidence: float) -> Result:
    one, other = base.result.summary, changed.result.summary
    if terms_of(one) != terms_of(other) or len({one.get("currency"), other.get("currency")} - {None, ""}) > 1:
        raise _unlike(base.source, changed.source)
    table = pd.DataFrame({"base": base.means(), "changed": changed.means()}).rename_axis("measure")
    table = table.assign(difference=table.changed - table.base, at_least=math.nan, at_most=math.nan)
    tables = {"both_plans": changed.source.side_by_side({"base": base.result, "changed": changed.result})}
    # Each true optimum may be better than its plan by its gap: lower if it is a cost, and higher if it is a profit.
    gaps = [policy.optimum.objective - policy.optimum.lower_bound for policy in (changed, base)]
    below, above = reversed(gaps) if base.source.problem.maximise else gaps
    if isinstance(pairs := _paired(base, changed), str):
        error = objective_in_words(other, max(gaps))
        notes = [f"There is no interval, since {pairs}. The solves' gaps leave the difference uncertain by {error}."]
    else:
        chance, tables["scenario_differences"] = pairs.probability.to_numpy(), pairs.reset_index()
        steps: list[Floats] = [pairs[f"{measure}_difference"].to_numpy() for measure in table.index]
        margin = np.array([margin_of_error(step, (1 + confidence) / 2, chance) for step in steps])
        table = table.assign(at_least=table.difference - margin - below, at_most=table.difference + margin + above)
        notes = [_ONLY_A_GUIDE] * any(not priceable_rows(x.source.problem).all() for x in (base, changed))
    tables["difference"] = table.reset_index()
    return changed.result.extended({"difference": records(tables["difference"])}, tables, notes)


def _paired(base: _Policy, changed: _Policy) -> pd.DataFrame | str:
    """Both policies' measures in each scenario, or else the reason why they cannot be paired."""
    scenarios = [policy.source.problem.scenarios for policy in (base, changed)]
    if min(map(len, scenarios)) < 2:
        return "one scenario says nothing of how the costs vary"
    if any(own.strata is not None for own in scenarios):
        return "the nodes of the tree do not all have the same weather years"
    one, other = base.by_scenario(), changed.by_scenario()
    if base.source.drawn[0] and base.source.drawn == changed.source.drawn:
        other.index = one.index  # Draws with one seed are pairs, whatever they are called.
    if not (one.index.is_unique and set(one.index) == set(other.index)):
        return "the two do not have the same scenarios"
    other = other.loc[one.index]
    if not np.allclose(one.probability, other.probability):
        return "the two do not give their scenarios the same probabilities"
    if np.ptp(other.objective - one.objective) <= AT_BOUND * max(base.optimum.size, changed.optimum.size):
        return "the difference is the same in every scenario, which says nothing of those that were not given"
    sides = {"base": one, "changed": other, "difference": other - one}
    columns = {f"{measure}_{side}": own[measure] for measure in base.means() for side, own in sides.items()}
    return one[["probability"]].assign(**columns)


def _unlike(base: Source, changed: Source) -> InputError:
    return InputError(
        f"The objectives of {base.name} and {changed.name} are not in the same terms, so they have no difference. "
        "Give two inputs of one kind and one currency, which both minimise or both maximise."
    )
