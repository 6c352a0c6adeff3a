"""The structure of a chain, whatever it models."""

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from repairshop.statespace.orders import Ints
from repairshop.statespace.states import Flags, Indices

_MOST_HUBS = 8


def graph(source: Indices, target: Indices, size: int) -> csr_array:
    """The directed graph on `size` nodes with an edge from each source to its target."""
    ends = source.astype(np.int32, copy=False), target.astype(np.int32, copy=False)
    return csr_array((np.ones(len(source)), ends), shape=(size, size))


def closed_classes(source: Indices, target: Indices, size: int) -> Ints:
    """Number from 0 the classes that, once entered, are never left. A transient state gets -1."""
    count, labels = connected_components(graph(source, target, size), connection="strong")
    closed = np.ones(count, bool)
    left, entered = labels[source], labels[target]
    closed[left[left != entered]] = False
    numbers: Ints = np.where(closed, closed.cumsum(dtype=np.int32) - 1, -1)
    return numbers[labels]


def moves_only(rates: coo_array) -> csr_array:
    """The rates without the diagonal and without zeros, and with repeated entries added up."""
    moving = (rates.row != rates.col) & (rates.data != 0)
    ends = rates.row[moving].astype(np.int32), rates.col[moving].astype(np.int32)
    return csr_array((rates.data[moving].astype(float), ends), shape=rates.shape)


def reachable(source: Indices, target: Indices, size: int, roots: Indices) -> Flags:
    """The nodes to which a path leads from any of the `roots`."""
    # One more node, with an edge to each root, lets a single search start from them all.
    edges = graph(np.append(source, np.full_like(roots, size)), np.append(target, roots), size + 1)
    reached = np.zeros(size + 1, bool)
    reached[breadth_first_order(edges, size, return_predecessors=False)] = True
    return reached[:-1]


def distances(source: Indices, target: Indices, size: int, root: int = 0) -> Ints:
    """The steps to each node, with edges taken either way.

    They count from `root` or, in a part of the graph that is apart from it, from the first node.
    """
    edges = graph(source, target, size)
    _, parts = connected_components(edges, directed=False)
    _, roots = np.unique(parts, return_index=True)
    roots[parts[root]] = root
    steps = dijkstra(edges, directed=False, indices=roots, unweighted=True, min_only=True)
    return steps.astype(np.int32)


def hubs(rates: csr_array) -> Indices:
    """The few states, if any, that have far more neighbours than a state of a lattice."""
    degrees = np.diff(rates.indptr) + np.bincount(rates.indices, minlength=rates.shape[0])
    crowded = np.flatnonzero(degrees > 10 * np.sqrt(len(degrees)))
    return crowded[degrees[crowded].argsort(kind="stable")[-_MOST_HUBS:]]
