"""The solver minimises. A maximisation's bounds are turned back before anyone sees them."""

from dataclasses import replace

from benders_nz.methods.solution import Iteration, relative_gap
from benders_nz.problem.arrays import Problem


class _Maximising(Iteration):
    """The best plan gives the lower bound, and so the gap is a share of that."""

    @property
    def gap(self) -> float:
        return relative_gap(-self.upper_bound, -self.lower_bound)


def in_own_sense(step: Iteration, problem: Problem) -> Iteration:
    if not problem.maximise:
        return step
    return replace(_Maximising(**vars(step)), lower_bound=0.0 - step.upper_bound, upper_bound=0.0 - step.lower_bound)
