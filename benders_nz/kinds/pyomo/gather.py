"""Each rank builds its share of the scenarios' Pyomo models. Then every rank merges them all into one problem."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from benders_nz.errors import InputError
from benders_nz.kinds.pyomo.from_pyomo import program_of
from benders_nz.kinds.two_stage.loaded import TwoStageProblem
from benders_nz.kinds.two_stage.merge import merge, require_agreement
from benders_nz.kinds.two_stage.probabilities import summing_to_one
from benders_nz.kinds.two_stage.scenario_program import ScenarioProgram
from benders_nz.kinds.two_stage.user_code import user_code
from benders_nz.parallel.ranks import world
from benders_nz.problem.arrays import Problem
from benders_nz.problem.sampling import Listed


def build_scenarios(creator: Callable[..., Any], given: Iterable[str], kwargs: Mapping[str, Any]) -> TwoStageProblem:
    ranks = world()
    # The names may be a set, whose order differs between processes, so all ranks take rank 0's.
    names = ranks.on_root(lambda: list(given))
    if not names:
        raise InputError("There are no scenarios. Give at least one name, or --num-scens 1 or more.")
    name, times = Counter(names).most_common(1)[0]
    if times > 1:
        raise InputError(f"{times} scenarios are called {name}. Give each its own name.")

    def build_share() -> list[ScenarioProgram]:
        share: list[ScenarioProgram] = []
        for name in names[ranks.rank :: ranks.size]:
            with user_code(f"Scenario {name}"):
                model = creator(name, **kwargs)
                share.append(program_of(str(name), model, 1 / len(names), share[-1].template if share else None))
        return share

    shares = ranks.on_each(build_share)
    programs = [shares[number % ranks.size][number // ranks.size] for number in range(len(names))]
    probability = np.array([program.probability for program in programs])
    if not probability.all():
        raise InputError(
            f"Scenario {names[probability.argmin()]} has probability 0, so it is unclear whether its constraints hold. "
            "Leave it out, or give it a small probability, such as 1e-9."
        )
    scaled = summing_to_one(probability, "The scenarios' probabilities (_mpisppy_probability)")
    require_agreement(programs, "scenarios", "Give attach_root_node the same variables in all.")
    written = ranks.locally(lambda: merge(programs).problem)
    problem = replace(written, scenarios=replace(written.scenarios, probability=scaled))
    # A model may read any file, so only its numbers can show that it is unchanged.
    return TwoStageProblem("model", Listed(problem), {"the model's numbers": _digest(written)}, [])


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
