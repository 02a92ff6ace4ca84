"""An order of elimination that keeps the factors sparse."""

import numpy as np
import pymetis
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import spilu

from benders_nz.lp.cholesky.fronts import AssemblyTree
from benders_nz.problem.arrays import Bools, Ints

# Minimum degree serves a few places over many steps. Nested dissection takes four times as long to find, and pays on a
# large grid, where the other leaves more work than this for each pivot.
_NANOSECONDS_A_PIVOT, _FEWEST_TO_DISSECT = 1000, 1000


def assembly_tree(graph: csr_array, chosen: Bools) -> AssemblyTree:
    """Order the `chosen` nodes for elimination, by whichever method promises the quicker factorisation."""
    nodes, border = np.flatnonzero(chosen), np.flatnonzero(~chosen)
    own, trees = graph[nodes][:, nodes].astype(np.float32), []
    for method in (_minimum_degree, _nested_dissection):
        trees.append(AssemblyTree.of(graph, np.r_[nodes[method(own)], border], len(nodes)))
        if len(nodes) < _FEWEST_TO_DISSECT or trees[0].nanoseconds <= _NANOSECONDS_A_PIVOT * len(nodes):
            break
    return min(trees, key=lambda tree: tree.nanoseconds)


def _minimum_degree(graph: csr_array) -> Ints:
    """SuperLU's ordering. SciPy gives it only with a factorisation, so we ask for one that keeps just the diagonal."""
    dominant = (graph + diags_array(np.full(graph.shape[0], 1e9, np.float32))).T
    options = {"SymmetricMode": True, "Equil": False}
    factors = spilu(dominant, 0.5, 1, permc_spec="MMD_AT_PLUS_A", relax=1, panel_size=1, options=options)
    return np.argsort(factors.perm_c)


def _nested_dissection(graph: csr_array) -> Ints:
    edges = graph - diags_array(graph.diagonal())
    return np.array(pymetis.nested_dissection(pymetis.CSRAdjacency(edges.indptr, edges.indices))[0])
