"""Orders one rank's unknowns for little fill, with its interface last. Nothing here communicates.

A mesh with several unknowns at each node is ordered by its nodes. On a solid that takes a sixth of
the time, for 4% more fill.
"""

from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ..fill import Fill, could_fit, inverse_of
from . import cholmod
from .cholmod import Indices

_NODE_SIZES = (6, 3, 2)  # those of shells, solids and plane problems
# So many consecutive unknowns count as a node if each is joined, on average, to this share of the
# nodes that any of them is joined to. Pairs of points of a five-point stencil reach 5/6.
_LEAST_LIKENESS = 0.9
_SAMPLED_NODES = 200  # which tell that share to a few percent
# Nested dissection is tried too from so many operations for each entry of the factor, as CHOLMOD's
# own rule has it. It took 0.5 s on a membrane with 140, and saved a tenth of the entries.
_WORTH_DISSECTION = 500


def elimination_order(
    triangle: Any, numbers: Indices, on_interface: NDArray[np.bool_], memory: float
) -> Indices:
    """Return the order, which ends with the interface, ascending.

    The triangle's unknowns have these global `numbers`, which ascend. Its factor has to fit into
    so many bytes of `memory`.
    """
    width = node_size(triangle, numbers)
    nodes = np.cumsum(np.diff(numbers // width, prepend=numbers[0] // width) > 0, dtype=np.int64)
    graph = _graph_of_nodes(triangle, nodes) if width > 1 else triangle
    is_last = np.zeros(graph.shape[0], bool)
    is_last[nodes[on_interface]] = True
    order, fill = cholmod.minimum_degree(graph, is_last)
    if _is_worth_dissection(fill.times(width, 1), memory) and not is_last.all():
        order = _better_of_dissection_and(order, graph, is_last)
    if width > 1:
        order = np.argsort(inverse_of(order)[nodes], kind="stable")
    if on_interface.any():
        # The final analysis cannot take a postorder, which may not leave the interface last.
        order = cholmod.analysed(triangle, _ending_with(order, on_interface), postorder=True).order
    return _ending_with(order, on_interface)


def node_size(rows: Any, numbers: Indices) -> int:
    """Return how many consecutive unknowns a CSR matrix or its triangle has at each node."""
    return next((size for size in _NODE_SIZES if _has_nodes_of(size, rows, numbers)), 1)


def _ending_with(order: Indices, is_last: NDArray[np.bool_]) -> Indices:
    return np.concatenate([order[~is_last[order]], np.flatnonzero(is_last)])


def _has_nodes_of(width: int, matrix: Any, numbers: Indices) -> bool:
    nodes = numbers // width
    chosen = np.flatnonzero(np.isin(nodes, nodes[:: -(-len(nodes) // _SAMPLED_NODES)]))
    entries = matrix[chosen].tocoo()
    rows, columns = chosen[entries.row], nodes[entries.col]
    # These count the distinct pairs (unknown, neighbouring node) and (node, neighbouring node).
    by_unknown, by_node = (
        len(np.unique(one * (nodes[-1] + 1) + columns)) for one in (rows, nodes[rows])
    )
    return by_unknown >= _LEAST_LIKENESS * width * by_node


def _graph_of_nodes(triangle: Any, nodes: Indices) -> Any:
    """Return a triangle that joins two nodes wherever any of their unknowns are joined."""
    count, starts = len(nodes), np.flatnonzero(np.diff(nodes, prepend=-1, append=-1))
    members = scipy.sparse.csr_matrix((np.ones(count, bool), np.arange(count), starts))
    by_node = np.ones(triangle.nnz, bool), nodes[triangle.indices], triangle.indptr
    graph = members @ scipy.sparse.csr_matrix(by_node, (count, members.shape[0]))
    graph.sort_indices()
    return graph


def _is_worth_dissection(fill: Fill, memory: float) -> bool:
    return fill.operations >= _WORTH_DISSECTION * fill.entries and could_fit(fill, memory)


def _better_of_dissection_and(order: Indices, graph: Any, is_last: NDArray[np.bool_]) -> Indices:
    inner, last = np.flatnonzero(~is_last), np.flatnonzero(is_last)
    if (dissected := cholmod.dissection(graph[inner][:, inner] if len(last) else graph)) is None:
        return order

    def entries(candidate: Indices) -> int:
        return cholmod.analysed(graph, candidate, postorder=True).entries

    return min(np.concatenate([inner[dissected], last]), order, key=entries)
