"""A weight for each state, as a fraction and a power of 2, so that none can underflow."""

import numpy as np
from scipy.sparse import csr_array

from repairshop.analytic.steady.aggregation.tiers import Moves, Tier
from repairshop.errors import SolverError
from repairshop.model.expressions import Floats
from repairshop.statespace.states import Indices


class Guess:
    def __init__(self, rates: csr_array) -> None:
        leaving, into = rates.sum(axis=1), csr_array(rates.T)
        if not np.isfinite(leaving).all():
            raise SolverError("A rate is too large for floating point.")
        self._starts, self._source = into.indptr.astype(np.uint32), into.indices.astype(np.uint32)
        self._rates = into.data
        fractions, powers = np.frexp(leaving)
        self._fractions, self._powers = 1 / fractions, -powers  # as many visits to every state

    def tiers(self) -> Tier:
        flows, powers = np.frexp(self._rates)
        flows *= self._fractions[self._source]
        powers += self._powers[self._source]
        return Tier(Moves(self._starts, self._source, flows, powers))

    def scale(self, factors: Floats) -> None:
        self._fractions, more = np.frexp(self._fractions * factors)
        self._powers += more

    def balance_levels(self, levels: Indices) -> None:
        """Scale each level, by any amount, so that as much flows down from it as up into it.

        A move that drops further than one level leads to the lowest.
        """
        left, count = levels[self._source], int(levels.max()) + 1
        rise = levels.repeat(np.diff(self._starts)) - left
        flows = np.log2(self._rates) + (np.log2(self._fractions) + self._powers)[self._source]
        up, down, restart = (
            _log_sums(left[which], flows[which], count)
            for which in (rise > 0, rise == -1, rise < -1)
        )
        logs, restarting = np.zeros(count), -np.inf
        for level in range(count - 1, 0, -1):
            restarting = np.logaddexp2(restarting, logs[level] + restart[level])
            logs[level - 1] = np.logaddexp2(restarting, logs[level] + down[level]) - up[level - 1]
        parts, wholes = np.modf(logs)
        self._powers += wholes.astype(np.int32)[levels]
        self.scale(np.exp2(parts)[levels])

    def probabilities(self) -> Floats:
        weights: Floats = np.ldexp(self._fractions, self._powers - self._powers.max())
        return weights / float(weights.sum())


def _log_sums(groups: Indices, logs: Floats, count: int) -> Floats:
    """The sum of each group, with all numbers as logarithms to base 2."""
    largest = np.full(count, -np.inf)
    np.maximum.at(largest, groups, logs)
    sums: Floats = largest + np.log2(np.bincount(groups, np.exp2(logs - largest[groups]), count))
    return sums
