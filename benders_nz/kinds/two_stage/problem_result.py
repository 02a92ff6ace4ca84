"""The result of any two-stage problem, in its own names and sense."""

from dataclasses import replace

import pandas as pd

from benders_nz.kinds.two_stage.loaded import TwoStageProblem
from benders_nz.methods.solution import Solution, in_own_sense
from benders_nz.problem.variants import second_stage_costs
from benders_nz.results.result import Result
from benders_nz.results.run_summary import finite, run_summary, run_tables


def problem_result(source: TwoStageProblem, solution: Solution, *, ranks: int, per_scenario: bool) -> Result:
    """The optimum is between the two bounds, whether it is a minimum or a maximum. `objective` is one of them."""
    problem = source.arrays
    sign = problem.sign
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
        "notes": [],
    }
    history = tuple(in_own_sense(step, problem.maximise) for step in solution.history)
    tables = run_tables(problem, replace(solution, history=history))
    if solution.operation is not None:
        names, values = list(problem.scenarios.names), solution.operation.values
        tables["scenario_objectives"] = pd.DataFrame(
            {
                "scenario": names,
                "probability": problem.scenarios.probability,
                "second_stage_objective": sign * second_stage_costs(problem, values) + 0.0,
            }
        )
        if per_scenario:
            index = pd.MultiIndex.from_product([names, list(problem.recourse.names)], names=["scenario", "variable"])
            tables["scenario_variables"] = pd.DataFrame({"value": values.ravel() + 0.0}, index).reset_index()
    return Result(summary, tables, files=source.files)
