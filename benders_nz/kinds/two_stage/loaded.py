"""A user's own two-stage problem, once it has been read."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

from benders_nz.parallel.ranks import world

if TYPE_CHECKING:
    from benders_nz.problem.arrays import Problem
    from benders_nz.problem.sampling import Population


class ProblemWarning(UserWarning):
    """One of a problem's `warnings`, such as an entry that a file repeats."""


@dataclass(frozen=True, eq=False, repr=False)
class TwoStageProblem:
    """`load_problem` and `build_problem` return this. `solve`, `compare` and the analyses take it."""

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
        """The number of scenarios, which is infinite if a distribution is continuous."""
        return self.sample_size or self.population.count

    def sample(self, size: int, seed: int = 0) -> TwoStageProblem:
        """The problem with `size` independent draws from all its scenarios. The same seed gives the same draws."""
        from benders_nz.problem.sampling import check_sample

        check_sample(size, seed)
        return replace(self, sample_size=int(size), seed=int(seed))

    @cached_property
    def arrays(self) -> Problem:
        if self.sample_size is None:
            return self.population.listed()
        return self.population.sample(self.sample_size, self.seed or 0)

    @property
    def description(self) -> dict[str, str]:
        """Everything that the arrays depend on. A checkpoint compares it, to tell whether the inputs have changed."""
        return {**self.digests, "sample": str(self.sample_size), "seed": str(self.seed)}

    def __repr__(self) -> str:
        return f"<TwoStageProblem: {self.name}, {self.scenarios} scenarios>"


def issue_warnings(messages: Iterable[str]) -> None:
    for message in messages if world().is_root else ():
        warnings.warn(message, ProblemWarning, stacklevel=3)
