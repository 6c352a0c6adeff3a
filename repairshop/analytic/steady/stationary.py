"""The stationary distribution of any finite Markov chain: the choice of method, and the check."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from repairshop.analytic.steady.costs import (
    Cost,
    aggregation_cost,
    elimination_cost,
    is_narrow,
    is_thick,
    sparse_cost,
)
from repairshop.analytic.steady.flow_balance import TOLERANCE, residual
from repairshop.analytic.steady.jump_chain import move_chances, often_visited
from repairshop.analytic.steady.level_elimination import eliminate
from repairshop.analytic.steady.sparse_lu import solve_sparse
from repairshop.errors import NoSteadyStateError, OptionError, SolverError, TooLargeError
from repairshop.model.expressions import Floats
from repairshop.statespace.graphs import closed_classes, distances, moves_only
from repairshop.statespace.states import Indices
from repairshop.text import listing

ELIMINATION, SPARSE_LU, AGGREGATION = METHODS = ("level-elimination", "sparse-lu", "aggregation")


class Stationary(NamedTuple):
    """The probability of each state, the residual of that solution, and the method that ran."""

    probabilities: Floats
    residual: float
    method: str


def stationary(rates: coo_array, levels: Indices | None = None, method: str = "auto") -> Stationary:
    """The long-run probability of each state. Transient states get 0.

    `rates[i, j]` is the rate from i to j; the diagonal is ignored and repeated entries add up.
    No move may change the level by more than 1. Without `levels`, the graph gives them.

    Raises:
        NoSteadyStateError: The chain has several closed classes.
        TooLargeError: The chain is too large for the `method`, or for all if that is "auto".
        SolverError: The solution failed its check.
    """
    check_method(method)
    matrix = moves_only(rates)
    moves = matrix.tocoo()
    check_moves(moves, levels)
    classes = closed_classes(moves.row, moves.col, matrix.shape[0])
    if classes.max() > 0:
        raise NoSteadyStateError(
            f"The chain has no single steady state: it has {classes.max() + 1:,} closed classes, "
            "which are sets of states that it never leaves once it is in them."
        )
    recurrent = np.flatnonzero(classes == 0)
    if len(recurrent) < len(classes):
        matrix = matrix[recurrent][:, recurrent]
    solved = solve_irreducible(matrix, None if levels is None else levels[recurrent], method)
    probabilities = np.zeros(len(classes))
    probabilities[recurrent] = solved.probabilities
    return solved._replace(probabilities=probabilities)


def check_method(method: str) -> None:
    """Refuse a name that is no method."""
    if method not in ("auto", *METHODS):
        raise OptionError(f"method is {method!r}. Write {listing(('auto', *METHODS), 'or')}.")


def check_moves(moves: coo_array, levels: Indices | None) -> None:
    """Refuse what no caller should pass."""
    if (moves.data < 0).any():
        raise ValueError("A rate is negative.")
    if levels is not None and (abs(levels[moves.row] - levels[moves.col]) > 1).any():
        raise ValueError("A move skips a level.")


def solve_irreducible(rates: csr_array, levels: Indices | None, method: str) -> Stationary:
    """The same for a chain with one class and no diagonal.

    If state 0 is in the lowest level, moves to it may come from any level.
    """
    if levels is not None:
        return _solve(rates, levels - levels.min(), method)
    moves, size = rates.tocoo(), rates.shape[0]
    onward = moves.col > 0
    try:
        return _solve(rates, distances(moves.row[onward], moves.col[onward], size), method)
    except SolverError:
        # The time to drop a level overflows if the way to state 0 is all but closed.
        with np.errstate(all="ignore"):
            levels = distances(moves.row, moves.col, size, often_visited(move_chances(rates)))
        if method not in ("auto", ELIMINATION) or not elimination_cost(np.bincount(levels)).fits:
            raise
    return _solve(rates, levels, ELIMINATION)


def _solve(rates: csr_array, levels: Indices, method: str) -> Stationary:
    """The first solution that passes its check."""
    failures: list[str] = []
    for name, cost in _candidates(rates, np.bincount(levels), method, failures):
        try:
            with np.errstate(all="ignore"):  # what overflows, fails the check
                if name == ELIMINATION:
                    probabilities = _by_levels(rates, levels)
                elif name == SPARSE_LU:
                    probabilities = solve_sparse(rates, cost.order)
                else:
                    probabilities = _by_aggregation(rates, levels)
                return Stationary(probabilities, _checked_residual(rates, probabilities), name)
        except SolverError as failure:
            failures.append(str(failure))
    raise SolverError(" ".join(dict.fromkeys(failures)))


def _candidates(
    rates: csr_array, widths: Indices, method: str, failures: list[str]
) -> Iterator[tuple[str, Cost]]:
    """The methods that fit, the better first. Sparse LU is costed only when it matters."""
    costs = {}
    if method in ("auto", ELIMINATION):
        costs[ELIMINATION] = elimination_cost(widths)
        if costs[ELIMINATION].fits and is_narrow(widths):
            yield costs.popitem()
    if method in ("auto", AGGREGATION):
        costs[AGGREGATION] = aggregation_cost(rates)
        if method == "auto" and costs[AGGREGATION].fits and is_thick(rates, widths):
            yield costs.popitem()
    if method in ("auto", SPARSE_LU):
        costs[SPARSE_LU] = sparse_cost(rates, widths)
    fitting = [(name, cost) for name, cost in costs.items() if cost.fits]
    if not (fitting or failures):
        obstacles = ", and ".join(cost.obstacle for cost in costs.values())
        other = "" if method == "auto" else 'Try the method "auto". '
        raise TooLargeError(
            f"The chain of {rates.shape[0]:,} states is too large to solve exactly: {obstacles}. "
            f"{other}Use simulate, which has no limit on states."
        )
    # A chain that is not thick may take aggregation many cycles, so that is the last resort.
    yield from sorted(fitting, key=lambda fit: (fit[0] == AGGREGATION, fit[1].seconds))


def _by_aggregation(rates: csr_array, levels: Indices) -> Floats:
    # Numba is slow to import, and most chains never need it.
    from repairshop.analytic.steady.aggregation.iteration import solve_by_aggregation

    return solve_by_aggregation(rates, levels)


def _by_levels(rates: csr_array, levels: Indices) -> Floats:
    ranking = levels.argsort(kind="stable")
    probabilities = np.empty(len(levels))
    probabilities[ranking] = eliminate(rates[ranking][:, ranking], levels[ranking])
    return probabilities


def _checked_residual(rates: csr_array, probabilities: Floats) -> float:
    if not (error := residual(rates, probabilities)) <= TOLERANCE:
        raise SolverError(
            f"The solution does not balance: its residual is {error:.1g}, and at most "
            f"{TOLERANCE:g} is accepted. The rates may span more than floating point can hold."
        )
    return error
