"""The structure of a chain, whatever its rates and whatever it models."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from repairshop.statespace.orders import Ints
from repairshop.statespace.states import Indices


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


def distances(source: Indices, target: Indices, size: int) -> Ints:
    """Steps from the first node of each component, with the edges taken in either direction."""
    edges = graph(source, target, size)
    _, firsts = np.unique(connected_components(edges, directed=False)[1], return_index=True)
    steps = dijkstra(edges, directed=False, indices=firsts, unweighted=True, min_only=True)
    return steps.astype(np.int32)
