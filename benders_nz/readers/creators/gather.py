"""Build the scenarios' Pyomo models, each rank its own share, and merge their numbers on all."""

import hashlib
from collections import Counter
from typing import Any

import numpy as np

from benders_nz.errors import InputError
from benders_nz.parallel.ranks import Ranks
from benders_nz.problem.arrays import Problem
from benders_nz.problem.sampling import Listed
from benders_nz.readers.creators.merge import merge
from benders_nz.readers.creators.module import Recipe
from benders_nz.readers.creators.snapshot import Snapshot, take_snapshot
from benders_nz.readers.creators.user_code import user_code
from benders_nz.readers.two_stage import TwoStageProblem
from benders_nz.tolerances import PROBABILITY_ROUNDING


def build_scenarios(recipe: Recipe, ranks: Ranks) -> TwoStageProblem:
    # The order of a set differs from one process to the next.
    names = ranks.on_root(lambda: list(recipe.names))
    if not names:
        raise InputError("There are no scenarios. Give at least one name, or --num-scens 1 or more.")
    name, times = Counter(names).most_common(1)[0]
    if times > 1:
        raise InputError(f"{times} scenarios are called {name}. Give each its own name.")

    def build_share() -> list[Snapshot]:
        share: list[Snapshot] = []
        for name in names[ranks.rank :: ranks.size]:
            with user_code(f"Scenario {name}"):
                model = recipe.scenario_creator(name, **recipe.kwargs)
                share.append(take_snapshot(str(name), model, share[-1] if share else None))
        return share

    shares = ranks.on_each(build_share)
    snapshots = [shares[number % ranks.size][number // ranks.size] for number in range(len(names))]
    probability = np.array([1 / len(names) if s.probability is None else s.probability for s in snapshots])
    possible = [snapshot for snapshot, chance in zip(snapshots, probability, strict=True) if chance > 0]
    if not possible:
        raise InputError("Every scenario has probability 0. Set _mpisppy_probability on each model.")

    warnings = []
    if abs(probability.sum() - 1) > PROBABILITY_ROUNDING:
        warnings.append(f"The probabilities sum to {probability.sum():.10g}, not 1. They are used as written.")
    if len(possible) < len(names):
        warnings.append(
            f"Scenarios of probability 0, such as {names[probability.argmin()]}, are left out with their constraints."
        )
    problem = ranks.locally(lambda: merge(possible, probability[probability > 0]))
    # A model may read any file, so only its numbers can show that it is unchanged.
    return TwoStageProblem("model", Listed(problem), {"the model's numbers": _digest(problem)}, warnings)


def _digest(problem: Problem) -> str:
    scenarios = problem.scenarios
    arrays: list[Any] = [[problem.constant, problem.maximise], scenarios.probability]
    arrays += [scenarios.part, scenarios.row, scenarios.column, scenarios.values(np.arange(len(scenarios)))]
    for columns in (problem.plan, problem.recourse):
        arrays += [columns.cost, columns.lower, columns.upper, columns.integer]
    for rows in (problem.plan_rows, problem.recourse_rows):
        arrays += [rows.lower, rows.upper]
        arrays += [getattr(m, name) for m in (rows.on_plan, rows.on_recourse) for name in ("indptr", "indices", "data")]
    digest = hashlib.sha256("\n".join(problem.plan.names).encode())
    for array in arrays:
        digest.update(f"{np.shape(array)}".encode() + np.asarray(array, dtype=float).tobytes())
    return digest.hexdigest()
