"""What every result says of its solve, whatever the kind of input."""

import math
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from benders_nz.methods.solution import Solution
from benders_nz.problem.arrays import Problem
from benders_nz.results.folder import FORMAT

if TYPE_CHECKING:
    from pandas import DataFrame


def finite(number: float) -> float | None:
    """Give None for an infinite number or NaN, since JSON has neither."""
    return float(number) if math.isfinite(number) else None


def records(table: "DataFrame") -> list[dict[Any, Any]]:
    """A table's rows, fit for a summary."""
    return [{k: finite(x) if isinstance(x, float) else x for k, x in row.items()} for row in table.to_dict("records")]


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


def run_tables(problem: Problem, solution: Solution) -> dict[str, "DataFrame"]:
    """The bounds at each iteration, and the plan, to the last digit, under the model's own names."""
    import pandas as pd

    types = {"iteration": int, "seconds": float, "lower_bound": float, "upper_bound": float, "gap": float}
    steps = [(s.number, s.seconds, s.lower_bound, s.upper_bound, s.gap, s.lp_solves) for s in solution.history]
    iterations = pd.DataFrame(steps, columns=[*types, "lp_solves"]).astype({**types, "lp_solves": int})
    tables = {"iterations": iterations.replace([np.inf, -np.inf], np.nan)}
    if solution.plan is not None:
        tables["plan"] = pd.DataFrame({"variable": list(problem.plan.names), "value": solution.plan + 0.0})
    return tables
