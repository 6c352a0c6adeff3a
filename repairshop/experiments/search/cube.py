"""The real parameters as a unit cube, in which a step means the same for each."""

import numpy as np

from repairshop.experiments.search.problem import Problem
from repairshop.model.expressions import Floats

SNAP = 1e-10  # a place this near to a face is on it


class Cube:
    """A parameter that spans decades is on a log scale."""

    def __init__(self, problem: Problem) -> None:
        self._free = problem.free
        self._low, self._high = problem.low[self._free], problem.high[self._free]
        self.size, self._logs = len(self._low), (self._low > 0) & (self._high >= 20 * self._low)
        self._ends = self._bent(self._low), self._bent(self._high)

    def points(self, places: Floats, rest: Floats) -> Floats:
        """The other parameters come from `rest`, which is one point or one for each place."""
        bent = self._ends[0] + places * (self._ends[1] - self._ends[0])
        values = np.where(self._logs, np.exp(bent * self._logs), bent).clip(self._low, self._high)
        points = np.broadcast_to(rest, (len(places), len(self._free))).astype(float)
        points[:, self._free] = np.where(
            places < SNAP, self._low, np.where(places > 1 - SNAP, self._high, values)
        )
        return points

    def place(self, point: Floats) -> Floats:
        """Of one point, or of each of many."""
        place: Floats = (self._bent(point[..., self._free]) - self._ends[0]) / (
            self._ends[1] - self._ends[0]
        )
        return place.clip(0, 1)

    def _bent(self, values: Floats) -> Floats:
        return np.where(self._logs, np.log(np.where(self._logs, values, 1)), values)
