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
    jumps: Floats | None = None
    """With a calendar, how many jumps it has made from each state, per unit time since 0."""


class Chain:
    """The rates between different states, and the chances at time 0 unless state 0 has them all."""

    def __init__(self, rates: csr_array, start: Floats | None = None) -> None:
        self.rates, self._start = rates, start
        self.size: int = rates.shape[0]
        self.leaving: Floats = rates.sum(axis=1)
        self.pace = float(self.leaving.max())
        """The rate of leaving the state that is left fastest."""

    def start(self) -> Floats:
        """The probabilities at time 0."""
        return np.eye(1, self.size).ravel() if self._start is None else self._start.copy()

    def within(self, states: Indices) -> "Chain":
        """The chain on `states`, in their order, and a last state that absorbs all who leave."""
        last = len(states)
        place = np.full(self.size, last, np.int32)  # older SciPy searches no other graphs
        place[states] = np.arange(last)
        moves = self.rates[states].tocoo()
        ends = moves.row.astype(np.int32), place[moves.col]
        start = np.bincount(place, self.start(), last + 1).astype(float)
        return Chain(coo_array((moves.data, ends), (last + 1, last + 1)).tocsr(), start)

    def product_seconds(self) -> float:
        """The rough cost of multiplying a vector by the rates."""
        return 5e-6 + 1.5e-9 * (self.rates.nnz + 2 * self.size)
