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
_ROUGH_STEP = 0.05  # the same on noise
_ROUNDS = 6  # of a descent, each with its own scales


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
    if not problem.free.any():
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
    """Once for each way in which the constraints can hold. The judge keeps the best point tried.

    A rare outage changes by decades along the way, and the scales with it. Then it starts anew.
    """
    box = _Box(judge.problem, start)
    if not box.size:
        judge(start[None])
        return
    for way in judge.problem.ways:
        descent = _Descent(judge, box, way, box.place(start))
        for _ in range(_ROUNDS):
            if not descent.is_hopeful:
                break
            before, end = descent.units, descent.run()
            if judge.noisy:
                break
            descent = _Descent(judge, box, way, end)
            if (abs(np.log10(descent.units / before)) < 1).all():
                break
        if not judge.noisy:
            descent.finish()


class _Descent:
    """SLSQP, or on noise COBYLA, subject to some of the limits."""

    def __init__(self, judge: Judge, box: "_Box", way: list[int], start: Floats) -> None:
        self.judge, self.box, self.way, self.start = judge, box, way, start
        self.value, self.slopes = lru_cache(4)(self._value), lru_cache(4)(self._slopes)
        first = self.value(*start)
        steepness = np.zeros(len(first))
        if way and np.isfinite(first[0]):
            steepness = abs(self.slopes(*start)).max(axis=1)
        # A margin is measured by its slope, so that 1e-11 is held as closely as 0.99.
        self.moves = steepness[1:] > 0
        sizes = np.where(np.append(False, self.moves), steepness, abs(first))
        self.units = np.where((sizes > 0) & np.isfinite(sizes), sizes, 1)
        self.equal = np.array([judge.problem.limits[k].is_equality for k in way], bool)
        stuck = ~self.moves & ~self.equal & ~(first[1:] >= 0)
        self.is_hopeful = bool(np.isfinite(first[0])) and not stuck.any()

    def run(self) -> Floats:
        """Returns the place at which it ends."""

        def scaled(place: Floats) -> Floats:
            """Where there is no answer, all is very bad. The end is to lie just inside."""
            row = self.value(*place) / self.units
            row[1:] -= 1e-10 * (self.moves & ~self.equal)
            return np.where(np.isfinite(row), row, np.append(1e3, np.full(len(self.way), -1e3)))

        def cost_at(place: Floats) -> float:
            return float(scaled(place)[0])

        def limit(kind: str, rows: Any) -> dict[str, Any]:
            found: dict[str, Any] = {"type": kind, "fun": lambda x: scaled(x)[1:][rows]}
            if not self.judge.noisy:
                found["jac"] = lambda x: (self.slopes(*x) / self.units[:, None])[1:][rows]
            return found

        options: dict[str, Any] = {
            "method": "COBYLA",
            "options": {"rhobeg": 0.1, "maxiter": 15 + 10 * self.box.size},
            "tol": 0.003,
        }
        if not self.judge.noisy:
            options = {
                "method": "SLSQP",
                "jac": lambda x: self.slopes(*x)[0] / self.units[0],
                "tol": 1e-13 if self.judge.cheap else 1e-9,
            }
        kinds = {"ineq": ~self.equal, "eq": self.equal & self.moves}
        limits: Any = [limit(kind, rows) for kind, rows in kinds.items() if rows.any()]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            found = minimize(
                cost_at,
                self.start,
                bounds=[(0.0, 1.0)] * self.box.size,
                constraints=limits,
                **options,
            )
        end: Floats = found.x.clip(0, 1) if np.isfinite(found.x).all() else self.start
        return end

    def finish(self) -> None:
        """Meet the equalities to rounding, which is closer than SLSQP does."""
        place, rows = self.start, self.equal & self.moves
        for _ in range(4 * rows.any()):  # Newton's steps, in the parameters that are on no bound
            misses, inner = self.value(*place)[1:][rows], abs(place - 0.5) < 0.5 - 1e-10
            if np.isfinite(misses).all():
                slopes = self.slopes(*self.start)[1:][rows] * inner
                place = (place - np.linalg.lstsq(slopes, misses, rcond=None)[0]).clip(0, 1)

    def _table(self, places: Floats) -> Floats:
        cost, _, margins = self.judge(self.box.points(places.clip(0, 1)))
        return np.column_stack([cost, margins[:, self.way]])

    def _value(self, *place: float) -> Floats:
        row: Floats = self._table(np.array([place]))[0]
        return row

    def _slopes(self, *place: float) -> Floats:
        """To one side, where the other has no answer."""
        steps = (_ROUGH_STEP if self.judge.noisy else _STEP) * np.eye(self.box.size)
        ends = np.vstack([place + steps, place - steps]).clip(0, 1)
        table = self._table(ends)
        known = np.isfinite(table)
        above, below = np.split(np.where(known, table, self.value(*place)), 2)
        ahead, behind = np.split(known * abs(ends - place).sum(axis=1, keepdims=True), 2)
        with np.errstate(all="ignore"):
            found: Floats = np.nan_to_num((above - below) / (ahead + behind), posinf=0, neginf=0).T
        return found


def to_the_edge(judge: Judge) -> bool:
    """Where a cheaper design just misses, bisect between it and the leader, for the best few.

    That finds an edge which gives no slope, as where a constraint jumps. Returns whether the best
    design lies on such an edge.
    """
    jumps = {}
    for violation, cost, good in judge.ranked()[:_FINALISTS]:
        setting = tuple(good[judge.problem.whole])
        cheaper = [x for less, x in judge.missed[setting] if less < cost - 1e-8 * abs(cost)]
        if violation or not cheaper:
            continue
        widths = judge.problem.high - judge.problem.low + 1e-300
        far = min(cheaper, key=lambda x: abs((x - good) / widths).sum())
        gaps = []
        for _ in range(40):
            middle = (good + far) / 2
            [miss] = judge(middle[None]).violation
            good, far = (good, middle) if miss else (middle, far)
            gaps += [miss] if miss else []
            if np.allclose(good, far, rtol=1e-10, atol=0):
                break
        jumps[setting] = len(gaps) > 3 and gaps[-1] >= gaps[-4] / 2
    return any(jumps.get(tuple(x[judge.problem.whole])) for *_, x in judge.ranked()[:1])


class _Box:
    """The real parameters as a unit cube. One that spans decades is on a log scale."""

    def __init__(self, problem: Problem, point: Floats) -> None:
        self._point, self._free = point, problem.free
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
