"""The interface of every solution method. Code outside a method's own files never knows which one it holds."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar

from benders_nz.errors import InputError
from benders_nz.methods.checkpoint.file import CheckpointFile
from benders_nz.methods.solution import Options, Solution, Watch
from benders_nz.parallel.ranks import Ranks
from benders_nz.problem.arrays import Problem


class Method(ABC):
    """A subclass gives its `name` and `_solve`, and has an entry in `registry.py`."""

    name: ClassVar[str]
    keeps_checkpoints: ClassVar[bool] = False
    on_every_rank: ClassVar[bool] = False
    """Whether every rank needs the problem, and runs `_solve`. Such a method takes no tree, and serves no analysis."""

    def __init__(self, ranks: Ranks) -> None:
        self.ranks = ranks
        self.reason: str | None = None
        """Why `auto` chose it, if it did."""

    def refuses(self, problem: Problem) -> str | None:
        """The reason why this method cannot take the problem, with the remedy, or None. It must be quick."""
        return None

    def require(self, problem: Problem, store: CheckpointFile | None = None) -> None:
        """Raise an InputError if it refuses the problem, or if the store is to resume another method's checkpoint."""
        if refusal := self.refuses(problem):
            raise InputError(refusal)
        if store is not None:
            store.require_writer(self.name)

    def chosen_for(self, problem: Problem, options: Options, store: CheckpointFile | None = None) -> "Method":
        """The method that would do this solve. Only `auto` gives another than itself."""
        return self

    def for_further_solves(self) -> "Method":
        """A cold method for the related problems that follow a solve, such as those that break ties."""
        return type(self)(self.ranks)

    def solve(
        self, problem: Problem, options: Options, watch: Watch | None = None, store: CheckpointFile | None = None
    ) -> Solution:
        """Solve the problem. A later call, with this problem or another, starts warm if the method can.

        All ranks call it together. Unless the method is `on_every_rank`, only the first rank's arguments are read,
        and that rank may instead call it alone while it leads.
        """

        def job() -> Solution:
            self.require(problem, store)
            solution = self._solve(problem, options, watch, store)
            if solution.method_reason:  # It handed the problem to another method, and said why.
                return solution
            return replace(solution, method=self.name, method_reason=self.reason)

        return job() if self.on_every_rank else self.ranks.lead(job, Solution.without_operation)

    @abstractmethod
    def _solve(self, problem: Problem, options: Options, watch: Watch | None, store: CheckpointFile | None) -> Solution:
        """Runs on the first rank while it leads, unless the method is `on_every_rank`. The problem is not refused."""
