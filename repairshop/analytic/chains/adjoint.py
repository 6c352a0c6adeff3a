"""Derivatives of the steady state of a Markov chain, without solving it again.

For a sum m = p f, let g solve Q g = m - f, which is the adjoint equation. Then for any parameter

    dm = p df + p dQ g,

so one factorization, and one solve for each sum, serve all the parameters. df and dQ come from the
same chain with its rates filled in again, a little to either side.
"""

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu

from repairshop.analytic.chains.linear_measures import from_sums
from repairshop.analytic.chains.shop_chain import ShopChain
from repairshop.analytic.steady.costs import sparse_cost
from repairshop.analytic.steady.lu_fill_in import ORDERING
from repairshop.errors import TooLargeError
from repairshop.statespace.graphs import distances, moves_only

_MOST_SECONDS = 20.0


class Adjoint:
    def __init__(self, chain: ShopChain) -> None:
        self.chain, self._p = chain, chain.long_run("auto").probabilities
        columns, rates = chain.summands(), moves_only(chain.rates)
        if (levels := chain.levels) is None:
            levels = distances(chain.rates.row, chain.rates.col, len(chain))
        if sparse_cost(rates, np.bincount(levels)).seconds > _MOST_SECONDS:
            raise TooLargeError("The chain is too wide to factorize.")
        self._names, table = list(columns), np.transpose([*columns.values()])
        self._sums = self._p @ table
        # g is 0 in the state that is visited most, and plays no part outside the long run.
        free = np.flatnonzero(
            np.isin(np.arange(len(chain.space))[chain.base], chain.layout.support)
        )
        free = free[free != (self._p * rates.sum(axis=1)).argmax()]
        self._g = np.zeros(table.shape)
        if free.size:
            # Without row exchanges, and with f apart from m, a tiny sum keeps its digits.
            matrix = csc_array((diags_array(rates.sum(axis=1)) - rates)[free][:, free])
            factors = splu(matrix, ORDERING, diag_pivot_thresh=0, options={"SymmetricMode": True})
            times = factors.solve(np.ones(len(free)))
            self._g[free] = factors.solve(table[free]) - np.outer(times, self._sums)

    def suits(self, other: ShopChain) -> bool:
        """Whether another chain has the same states and moves."""
        ours, theirs = self.chain.rates, other.rates
        return np.array_equal(ours.row, theirs.row) and np.array_equal(ours.col, theirs.col)

    def measures(self, near: ShopChain) -> dict[str, float]:
        """Those of a chain with slightly other parameters, to first order."""
        rates, p = self.chain.rates, self._p
        changed = p[rates.row] * (near.rates.data - rates.data)
        drift = np.bincount(rates.col, changed, len(p)) - np.bincount(rates.row, changed, len(p))
        sums = p @ np.transpose([*near.summands().values()]) + drift @ self._g
        found = from_sums(near.model, dict(zip(self._names, sums, strict=True)))
        return {name: float(value) for name, value in found.items()}
