"""A user's own two-stage problem, from SMPS files or Pyomo. Under MPI, all ranks call these functions together."""

import hashlib
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from benders_nz.errors import InputError
from benders_nz.parallel.ranks import world
from benders_nz.problem.arrays import Problem
from benders_nz.problem.sampling import Listed, Population, check_sample
from benders_nz.readers.smps.population import Smps


class ProblemWarning(UserWarning):
    """One of a problem's `warnings`, such as probabilities that do not sum to 1."""


@dataclass(frozen=True, eq=False, repr=False)
class TwoStageProblem:
    """What `load_problem` and `build_problem` give, and `solve` and `compare` take."""

    name: str
    population: Population
    digests: Mapping[str, str]
    warnings: Sequence[str]
    files: Mapping[str, bytes] = field(default_factory=dict)
    """The inputs, by file name, for a saved result."""
    arguments: Sequence[str] = ()
    sample_size: int | None = None
    seed: int | None = None

    @property
    def scenarios(self) -> int | float:
        """How many there are: infinitely many if a distribution is continuous."""
        return self.sample_size or self.population.count

    def sample(self, size: int, seed: int = 0) -> "TwoStageProblem":
        """The problem with `size` independent draws from all its scenarios. The same seed gives the same draws."""
        check_sample(size, seed)
        return replace(self, sample_size=int(size), seed=int(seed))

    @cached_property
    def arrays(self) -> Problem:
        if self.sample_size is None:
            return self.population.listed()
        return self.population.sample(self.sample_size, self.seed or 0)

    @property
    def description(self) -> dict[str, str]:
        """All that decides the arrays, so that a checkpoint can tell whether the inputs have changed."""
        return {**self.digests, "sample": str(self.sample_size), "seed": str(self.seed)}

    def __repr__(self) -> str:
        return f"<TwoStageProblem: {self.name}, {self.scenarios} scenarios>"


def is_module(path: str | PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".py"


def load_problem(path: str | PathLike[str], arguments: Sequence[str] = ()) -> TwoStageProblem:
    """Read an SMPS folder or file, or an mpi-sppy model module with its own command-line `arguments`."""
    path, ranks = Path(path).expanduser(), world()
    if isinstance(arguments, str):
        raise InputError(f"Give the arguments as a list, such as {arguments.split()}.")
    arguments = [str(argument) for argument in arguments]
    if not is_module(path):
        if arguments:
            raise InputError(f"Unexpected arguments: {' '.join(arguments)}. Only a model module takes its own.")
        return _with_warnings_issued(ranks.locally(lambda: _load_smps(path)))

    from benders_nz.readers.creators.module import read_module

    source = ranks.on_root(lambda: _read(path))
    recipe = ranks.locally(lambda: read_module(path, source, arguments))
    return replace(build_problem(*recipe), name=path.stem, files={path.name: source}, arguments=arguments)


def build_problem(
    scenario_creator: Callable[..., Any],
    scenario_names: Iterable[str],
    scenario_creator_kwargs: Mapping[str, Any] | None = None,
) -> TwoStageProblem:
    """Make a Pyomo model for each name, as mpi-sppy does, and keep their numbers. Each rank makes only its share."""
    from benders_nz.readers.creators.gather import build_scenarios
    from benders_nz.readers.creators.module import Recipe

    if isinstance(scenario_names, str):
        raise InputError(f"Give the scenarios' names as a list, such as [{scenario_names!r}].")
    ranks = world()
    # The order of a set differs from one process to the next.
    names = ranks.on_root(lambda: list(scenario_names))
    problem, doubts = build_scenarios(Recipe(scenario_creator, names, dict(scenario_creator_kwargs or {})), ranks)
    # A model may read any file, so only its numbers can show that it is unchanged.
    digests = {"the model's numbers": _digest(problem)}
    return _with_warnings_issued(TwoStageProblem("model", Listed(problem), digests, doubts))


def _with_warnings_issued(problem: TwoStageProblem) -> TwoStageProblem:
    for warning in problem.warnings if world().is_root else ():
        warnings.warn(warning, ProblemWarning, stacklevel=3)
    return problem


def _load_smps(path: Path) -> TwoStageProblem:
    smps = Smps(path)
    files = {file.name: _read(file) for file in smps.files}
    digests = {
        f"the {role} file": hashlib.sha256(files[file.name]).hexdigest() for role, file in smps.files._asdict().items()
    }
    return TwoStageProblem(path.resolve().name if path.is_dir() else path.stem, smps, digests, smps.warnings, files)


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error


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
