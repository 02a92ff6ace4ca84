"""The result of any two-stage problem, in its own names and sense. A study's begins with the same parts."""

import math
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from benders_nz.kinds.two_stage.loaded import TwoStageProblem
from benders_nz.methods.solution import Solution, in_own_sense
from benders_nz.problem.arrays import Floats, Part, Problem
from benders_nz.results.folder import FORMAT
from benders_nz.results.result import Result

_SCENARIOS_AT_A_TIME = 1024


def finite(number: float) -> float | None:
    """JSON has no infinity and no NaN."""
    return float(number) if math.isfinite(number) else None


def run_summary(solution: Solution, *, scenarios: int, ranks: int) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": version("benders-nz"),
        "status": solution.status,
        "method": solution.method,
        "method_reason": solution.method_reason,
        "objective": finite(solution.objective),
        "lower_bound": finite(solution.lower_bound),
        "gap": finite(solution.gap),
        "gap_floor": solution.floor,
        "scenarios": scenarios,
        "ranks": ranks,
        "iterations": solution.history[-1].number if solution.history else 0,
        "seconds": float(solution.seconds),
        "profile": {name: n if isinstance(n, int) else finite(n) for name, n in solution.profile.items()},
    }


def run_tables(problem: Problem, solution: Solution) -> dict[str, pd.DataFrame]:
    """The bounds at each iteration, and the plan, to the last digit, under the model's own names."""
    types = {"iteration": int, "seconds": float, "lower_bound": float, "upper_bound": float, "gap": float}
    steps = [(s.number, s.seconds, s.lower_bound, s.upper_bound, s.gap, s.lp_solves) for s in solution.history]
    iterations = pd.DataFrame(steps, columns=[*types, "lp_solves"]).astype({**types, "lp_solves": int})
    tables = {"iterations": iterations.replace([np.inf, -np.inf], np.nan)}
    if solution.plan is not None:
        tables["plan"] = pd.DataFrame({"variable": list(problem.plan.names), "value": solution.plan + 0.0})
    return tables


def problem_result(source: TwoStageProblem, solution: Solution, *, ranks: int, per_scenario: bool) -> Result:
    """`lower_bound` ≤ the optimum ≤ `upper_bound` in either sense, and the plan's `objective` is one of the two."""
    problem = source.arrays
    sign = -1.0 if problem.maximise else 1.0
    lower, upper = (sign * bound + 0.0 for bound in (solution.lower_bound, solution.objective)[:: int(sign)])
    summary = run_summary(solution, scenarios=len(problem.scenarios), ranks=ranks) | {
        "problem": source.name,
        "sense": "maximise" if problem.maximise else "minimise",
        "objective": finite(lower if problem.maximise else upper),
        "lower_bound": finite(lower),
        "upper_bound": finite(upper),
        "co2_t": None,
        "arguments": list(source.arguments),
        "sample": source.sample_size,
        "seed": source.seed,
        "conflict": list(solution.conflict),
        "warnings": list(source.warnings),
        "notes": ["The bounds hold for this sample. `assess` bounds the true optimum."] if source.sample_size else [],
    }
    history = tuple(in_own_sense(step, problem.maximise) for step in solution.history)
    tables = run_tables(problem, replace(solution, history=history))
    if solution.operation is not None:
        names, values = list(problem.scenarios.names), solution.operation.values
        tables["scenario_objectives"] = pd.DataFrame(
            {
                "scenario": names,
                "probability": problem.scenarios.probability,
                "second_stage_objective": sign * _second_stage_costs(problem, values) + 0.0,
            }
        )
        if per_scenario:
            index = pd.MultiIndex.from_product([names, list(problem.recourse.names)], names=["scenario", "variable"])
            tables["scenario_variables"] = pd.DataFrame({"value": values.ravel() + 0.0}, index).reset_index()
    return Result(summary, tables, files=source.files)


def _second_stage_costs(problem: Problem, values: Floats) -> Floats:
    scenarios, certain = problem.scenarios, problem.recourse.cost.copy()
    entries = np.flatnonzero(scenarios.part == Part.COST)
    columns = scenarios.column[entries]
    certain[columns] = 0.0
    costs = values @ certain
    for start in range(0, len(scenarios), _SCENARIOS_AT_A_TIME):
        some = np.arange(start, min(start + _SCENARIOS_AT_A_TIME, len(scenarios)))
        costs[some] += (scenarios.values(some)[:, entries] * values[np.ix_(some, columns)]).sum(axis=1)
    return costs
