"""Build the scenarios' Pyomo models, each rank its own share, and merge their numbers on all."""

from collections import Counter

import numpy as np

from benders_nz.errors import InputError
from benders_nz.parallel.ranks import Ranks
from benders_nz.problem.arrays import Problem
from benders_nz.problem.sampling import PROBABILITY_ROUNDING
from benders_nz.readers.creators.merge import merge
from benders_nz.readers.creators.module import Recipe
from benders_nz.readers.creators.snapshot import Snapshot, take_snapshot
from benders_nz.readers.creators.user_code import user_code


def build_scenarios(recipe: Recipe, ranks: Ranks) -> tuple[Problem, list[str]]:
    """The problem, and warnings about its probabilities."""
    names = recipe.names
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
    return ranks.locally(lambda: merge(possible, probability[probability > 0])), warnings
