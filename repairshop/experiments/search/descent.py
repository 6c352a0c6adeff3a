"""Local search on the real parameters, with the integers held."""

import itertools
import math
import warnings
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize

from repairshop.experiments.search.judges import Judge
from repairshop.experiments.search.problem import Problem
from repairshop.model.expressions import Floats

_FINALISTS = 3  # settings of the integers that get further starts
_STEP = 1e-6  # of the unit box, for a gradient


def settings_of(problem: Problem) -> float:
    """How many ways there are to set the integers."""
    return math.prod((problem.high - problem.low + 1)[problem.whole].tolist())


def enumerate_and_descend(judge: Judge, rng: Generator) -> None:
    """Descend once for each setting of the integers, and from more starts for the best few."""
    problem = judge.problem
    axes = [
        np.arange(a, b + 1) if whole else [a]
        for a, b, whole in zip(problem.low, problem.high, problem.whole, strict=True)
    ]
    settings = np.array([*itertools.product(*axes)], float)
    if (problem.whole | (problem.low == problem.high)).all():
        judge(settings)
        return
    starts = {}
    for done, setting in enumerate(settings):
        judge.pool.show("Settings of the integers", done, len(settings))
        box = _Box(problem, setting)
        count = 64 if judge.cheap else 8 if done < 2 else 3
        cells = np.transpose([rng.permutation(count) for _ in range(box.size)])
        points = box.points((cells + rng.random(cells.shape)) / count)
        if leaders := judge.ranked():  # a neighbour's optimum is often a good start
            points = np.vstack([points, np.where(problem.whole, setting, leaders[0][2])])
        scores = judge(points)
        ranking = [i for i in scores.ranking() if np.isfinite(scores.cost[i])]
        starts[tuple(setting[problem.whole])] = points[ranking[1 : 6 if judge.cheap else 2]]
        for start in points[ranking[:1]]:
            descend(judge, start)
    for *_, point in judge.ranked()[:_FINALISTS]:
        for start in starts[tuple(point[problem.whole])]:
            descend(judge, start)


def polish(judge: Judge) -> None:
    """Descend from the best point, and from its neighbours in each integer while that helps."""
    problem, tried = judge.problem, set[tuple[float, ...]]()
    while leaders := judge.ranked():
        best = leaders[0][2]
        steps = np.eye(len(best))[problem.whole]
        near = np.vstack([best, best + steps, best - steps]).clip(problem.low, problem.high)
        if not (new := {tuple(x[problem.whole]): x for x in near}).keys() - tried:
            return
        for setting in [key for key in new if key not in tried]:
            tried.add(setting)
            descend(judge, new[setting])


def descend(judge: Judge, start: Floats) -> None:
    """SLSQP, or on noise COBYLA. The judge keeps the best point that either tries."""
    box, first = _Box(judge.problem, start), judge(start[None])
    if not (box.size and np.isfinite(first.cost[0])):
        return
    scale, constrained = abs(first.cost[0]) or 1.0, bool(judge.problem.constraints)
    units = np.append(scale, np.maximum(abs(np.nan_to_num(first.margins[0])), 1e-3))

    def table(places: Floats) -> Floats:
        """The cost and the margins, scaled. Where there is no answer, they are very bad."""
        cost, _, margins = judge(box.points(places.clip(0, 1)))
        rows = np.column_stack([cost, margins]) / units
        rows[:, 1:] -= 1e-9  # so that the end lies just inside
        found: Floats = np.where(
            np.isfinite(rows), rows, np.append(1e3, np.full(len(units) - 1, -1e3))
        )
        return found

    @lru_cache(4)
    def value(*place: float) -> Floats:
        row: Floats = table(np.array([place]))[0]
        return row

    @lru_cache(4)
    def slopes(*place: float) -> Floats:
        ups = np.minimum(place + _STEP * np.eye(box.size), 1)
        downs = np.maximum(place - _STEP * np.eye(box.size), 0)
        above, below = np.split(table(np.vstack([ups, downs])), 2)
        found: Floats = (above - below).T / (ups - downs).diagonal()
        return found

    def cost_at(place: Floats) -> float:
        return float(value(*place)[0])

    limits: Any = {"type": "ineq", "fun": lambda x: value(*x)[1:]}
    options: dict[str, Any] = {
        "method": "COBYLA",
        "options": {"rhobeg": 0.1, "maxiter": 15 + 10 * box.size},
        "tol": 0.003,
    }
    if not judge.noisy:
        limits["jac"] = lambda x: slopes(*x)[1:]
        options = {
            "method": "SLSQP",
            "jac": lambda x: slopes(*x)[0].copy(),
            "tol": 1e-13 if judge.cheap else 1e-9,
        }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        bounds = [(0.0, 1.0)] * box.size
        minimize(
            cost_at,
            box.place(start),
            bounds=bounds,
            constraints=[limits] * constrained,
            **options,
        )


class _Box:
    """The real parameters as a unit cube. One that spans decades is on a log scale."""

    def __init__(self, problem: Problem, point: Floats) -> None:
        self._point, self._free = point, ~problem.whole & (problem.low < problem.high)
        self._low, self._high = problem.low[self._free], problem.high[self._free]
        self.size, self._logs = len(self._low), (self._low > 0) & (self._high >= 20 * self._low)
        self._ends = self._bent(self._low), self._bent(self._high)

    def points(self, places: Floats) -> Floats:
        bent = self._ends[0] + places * (self._ends[1] - self._ends[0])
        values = np.where(self._logs, np.exp(bent * self._logs), bent).clip(self._low, self._high)
        points = np.tile(self._point, (len(places), 1))
        near_low, near_high = places < 1e-10, places > 1 - 1e-10
        points[:, self._free] = np.where(
            near_low, self._low, np.where(near_high, self._high, values)
        )
        return points

    def place(self, point: Floats) -> Floats:
        place: Floats = (self._bent(point[self._free]) - self._ends[0]) / (
            self._ends[1] - self._ends[0]
        )
        return place.clip(0, 1)

    def _bent(self, values: Floats) -> Floats:
        return np.where(self._logs, np.log(np.where(self._logs, values, 1)), values)
