"""Iterative aggregation: the stationary distribution of a chain that is too wide to factorize.

The unknowns are the visits to each state. Gauss-Seidel sweeps settle them within blocks of states,
and the small chain between the blocks weighs those exactly. Neither step subtracts, so rare states
get their order of magnitude. GMRES then finds a factor near 1 for each state, which gives every
probability the same relative accuracy.

A small residual cannot show a slow drift that the iteration has missed. So the solution is
disturbed and found again, and the two must agree.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array, eye_array, tril, triu
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, gmres, splu

from repairshop.analytic.steady.flow_balance import TOLERANCE
from repairshop.analytic.steady.jump_chain import move_chances
from repairshop.errors import SolverError
from repairshop.model.expressions import Floats
from repairshop.statespace.states import Indices

_ROUNDS, _SWEEPS, _DIRECTIONS = 60, 4, 40
# Residuals: at which GMRES begins, at which it ends, and which may be all rounding.
_NEAR, _SETTLED, _ROUNDING = 0.5, 2e-14, 1e-11
# Shares of all visits: the least that is kept, that must balance, and that counts as a hump.
_FLOOR, _FAINT, _SEEN = 1e-295, 1e-265, 1e-200


def solve_by_blocks(
    rates: csr_array, blocks: Indices, between: Callable[[csr_array], Floats]
) -> Floats:
    """The stationary distribution of an irreducible chain. `between` solves a smaller one."""
    leaving = rates.sum(axis=1)
    if len(leaving) == 1:
        return np.ones(1)
    if not np.isfinite(leaving).all():
        raise SolverError("A rate is too large for floating point.")
    iteration = _Iteration(csr_array(move_chances(rates).T), blocks, between)
    visits = iteration.settle(np.ones(len(leaving)))
    again = iteration.settle(visits * np.random.default_rng(0).uniform(0.9, 1.1, len(visits)))
    live = visits > _FAINT
    if not (gap := abs(again / visits - 1)[live].max()) <= TOLERANCE:
        raise SolverError(
            f"Aggregation cannot solve this chain accurately: two starts end {gap:.1g} apart. Its "
            "rates may be too far apart."
        )
    if not live.all():
        _, parts = connected_components(rates[live][:, live], connection="strong")
        if np.ptp(parts[visits[live] > _SEEN]):
            raise SolverError(
                "Aggregation cannot solve this chain accurately: the chance of passing between two "
                "of its likely sets of states is too small for floating point."
            )
    weights: Floats = visits * live * (leaving.max() / leaving)
    return weights / float(weights.sum())


class _Iteration:
    """`into[j, i]` is the chance that a move from i leads to j."""

    def __init__(
        self, into: csr_array, blocks: Indices, between: Callable[[csr_array], Floats]
    ) -> None:
        self._into, self._between = into, between
        self._lower, self._upper = csr_array(tril(into, -1)), csr_array(triu(into, 1))
        self._forward, self._backward = _substitution(self._lower), _substitution(self._upper)
        self._blocks = np.unique(blocks, return_inverse=True)[1]
        count, moves = self._blocks.max() + 1, into.tocoo()
        left, entered = self._blocks[moves.col], self._blocks[moves.row]
        crossing = left != entered
        pairs, pair = np.unique((left * count + entered)[crossing], return_inverse=True)
        self._pairs = tuple(ends.astype(np.int32) for ends in np.divmod(pairs, count))
        self._flows = coo_array(
            (moves.data[crossing], (pair, moves.col[crossing])), (len(pairs), len(blocks))
        ).tocsr()

    def settle(self, visits: Floats) -> Floats:
        residual = np.inf
        for _ in range(_ROUNDS):
            before = residual
            for _ in range(_SWEEPS):  # averaged, since a sweep alone can go round in a cycle
                visits = self._weighed(visits + self._sweep(visits))
            visits = self._sweep(visits).clip(min=_FLOOR)
            if not np.isfinite(visits).all():
                break
            residual = abs(self._into @ visits / visits - 1)[visits > _FAINT / 1e5].max()
            if residual <= _SETTLED or before / 2 < residual <= _ROUNDING:
                return visits / float(visits.sum())
            if residual <= _NEAR:
                visits = visits * self._factors(visits)
        raise SolverError("Aggregation does not settle on this chain.")

    def _sweep(self, visits: Floats) -> Floats:
        return self._backward(self._lower @ self._forward(self._upper @ visits))

    def _weighed(self, visits: Floats) -> Floats:
        within: Floats = visits / np.bincount(self._blocks, visits)[self._blocks]
        shape = (self._blocks.max() + 1,) * 2
        small = coo_array(((self._flows @ within).clip(min=_FLOOR), self._pairs), shape).tocsr()
        return (within * self._between(small)[self._blocks]).clip(min=_FLOOR)

    def _factors(self, visits: Floats) -> Floats:
        def imbalance(factors: Floats) -> Floats:
            return (factors - self._sweep(visits * factors) / visits) * live

        size, live = len(visits), visits > _FAINT / 1e10
        operator = LinearOperator((size, size), imbalance, dtype=float)
        limits = {"rtol": 1e-8, "atol": 1e-16 * size**0.5}
        change, _ = gmres(
            operator, -imbalance(np.ones(size)), restart=_DIRECTIONS, maxiter=1, **limits
        )
        factors: Floats = np.maximum(1 + change, 0.1)
        return factors


def _substitution(triangle: csr_array) -> Callable[[Floats], Floats]:
    """Solves (I - triangle) x = b. SuperLU does so in compiled code, and has nothing to fill in."""
    matrix = csc_array(eye_array(triangle.shape[0]) - triangle)
    options = {"SymmetricMode": True}
    return splu(
        matrix, "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1, options=options
    ).solve
