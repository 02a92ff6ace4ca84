"""Factor a symmetric matrix in stages, each of which eliminates some of what the one before it left."""

from collections.abc import Sequence

import numpy as np

from benders_nz.lp.cholesky.elimination import Elimination, MatrixTerms
from benders_nz.lp.lanes import aligned_zeros
from benders_nz.problem.arrays import Bools, Floats

# A pivot that vanishes is raised, and never dropped, since a later stage may still have to meet its row.
_SHARE_OF_THE_DIAGONAL = 1e-14
_LEAST_PIVOT = 1e-12


class StagedFactors:
    """Each stage has its nodes and the sign of their pivots. The terms draw on the first `sources` of `values`."""

    def __init__(self, terms: MatrixTerms, sources: int, stages: Sequence[tuple[Bools, float]]) -> None:
        self._stages: list[tuple[Elimination, slice]] = []
        for nodes, sign in stages:
            if nodes.any():
                own = nodes[terms.row] | nodes[terms.column]
                stage = Elimination(terms.take(own), nodes, sign)
                left = stage.complement_terms(sources)
                self._stages.append((stage, slice(sources, sources := sources + len(left.row))))
                terms = MatrixTerms.joined(terms.take(~own), left)
        self.values = aligned_zeros(sources)

    def factor(self, scale: float = 1.0) -> None:
        """Where the pivots are known to be small, `scale` lowers their floor with them."""
        for stage, complement in self._stages:
            self.values[complement] = stage.factor(self.values, _SHARE_OF_THE_DIAGONAL, _LEAST_PIVOT * scale)

    def solve(self, side: Floats) -> Floats:
        x = np.append(side, 0.0)
        for stage, _ in self._stages:
            stage.forward(x)
        for stage, _ in reversed(self._stages):
            stage.backward(x)
        return x[:-1]
