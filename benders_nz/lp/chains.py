"""Chains of ≤ rows, in which a column does nothing but pass each row's slack on to the next, within its bounds.

A lake's levels make one. Every pivot runs the length of a chain, though its bounds seldom bind. Without them it is
only the sum of its rows, so that is tried first.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from benders_nz import tolerances
from benders_nz.lp.program import Program
from benders_nz.problem.arrays import Floats, Ints

# A shorter one costs too little to be worth a second try.
_FEWEST_LINKS = 30


@dataclass(frozen=True, eq=False)
class Chain:
    """Each link has its `entry` in one of the `rows`, and the opposite in the next."""

    rows: Ints
    links: Ints
    entry: Floats

    def fill(self, program: Program, slack: Floats, values: Floats) -> bool:
        """Let each link pass on all that it can of the `slack` that the other columns leave. Says if that suffices."""
        lower, upper = (self.entry * bound[self.links] for bound in (program.lower, program.upper))
        total = np.cumsum(slack[self.rows])
        passed = total + np.minimum.accumulate(np.minimum(0, np.append(upper, np.inf) - total))
        values[self.links] = np.clip(passed[:-1], lower, upper) / self.entry
        return bool((passed >= np.append(lower, 0) - tolerances.FEASIBILITY / 2).all())


def find_chains(program: Program) -> list[Chain]:
    matrix = csc_array(program.matrix).sorted_indices()
    links = np.flatnonzero((np.diff(matrix.indptr) == 2) & (program.cost == 0))
    (row, after), (entry, opposite) = (x[matrix.indptr[links] + [[0], [1]]] for x in (matrix.indices, matrix.data))
    is_cap = np.isinf(program.row_lower) & np.isfinite(program.row_upper)
    fits = np.flatnonzero((after == row + 1) & (entry > 0) & (opposite == -entry) & is_cap[row] & is_cap[after])
    fits = fits[np.unique(row[fits], return_index=True)[1]]
    runs = np.split(fits, 1 + np.flatnonzero(np.diff(row[fits]) > 1))
    return [
        Chain(np.append(row[run], after[run[-1]]), links[run], entry[run]) for run in runs if len(run) >= _FEWEST_LINKS
    ]
