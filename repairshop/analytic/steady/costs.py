"""What each method would cost on a chain, and which chains are too large for all.

A cost is in rough seconds on one core. It serves to compare the methods, and depends on the chain
alone, so the same chain always gets the same method.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from repairshop.analytic.steady.lu_fill_in import column_counts, minimum_degree
from repairshop.errors import TooLargeError
from repairshop.model.expressions import Floats
from repairshop.statespace.graphs import distances, hubs
from repairshop.statespace.states import Indices

MAX_WIDTH = 5_000
"""States in one level, for elimination. Its time grows with the cube of this."""

MAX_ENTRIES = 250_000_000
"""Numbers that a method keeps: 8 bytes each for elimination, and about 12 for sparse LU."""

MAX_WORK = 3e11
"""The sum of the squares of the column counts of sparse LU, which its time follows."""

MAX_AGGREGATED = 2_000_000
"""States for aggregation, which keeps some 100 numbers for each."""

HOPELESS_SQUARES, HOPELESS_CUBES = 3e9, 6e12
"""Sums over the widths of the levels, beyond which sparse LU is not even considered."""

_CUBES_PER_SECOND, _WORK_PER_SECOND, _STATES_PER_SECOND = 1e10, 2e9, 1e5
_WIDEST_CUBED_PER_SECOND = 2e8  # for sparse LU, on lattices of two and three dimensions
_MOVES_PER_SECOND = 3e5  # for aggregation, in all its cycles
_DEEP = 200  # levels, which double those cycles
_TREE_LIKE = 2.05  # neighbours of a state, on average, below which sparse LU has little to fill
_START_UP = 0.5  # seconds, to load its compiled loops
_NARROW = 100  # states in a typical level, up to which elimination is always preferred
_QUICK_CUBES = 2e9  # and so it is when the sum of the cubes of the widths is at most this
_SAFE_CUBES = 3e10  # up to here, sparse LU is quick without a count of its fill
_FEW_LOOPS = 50_000  # with no more independent loops, a chain is quick to order at any width


class Cost(NamedTuple):
    """What a method would take."""

    seconds: float
    """Infinite if the chain does not fit."""
    obstacle: str = ""
    """Why it does not fit."""
    order: Indices | None = None
    """The order of elimination that the cost holds for, if it took one to find out."""

    @property
    def fits(self) -> bool:
        return self.seconds < math.inf


def is_narrow(widths: Indices) -> bool:
    """Whether elimination is so cheap that sparse LU needs no thought."""
    return _sum(widths, 3) <= max(_QUICK_CUBES, _NARROW**2 * _sum(widths, 1))


def is_hopeless(widths: Indices | Floats) -> bool:
    """Whether a chain with such levels is beyond every method."""
    return _sum(widths, 1) > MAX_AGGREGATED and _hopeless(_sum(widths, 2), _sum(widths, 3))


def is_thick(rates: csr_array, widths: Indices) -> bool:
    """Whether aggregation is likely to beat both direct methods.

    To count the fill of sparse LU can take as long as to aggregate, so this goes by the shape. LU
    ends on a dense block about as large as the widest level, and aggregation takes more cycles
    the more levels there are.
    """
    if is_narrow(widths) or (rates + rates.T).nnz < _TREE_LIKE * rates.shape[0]:
        return False
    direct = elimination_cost(widths).seconds
    if hubs(rates).size:
        widths = _without_hubs(rates, widths)[2]
    direct = min(direct, float(widths.max()) ** 3 / _WIDEST_CUBED_PER_SECOND)
    return _START_UP + aggregation_cost(rates).seconds * (1 + len(widths) / _DEEP) < direct


def aggregation_cost(rates: csr_array) -> Cost:
    if rates.shape[0] > MAX_AGGREGATED:
        return Cost(math.inf, f"aggregation takes at most {MAX_AGGREGATED:,} states")
    return Cost(rates.nnz / _MOVES_PER_SECOND)


def elimination_cost(widths: Indices) -> Cost:
    """The cost of level elimination, given the number of states in each level."""
    if widths.max() > MAX_WIDTH:
        return Cost(math.inf, f"level elimination takes at most {MAX_WIDTH:,} states in a level")
    if _sum(widths, 2) > MAX_ENTRIES:
        return Cost(math.inf, f"level elimination would need over {8 * MAX_ENTRIES / 1e9:g} GB")
    return Cost(_sum(widths, 1) / _STATES_PER_SECOND + _sum(widths, 3) / _CUBES_PER_SECOND)


def sparse_cost(rates: csr_array, widths: Indices) -> Cost:
    """The cost of sparse LU. Unless the levels show it to be small, the fill is counted."""
    squares, cubes = _sum(widths, 2), _sum(widths, 3)
    if cubes <= _SAFE_CUBES and 2 * squares <= MAX_ENTRIES:
        return Cost(0.0)
    rest, links, widths = _without_hubs(rates, widths)
    squares, cubes = _sum(widths, 2), _sum(widths, 3)
    if _hopeless(squares, cubes) and links.nnz // 2 - len(rest) > _FEW_LOOPS:
        return Cost(math.inf, "its levels are too wide for sparse LU")
    place = minimum_degree(links)
    counts = column_counts(place[links.row], place[links.col], len(rest))
    if 2 * _sum(counts, 1) > MAX_ENTRIES:
        return Cost(math.inf, f"sparse LU would need over {12 * MAX_ENTRIES / 1e9:g} GB")
    seconds = _sum(counts, 2) / _WORK_PER_SECOND
    if _sum(counts, 2) > MAX_WORK:
        return Cost(math.inf, f"sparse LU would take some {seconds / 60:.0f} minutes")
    return Cost(seconds, order=np.concatenate([rest[place.argsort()], hubs(rates)]))


def _without_hubs(rates: csr_array, widths: Indices) -> tuple[Indices, coo_array, Indices]:
    """The other states, their links, and the widths of their levels.

    Hubs bring all states close together, but take no part in the factors.
    """
    rest = np.delete(np.arange(rates.shape[0]), hubs(rates))
    links = (rates + rates.T)[rest][:, rest].tocoo()
    if len(rest) < rates.shape[0]:
        widths = np.bincount(distances(links.row, links.col, len(rest)))
    return rest, links, widths


class LevelLimits:
    """Tallies levels while their states are still being found, so as to refuse early."""

    def __init__(self, top_level: int, advice: str = "") -> None:
        self._advice = advice and f" {advice}"
        self._widths = np.zeros(top_level + 1, np.int64)
        self._squares = self._cubes = 0.0

    def add(self, levels: Indices) -> None:
        """Count more states, given the level of each."""
        touched, more = np.unique(levels, return_counts=True)
        before = self._widths[touched]
        self._widths[touched] = after = before + more
        self._squares += _sum(after, 2) - _sum(before, 2)
        self._cubes += _sum(after, 3) - _sum(before, 3)
        if _hopeless(self._squares, self._cubes) and self._foreseen() > MAX_AGGREGATED:
            raise TooLargeError(
                f"The shop is too large to solve exactly: {self._widths.max():,} or more of its "
                "states have the same number failed, and its levels are too wide for any "
                f"method. Use simulate, which has no limit on states.{self._advice}"
            )

    def _foreseen(self) -> int:
        """The states in all, if each level that is still empty becomes as wide as the widest."""
        return int(self._widths.sum() + (self._widths == 0).sum() * self._widths.max())


def _hopeless(squares: float, cubes: float) -> bool:
    return squares > HOPELESS_SQUARES or cubes > HOPELESS_CUBES


def _sum(counts: Indices | Floats, power: int) -> float:
    return float((counts.astype(float) ** power).sum())
