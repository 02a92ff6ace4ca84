"""Whether the loop is making headway."""

import math

from benders_nz.errors import ILL_SCALED, SolverError
from benders_nz.methods.benders.master.master_problem import MasterSolution
from benders_nz.methods.benders.master.trial_points import Combination

_STEPS_BEFORE_A_PLAIN_ONE = 10
_LEAST_CHANGE = 1e-3


class Stall:
    """Counts the iterations for which the gap has not moved."""

    def __init__(self, dimension: int) -> None:
        self._gap, self._still, self._patience = math.inf, 0, 500 + 20 * dimension
        self._bound = -math.inf
        """The best so far, since a rough one wavers."""

    def note(self, optimum: MasterSolution, estimate: Combination | None) -> None:
        self._bound = max(self._bound, optimum.bound) if optimum.rough else optimum.bound
        gap = math.inf if estimate is None else estimate.cost - self._bound
        if math.isclose(gap, self._gap, rel_tol=_LEAST_CHANGE):
            self._still += 1
        else:
            self._gap, self._still = gap, 0
        if self._still > self._patience:
            raise SolverError(
                f"The bounds have not moved for {self._patience} iterations. Ask for a wider gap. "
                f"{ILL_SCALED}, or use --method extensive."
            )

    @property
    def is_moving(self) -> bool:
        return self._still == 0

    @property
    def is_nearly_stuck(self) -> bool:
        """Whether the next iteration may find it so."""
        return self._still + 2 >= _STEPS_BEFORE_A_PLAIN_ONE

    @property
    def is_stuck(self) -> bool:
        return (self._still + 1) % _STEPS_BEFORE_A_PLAIN_ONE == 0
