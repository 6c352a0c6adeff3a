"""After a search by simulation: picking among the finalists, and estimating the winner afresh."""

import math
from typing import NamedTuple

import numpy as np

from repairshop.experiments.search.judges import Simulator
from repairshop.model.expressions import Floats
from repairshop.model.model import Model, scope_of
from repairshop.results import Estimate
from repairshop.sim.statistics.intervals import jackknife_error, t_quantile
from repairshop.sim.statistics.sample import Ratios
from repairshop.sim.statistics.tally import Tally
from repairshop.sim.studies.base import ladder
from repairshop.sim.subjects import as_subject

FINALISTS, FIRST_STAGE, RISK = 5, 20, 0.05


class Finalist:
    """A design, and its replications on one seed."""

    def __init__(self, judge: Simulator, point: Floats, seed: int) -> None:
        self.judge, self.point, self._seed = judge, point, seed
        self.design = judge.problem.design(point)
        self.model: Model = judge.family.at(self.design)
        self._runs: list[Tally] = []

    def extend(self, count: int) -> None:
        self._runs += self.judge.runs(self.model, self._seed, range(len(self._runs), count))
        self.sample: Ratios = as_subject(self.model).sample(self._runs)
        known = {m: np.append(x, self.sample.left_out[m]) for m, x in self.sample.values.items()}
        values = {**self.design, **scope_of(self.model), **known}
        self.scores = self.judge.problem.score(values, np.ones(count + 1, bool))
        """Of all the replications, and then with each left out."""

    @property
    def observations(self) -> Floats:
        """The jackknife's pseudo-values of the cost, one for each replication."""
        count, cost = len(self._runs), self.scores.cost
        with np.errstate(invalid="ignore"):
            found: Floats = count * cost[0] - (count - 1) * cost[1:]
        return found

    def estimate(self, values: Floats) -> Estimate:
        half = t_quantile(0.05, len(self._runs)) * jackknife_error(values[1:])
        return Estimate(float(values[0]), float(values[0] - half), float(values[0] + half))


class Choice(NamedTuple):
    point: Floats
    settled: bool
    """False if the cap came before the procedure had one left."""


def select(finalists: list[Finalist], precision: float, most_events: float) -> Choice | None:
    """Kim and Nelson's sequential procedure, on common random numbers.

    With a chance of 95% it picks the best, if that leads by `precision` times the objective. A
    finalist is dropped once it trails another by more than a margin that shrinks with each run.
    """
    judge, rivals = finalists[0].judge, max(len(finalists) - 1, 1)
    spent = judge.events
    for finalist in finalists:
        finalist.extend(FIRST_STAGE)
    left = [f for f in finalists if np.isfinite(f.observations).all()]
    # One that clearly misses a constraint is out. One on its edge may be the optimum.
    left = [f for f in left if all(f.estimate(room).high >= 0 for room in f.scores.margins.T)]
    if not left:
        return None
    first = {f: f.observations for f in left}
    lead = precision * min(abs(f.scores.cost[0]) for f in left) or 1e-300
    h2 = (FIRST_STAGE - 1) * ((2 * RISK / rivals) ** (-2 / (FIRST_STAGE - 1)) - 1)

    def trails(one: Finalist, other: Finalist, count: int) -> bool:
        room = h2 * float(np.var(first[one] - first[other], ddof=1)) / (2 * count * lead) - lead / 2
        gap = float(one.scores.cost[0] - other.scores.cost[0])
        return gap > max(room, 0) or (
            room <= 0 and gap == 0 and left.index(one) > left.index(other)
        )

    for count in ladder(FIRST_STAGE, 100_000):
        for finalist in left:
            finalist.extend(count)
        left = [one for one in left if not any(trails(one, other, count) for other in left)]
        if len(left) == 1 or judge.events - spent > most_events:
            break
    return Choice(min(left, key=lambda f: f.scores.cost[0]).point, len(left) == 1)


def confirm(winner: Finalist, precision: float, most_events: float) -> tuple[Estimate, bool]:
    """The objective with a 95% interval, and whether that reached the precision."""
    judge, spent = winner.judge, winner.judge.events
    for count in ladder(FIRST_STAGE, 100_000):
        winner.extend(count)
        found = winner.estimate(judge.problem.sign * winner.scores.cost)
        precise = found.high - found.low <= 2 * precision * abs(found.value) < math.inf
        if precise or judge.events - spent > most_events:
            break
    return found, precise
