"""What every method for a tail gives, and the quantiles that follow from it."""

from abc import ABC, abstractmethod

import numpy as np

from repairshop.errors import SolverError
from repairshop.model.expressions import Floats

FINE = 1e-6
"""A bracket this narrow, in relative terms, leaves about its square as the error."""

_NEAR = np.array([3e-4, 3e-3, 3e-2, 0.3])  # to either side of a guess, in widths of its bracket
_FIRST, _FARTHER = 1 / 4, 3.0  # where a search begins, in scales, and each step beyond its reach
_MOST_ROUNDS = 200


class Curve(ABC):
    """The chance that a time exceeds x."""

    method: str
    states: int
    scale: float
    """A rough size of the times above 0."""
    reach = 6.0
    """How far, in scales, a search goes at first."""
    residual = 0.0
    """The largest that the checks have measured so far."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    exact = True
    per_doubling = 8
    """How closely a search samples it, which depends on what one more x costs."""

    @abstractmethod
    def beyond(self, x: Floats) -> Floats:
        """At increasing values of 0 or more."""

    @abstractmethod
    def seconds(self, x: Floats) -> float:
        """The rough cost of that."""

    def roughly(self, x: Floats) -> Floats:
        """The same for a search, which has no use for the digits of a chance below 1e-17."""
        return self.beyond(x)

    def errors(self, x: Floats) -> Floats:
        """An estimate of how far those chances are from the truth."""
        return np.zeros(len(x))


class Search:
    """Finds the least times at which a curve has fallen to given chances. It keeps what it sees.

    Each round puts points ever closer around a guess, which is linear in the logarithm of the
    chance. So a bracket is squared in each round, or at least halved if the curve jumps.
    """

    def __init__(self, curve: Curve) -> None:
        self._curve = curve
        self._x = np.zeros(1)
        self._chances = curve.beyond(self._x)
        self.above_zero = float(self._chances[0])

    def times(self, chances: Floats, narrow: float = FINE) -> Floats:
        found, wanted = np.zeros(len(chances)), chances < self.above_zero
        if not wanted.any():
            return found
        levels = chances[wanted]
        if len(self._x) == 1:
            self._sample(_FIRST * self._curve.scale, self._curve.reach * self._curve.scale)
        for _ in range(_MOST_ROUNDS):
            if self._chances[-1] > levels.min():
                self._sample(self._x[-1], _FARTHER * self._x[-1])
            elif self._chances[1] <= levels.max():
                self._sample(self._x[1] / _FARTHER**2, self._x[1])
            else:
                found[wanted], points = self._guesses(levels, narrow)
                if not len(points):
                    return found
                self._add(points)
        raise SolverError("A quantile lies too far out for floating point. Ask for another share.")

    def _guesses(self, levels: Floats, narrow: float) -> tuple[Floats, Floats]:
        """Those of the times, and the points that would narrow the brackets that are still wide."""
        after = (-self._chances).searchsorted(-levels)
        low, high = self._x[after - 1], self._x[after]
        logs, width = np.log(self._chances.clip(min=1e-320)), high - low
        fall = logs[after - 1] - logs[after]
        guess = low + width * (logs[after - 1] - np.log(levels)) / fall.clip(min=1e-320)
        jumps = (fall > 1000 * narrow) & (width < 1e-11 * high)
        wide = ~jumps & ((width > narrow * high) | (fall > 1000 * narrow))
        around = guess[:, None] + width[:, None] * np.append(-_NEAR, _NEAR)
        inside = (low[:, None] < around) & (around < high[:, None]) & wide[:, None]
        guess[jumps] = [float(f"{x:.10g}") for x in high[jumps]]
        return guess, np.append(around[inside], (low + width / 2)[wide])

    def _sample(self, first: float, last: float) -> None:
        self._add(
            np.geomspace(first, last, 2 + int(self._curve.per_doubling * np.log2(last / first)))
        )

    def _add(self, points: Floats) -> None:
        new = np.setdiff1d(points, self._x)
        x, chances = np.append(self._x, new), np.append(self._chances, self._curve.roughly(new))
        self._x, self._chances = np.sort(x), np.minimum.accumulate(chances[x.argsort()])
