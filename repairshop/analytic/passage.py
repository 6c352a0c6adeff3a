"""The mean time until a Markov chain first enters a set of states."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from repairshop.analytic.stationary import METHODS, stationary
from repairshop.statespace.graphs import closed_classes, graph
from repairshop.statespace.states import Flags, Indices


class Passage(NamedTuple):
    """The mean time, the residual of the solution behind it, and the method that ran."""

    mean: float
    residual: float
    method: str


def mean_passage_time(
    rates: coo_array, target: Flags, levels: Indices | None = None, method: str = "auto"
) -> Passage:
    """The mean time from state 0 until a `target` state is first entered."""
    if target[0]:
        return Passage(0.0, 0.0, METHODS[0])
    live = ~target[rates.row] & (rates.data != 0)
    source, end, rate = rates.row[live], rates.col[live], rates.data[live]
    reached = breadth_first_order(graph(source, end, len(target)), 0, return_predecessors=False)
    if ((closed_classes(source, end, len(target)) >= 0) & ~target)[reached].any():
        return Passage(math.inf, 0.0, METHODS[0])
    arrives = target[end]
    kept = np.sort(reached[~target[reached]])
    restarted = coo_array((rate, (source, np.where(arrives, 0, end))), rates.shape).tocsr()
    solved = stationary(coo_array(restarted[kept][:, kept]), None, method)
    exits = np.bincount(source[arrives], rate[arrives], len(target))[kept]
    return Passage(1 / float(solved.probabilities @ exits), solved.residual, solved.method)
