"""An order of elimination that keeps the factors sparse."""

import numpy as np
import pymetis
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import spilu

from benders_nz.lp.cholesky.fronts import AssemblyTree
from benders_nz.problem.arrays import Bools, Ints

# Nested dissection is worth its own time only where the other order leaves more work than this for each pivot.
_NANOSECONDS_A_PIVOT = 600


def assembly_tree(graph: csr_array, chosen: Bools) -> AssemblyTree:
    """The quickest way found to eliminate the `chosen` nodes."""
    nodes, border = np.flatnonzero(chosen), np.flatnonzero(~chosen)
    own, trees = graph[nodes][:, nodes], []
    for method in (_minimum_degree, _nested_dissection):
        trees.append(AssemblyTree.of(graph, np.r_[nodes[method(own)], border], len(nodes)))
        if trees[0].nanoseconds <= _NANOSECONDS_A_PIVOT * len(nodes):
            break
    return min(trees, key=lambda tree: tree.nanoseconds)


def _minimum_degree(graph: csr_array) -> Ints:
    matrix = (graph.astype(float) + diags_array(np.full(graph.shape[0], 1e9))).tocsc()
    options = {"SymmetricMode": True}
    return np.argsort(spilu(matrix, 0.5, 1, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).perm_c)


def _nested_dissection(graph: csr_array) -> Ints:
    graph = graph.copy()
    graph.setdiag(0)
    graph.eliminate_zeros()
    return np.array(pymetis.nested_dissection(pymetis.CSRAdjacency(graph.indptr, graph.indices))[0])
