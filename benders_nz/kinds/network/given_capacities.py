"""Running a given plan on networks.

The assets stay extendable, and the plan is fixed in the problem's arrays. So the objective has the plan's capital cost,
just as it did in the solve that made the plan.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benders_nz import tolerances
from benders_nz.errors import InputError
from benders_nz.files.names import listing
from benders_nz.kinds.network.network_assets import SIZES, assets_of
from benders_nz.kinds.network.reading.model_rows import LIMIT, is_capacity
from benders_nz.kinds.network.reading.network_checks import asset_in_words
from benders_nz.kinds.network.reading.network_files import is_one_network
from benders_nz.kinds.network.reading.network_set import is_network_object, network_set
from benders_nz.kinds.two_stage.given_values import GivenValues, least_misses, read_plan, with_misses
from benders_nz.kinds.two_stage.problem_source import ProblemSource
from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Bools, Ints, Part, Problem
from benders_nz.results.result import Result
from benders_nz.results.words import amount
from benders_nz.solves import Solves
from benders_nz.source import Fixed, GivenPlan, Source
from benders_nz.text import quoted

_NO_CHOICE = re.compile(r"CVaR|\w+-\w+_piecewise|objective_constant")
"""First-stage variables that only account for the costs of the others."""


class GivenCapacities(Fixed):
    findings: list[str]

    def __init__(
        self, source: ProblemSource, with_shedding: Callable[[], ProblemSource], plan: GivenPlan, assets: pd.DataFrame
    ) -> None:
        self._values = {name: value for name, value in _read(plan).items() if not _NO_CHOICE.match(name)}
        self._free, self._with_shedding = source, with_shedding
        _require_the_same_assets(self._values, assets)

    def run(self, solves: Solves) -> tuple[Source, Solution]:
        """`assess` compares this cost with the optimum's, so the networks stay as they are, with no added shedding."""
        return self._fixed_in(self._free).run(solves)

    def result(self, solves: Solves, *, per_scenario: bool) -> Result:
        """A global constraint is waived in each scenario where no operation of the plan can meet it."""
        fixed = self._fixed_in(self._with_shedding())
        source: Any = fixed.source
        solution = solves.solve(source.problem, "given plan")
        limits = np.setdiff1d(source.problem.priced_rows, source.problem.soft_rows)
        if solution.status == "infeasible" and len(limits):
            missed = self._missed(source.problem, limits, solves)
            fixed.source = source = source.posed(_waiving(source.problem, limits, missed))
            solution = solves.solve(source.problem, "without those limits") if missed.any() else solution
        result = fixed.result_of(solution, solves, per_scenario=per_scenario)
        if solution.status == "optimal" and len(limits) and result.summary["lost_load_mwh"]:
            self._compare_with_supply_first(source, limits, result.scenario_outcomes, solves)
        return result

    def _fixed_in(self, source: ProblemSource) -> GivenValues:
        fixed = source.pinning(self._values)
        self.findings = fixed.findings
        return fixed

    def _missed(self, problem: Problem, limits: Ints, solves: Solves) -> Bools:
        """Scenarios × limits: whether the limit is missed when all of them are missed by as little as can be."""
        misses, unproven = least_misses(problem, limits, solves, "limits out of reach")
        missed = misses > unproven + tolerances.SIZE
        for scenario, limit in np.argwhere(missed).tolist():
            name = problem.recourse_rows.names[limits[limit]].removeprefix(LIMIT)
            self.findings.append(
                f"The plan cannot meet the global constraint {quoted(name)}{_within(problem, scenario)}: at best it "
                f"misses by {amount(misses[scenario, limit])}. It is run there without that constraint."
            )
        return missed

    def _compare_with_supply_first(
        self, source: ProblemSource, limits: Ints, outcomes: pd.DataFrame, solves: Solves
    ) -> None:
        """Shedding meets almost any cap on CO2. Only a run without the limits shows whether they are its cause."""
        everywhere = np.ones((len(outcomes), len(limits)), dtype=bool)
        source = source.posed(_waiving(source.problem, limits, everywhere))
        if (solution := solves.solve(source.problem, "supply first")).status != "optimal":
            return
        free = source.result(source.break_ties(solution, solves), ranks=solves.ranks.size).scenario_outcomes
        names = listing([source.problem.recourse_rows.names[row].removeprefix(LIMIT) for row in limits])
        for scenario in np.flatnonzero(free.lost_load_mwh < 0.999 * outcomes.lost_load_mwh).tolist():
            kept, first = outcomes.iloc[scenario], free.iloc[scenario]
            self.findings.append(
                f"The plan sheds load to keep the global constraint{'s' * (len(limits) > 1)} {names}"
                f"{_within(source.problem, scenario)}. With supply first, it would shed {amount(first.lost_load_mwh)} "
                f"MWh and not {amount(kept.lost_load_mwh)}, and emit {amount(first.co2_t)} t and not "
                f"{amount(kept.co2_t)}."
            )


def _within(problem: Problem, scenario: int) -> str:
    return f" in {quoted(problem.scenarios.names[scenario])}" if len(problem.scenarios) > 1 else ""


def _waiving(problem: Problem, limits: Ints, waived: Bools) -> Problem:
    """Each limit may be missed for free, by columns whose entries are 0 in the scenarios where it is not `waived`."""
    scenarios, entries = problem.scenarios, np.hstack([waived, -1.0 * waived])
    changed = replace(
        scenarios,
        part=np.r_[scenarios.part, np.full(2 * len(limits), Part.RECOURSE)],
        row=np.r_[scenarios.row, limits, limits],
        column=np.r_[scenarios.column, len(problem.recourse) + np.arange(2 * len(limits))],
        values=lambda numbers: np.hstack([scenarios.values(numbers), entries[numbers]]),
    )
    return replace(with_misses(problem, limits), scenarios=changed)


def _read(plan: Any) -> Mapping[str, float]:
    """The value of each first-stage variable, from a result, a solved network, or a table like a result's plan.csv."""
    if not (is_one_network(plan) if isinstance(plan, Path) else is_network_object(plan)):
        return read_plan(plan)
    name, *others = (networks := network_set(plan)).members
    if others or not (network := networks.open(name)).is_solved:
        raise InputError(f"{networks.name} holds no plan. Give one network that has been solved.")
    own = assets_of(network).query("extendable").dropna(subset="optimal")
    return dict(zip(own.variable, own.optimal, strict=True))


def _require_the_same_assets(values: Mapping[str, float], assets: pd.DataFrame) -> None:
    if len(missing := assets[assets.extendable & ~assets.variable.isin(values)]):
        kind, name, variable = missing.iloc[0][["component", "name", "variable"]]
        raise InputError(
            f"The plan has no capacity for {asset_in_words(kind, name)}, which is extendable in the network. Add "
            f"{variable} to the plan's table, or use --set '{kind}.name:{name}.{SIZES[kind]}_extendable=false'."
        )
    if strays := sorted(set(filter(is_capacity, values)).difference(assets.variable[assets.extendable])):
        raise InputError(
            f"The plan has {listing(strays)}, but the network has no such active and extendable asset. "
            "Make it extendable there, or leave it out of the plan's table."
        )
    if negative := [name for name, value in values.items() if is_capacity(name) and value < -tolerances.SIZE]:
        raise InputError(f"The plan has a negative capacity for {listing(negative)}. Give 0 or more.")
