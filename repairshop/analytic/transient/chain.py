"""What every time-dependent method takes and gives."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from repairshop.model.expressions import Floats
from repairshop.statespace.states import Indices

LIMIT = 300.0
"""The most seconds, by estimate, that a method may take."""


class Moment(NamedTuple):
    """The chain at one time t."""

    probabilities: Floats
    averages: Floats
    """The mean of the probabilities over 0 to t."""
    residual: float
    """The error that the checks measured."""


class Chain:
    """The rates between different states. State 0 is the start."""

    def __init__(self, rates: csr_array) -> None:
        self.rates = rates
        self.size: int = rates.shape[0]
        self.leaving: Floats = rates.sum(axis=1)
        self.pace = float(self.leaving.max())
        """The rate of leaving the state that is left fastest."""

    def start(self) -> Floats:
        """The probabilities at time 0."""
        return np.eye(1, self.size).ravel()

    def within(self, states: Indices) -> "Chain":
        """The chain on `states`, in their order, and a last state that absorbs all who leave."""
        last = len(states)
        place = np.full(self.size, last, np.int32)  # older SciPy searches no other graphs
        place[states] = np.arange(last)
        moves = self.rates[states].tocoo()
        ends = moves.row.astype(np.int32), place[moves.col]
        return Chain(coo_array((moves.data, ends), (last + 1, last + 1)).tocsr())

    def product_seconds(self) -> float:
        """The rough cost of multiplying a vector by the rates."""
        return 5e-6 + 1.5e-9 * (self.rates.nnz + 2 * self.size)
