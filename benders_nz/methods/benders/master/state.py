"""All that a solve has learnt. It does not depend on the number of ranks, so any solve can go on from it."""

from dataclasses import dataclass

from scipy.sparse import csr_array

from benders_nz.methods.benders.master.combination import TrialPoint
from benders_nz.methods.benders.master.cuts import Cuts
from benders_nz.methods.benders.subproblems.recourse import Packed
from benders_nz.methods.solution import Iteration
from benders_nz.problem.arrays import Floats, Ints
from benders_nz.problem.scaling import Scaling


@dataclass(frozen=True, eq=False)
class State:
    """Everything is in the units of the problem under `scaling`. Each comment names the class that owns the fields."""

    scaling: Scaling
    subproblem_of_column: Ints
    nodes: int
    """How the second stage was split, which gives the groups and the cuts' columns their meaning."""
    cuts: Cuts
    points: tuple[TrialPoint, ...]
    lower_bound: float
    history: tuple[Iteration, ...]
    # Level
    plan: Floats
    prices: Floats
    box: Floats
    # Clusters
    parents: list[list[int]]
    group_counts: Ints
    clusters_in_use: bool
    cluster_table: Ints
    # Oracle
    accuracy: float
    requests: int
    cluster_counts: dict[int, Ints]
    duals: dict[int, Packed]
    values: dict[int, csr_array]
    """A checkpoint leaves out large values. They are computed again if their points are in the answer."""
