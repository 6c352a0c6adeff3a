"""The stationary distribution of any finite Markov chain."""

from typing import NamedTuple

from scipy.sparse import coo_array

from repairshop.analytic import levels as elimination
from repairshop.model.expressions import Floats
from repairshop.statespace.graphs import distances
from repairshop.statespace.states import Indices

METHODS = ("level-elimination", "sparse-lu")


class Stationary(NamedTuple):
    """The probability of each state, the residual of that solution, and the method that ran."""

    probabilities: Floats
    residual: float
    method: str


def stationary(rates: coo_array, levels: Indices | None = None, method: str = "auto") -> Stationary:
    """Solve p Q = 0, where `rates[i, j]` is the rate from i to j."""
    if levels is None:
        levels = distances(rates.row, rates.col, rates.shape[0])
    return Stationary(*elimination.stationary(rates, levels), METHODS[0])
