"""The part of a chain that holds its probability, and the cost of factorizing that part.

A stiff chain often keeps to a corner of its states, or crosses them as a narrow wave. The last
state of a window absorbs whatever leaves it, so the error of ignoring the rest is measured.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import dijkstra

from repairshop.analytic.steady.lu_fill_in import column_counts, minimum_degree
from repairshop.analytic.transient.chain import Chain
from repairshop.model.expressions import Floats
from repairshop.statespace.graphs import hubs
from repairshop.statespace.states import Indices

_ENTRIES = 2e8  # the most in the two factors, at about 12 bytes each
_HARMLESS = 4000  # states, which are quick to order however they are linked


class Cost(NamedTuple):
    """The rough seconds of one factorization, and of one solve."""

    factor: float
    solve: float


class Window(NamedTuple):
    """Some states, in a good order for elimination, and the chain on them."""

    states: Indices
    chain: Chain
    cost: Cost


def window_around(whole: Chain, core: Indices, size: int, seconds: float) -> Window | None:
    """The `size` states nearest to `core`, or None if a factorization would pass `seconds`.

    To order a wide chain takes as long as to factorize it. So ever larger parts are ordered first,
    and the growth of their costs foretells the next.
    """
    distance = distances(whole.rates, core)
    nearest = distance.argsort(kind="stable")[: min(size, np.isfinite(distance).sum())]
    last = math.inf
    for halvings in reversed(range((len(nearest) // _HARMLESS).bit_length() + 1)):
        states, cost = _ordered(whole, np.sort(nearest[: len(nearest) >> halvings]))
        growth = min(max(cost.factor / last, 1), 8) if halvings else 1
        if cost.factor * growth > seconds:
            return None
        last = cost.factor
    return Window(states, whole.within(states), cost)


def lu_cost(size: int, entries: float, products: float) -> Cost:
    """The cost of factors with so many `entries`, which take so many `products` to work out."""
    if entries > _ENTRIES:
        return Cost(math.inf, math.inf)
    return Cost(
        factor=1e-3 + 1e-6 * size + 5e-8 * entries + 4e-10 * products,
        solve=5e-5 + 3e-8 * size + 2e-9 * entries,
    )


def distances(rates: csr_array, core: Indices) -> Floats:
    """The fewest moves from any state of `core` to each state."""
    return dijkstra(rates, indices=core, unweighted=True, min_only=True)


def _ordered(whole: Chain, states: Indices) -> tuple[Indices, Cost]:
    """Hubs go last, as they would slow the ordering. Absorbing states add nothing to the LU."""
    n = len(states)
    moves = csr_array(whole.rates[states][:, states] @ diags_array(np.sign(whole.leaving[states])))
    is_hub = np.isin(np.arange(n), hubs(moves))
    others = diags_array(1.0 - is_hub)
    order = (minimum_degree((others @ moves @ others).tocoo()) + n * is_hub).argsort()
    place, links = order.argsort(), moves.tocoo()
    counts = column_counts(place[links.row], place[links.col], n).astype(float)
    return states[order], lu_cost(n, 2 * float(counts.sum()), float(counts @ counts))
