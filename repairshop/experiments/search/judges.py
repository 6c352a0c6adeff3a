"""Scoring designs, by the solver or by simulation."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from repairshop.analytic.chains.rate_batch import Batch
from repairshop.analytic.settings import Settings
from repairshop.errors import ModelError, OptionError, RepairShopError
from repairshop.experiments.family import Design, Family, measures_behind, reason
from repairshop.experiments.search.needs import Unready
from repairshop.experiments.search.problem import Problem, Scores
from repairshop.experiments.search.rules import Box, Values
from repairshop.jobs.workers import Workers
from repairshop.model.expressions import Floats
from repairshop.model.measures.built_in import OF_UP
from repairshop.model.measures.quantities import MTTF
from repairshop.model.model import scope_of
from repairshop.options import Options
from repairshop.results import Question, Solution
from repairshop.sim.statistics.sample import Sample
from repairshop.sim.statistics.tally import Tally
from repairshop.sim.studies.rare import RareOutages
from repairshop.sim.studies.replication import replicate
from repairshop.sim.studies.steady import SteadyStudy
from repairshop.sim.subjects import as_subject
from repairshop.sim.subjects.base import Subject
from repairshop.text import counted

_PER_TWO_BLOCKS = 20  # replications, for each two blocks of steered runs
_MOST_BATCHES = 200  # state spaces that are kept


class Judge(ABC):
    """It keeps the best design that it has seen, and the best for each setting of the integers."""

    cheap = False
    """Whether an evaluation takes microseconds."""
    noisy = False

    def __init__(self, family: Family, problem: Problem, pool: Workers) -> None:
        self.family, self.problem, self.pool = family, problem, pool
        self.evaluations = self.refused = 0
        self.refusal = ""
        """Why the first design with no answer had none."""
        self.history: list[tuple[int, float]] = []
        """The evaluations so far and the best feasible objective, whenever that improved."""
        self.leaders: dict[tuple[float, ...], tuple[float, float, Floats]] = {}
        self.former: list[tuple[float, float, Floats]] = []
        """Each feasible design that was ever a leader."""
        self.tied = False
        """Whether another design had just the objective of the best."""
        self.missed: dict[tuple[float, ...], list[tuple[float, Floats]]] = defaultdict(list)
        """For each setting, the infeasible designs that a descent came to, and their costs."""
        self._least, self._best = math.inf, np.zeros(0)

    @abstractmethod
    def measures_at(self, model: Design, constants: Mapping[str, float]) -> tuple[Values, Box]:
        """The measures, and the intervals throughout which the constraints must hold."""

    def _scores(self, points: Floats) -> Scores:
        values, answered, boxes = _table(len(points)), np.zeros(len(points), bool), {}
        self._together(points, values, answered)
        for i in np.flatnonzero(~answered).tolist():
            try:
                known, boxes[i] = self.known_at(points[i])
            except OptionError:
                raise
            except RepairShopError as error:
                self.refusal = self.refusal or reason(error, self.family.model)
                continue
            for name, value in known.items():
                values[name][i] = value
            answered[i] = True
        scores = self.problem.unanswered(len(points))
        if answered.any():
            scores = self.problem.score(
                dict(values), answered, {i: x for i, x in boxes.items() if x}
            )
        else:
            self.problem.needs.doubt()
        if MTTF in values:
            self._check_finite(points[np.isinf(values[MTTF]) & np.isinf(scores.cost)])
        return scores

    def _check_finite(self, points: Floats) -> None:
        """A feasible design whose mttf is too good for the objective is not one to pass over."""
        for point in points if any(MTTF in x.reading.names for x in self.problem.goals) else ():
            if self.problem.verdict(*self.known_at(point)):
                raise ModelError(
                    f"The objective has no finite value with {self.problem.describe(point)}, where "
                    "mttf is infinite, since the system may never go down. Narrow the ranges, or "
                    "write 1 / mttf or min(mttf, 1e9)."
                )

    def __call__(self, points: Floats) -> Scores:
        while True:
            with suppress(Unready), self.problem.needs.growing():
                scores = self._scores(points)
                break
        self.evaluations += len(points)
        self.refused += int(np.isinf(scores.cost).sum())
        ranking = scores.ranking()
        settings = points[ranking][:, self.problem.whole].tolist()
        for setting, i in dict(zip(map(tuple, settings[::-1]), ranking[::-1], strict=True)).items():
            entry = float(scores.violation[i]), float(scores.cost[i]), points[i].copy()
            if entry[:2] < self.leaders.get(setting, (math.inf, math.inf))[:2]:
                self.leaders[setting] = entry
                self.former += [entry] * (not entry[0])
        if len(points) == 1 and scores.violation[0]:  # as in a descent
            self.missed[tuple(settings[0])].append((float(scores.cost[0]), points[0].copy()))
        if not scores.violation[ranking[0]] and scores.cost[ranking[0]] < self._least:
            self._least, self._best = float(scores.cost[ranking[0]]), points[ranking[0]].copy()
            self.tied = False
            self.history.append((self.evaluations, self.problem.sign * self._least))
        if (level := (scores.violation == 0) & (scores.cost == self._least)).any():
            self.tied |= not np.allclose(points[level], self._best, rtol=0.01, atol=0)
        return scores

    @property
    def notes(self) -> list[str]:
        why = self.refusal or "The objective is undefined."
        count = counted(self.refused, "design")
        return [f"{count} had no answer, and counted as infeasible. The first: {why}"] * bool(
            self.refused
        )

    def ranked(self) -> list[tuple[float, float, Floats]]:
        """The violation, the cost and the point of each leader, the best first."""
        return sorted(self.leaders.values(), key=lambda entry: entry[:2])

    def constants_at(self, point: Floats) -> dict[str, float]:
        design = self.problem.design(point)
        return self.family.constants(self.family.at(design), design)

    def known_at(self, point: Floats) -> tuple[dict[str, float], Box]:
        """The parameters and the measures of one design, and its intervals."""
        model = self.family.at(design := self.problem.design(point))
        measures, box = self.measures_at(model, constants := self.family.constants(model, design))
        return {**constants, **measures}, box

    def _together(self, points: Floats, values: dict[str, Floats], answered: Any) -> None:
        """Fill in the points that need not be taken one by one."""
        return


def _table(count: int) -> dict[str, Floats]:
    return defaultdict(partial(np.full, count, np.nan))


class Solver(Judge):
    """Points that share their integers are solved together, where the model allows."""

    def __init__(self, family: Family, problem: Problem, pool: Workers, max_states: int) -> None:
        super().__init__(family, problem, pool)
        self._max_states, self._batches = max_states, dict[tuple[float, ...], Batch | None]()
        self._reals = [
            x for x, whole in zip(problem.names, problem.whole, strict=True) if not whole
        ]

    def on(self, problem: Problem) -> "Solver":
        """A new judge of the same designs, which keeps the batches."""
        other = Solver(self.family, problem, self.pool, self._max_states)
        other._batches, other.cheap = self._batches, self.cheap
        return other

    def count_in(self, other: "Solver") -> None:
        """Add the work of a judge that `on` made."""
        if other is not self:
            self.evaluations += other.evaluations
            self.refused += other.refused
            self.refusal = self.refusal or other.refusal

    def solve(self, model: Design, constants: Mapping[str, float]) -> Solution:
        return self.problem.needs.solve(model, constants, Settings(max_states=self._max_states))

    def measures_at(self, model: Design, constants: Mapping[str, float]) -> tuple[Values, Box]:
        solution = self.solve(model, constants)
        return solution, errors_of(solution)

    def _together(self, points: Floats, values: dict[str, Floats], answered: Any) -> None:
        if not self.problem.needs.is_steady:
            self.cheap = False
            return
        groups: dict[tuple[float, ...], list[int]] = defaultdict(list)
        for i, setting in enumerate(points[:, self.problem.whole].tolist()):
            groups[tuple(setting)].append(i)
        for key, members in groups.items():
            if found := self._batch(key, points[members[0]]):
                reals = points[members][:, ~self.problem.whole].T
                known, answered[members] = found.measures(
                    dict(zip(self._reals, reals, strict=True))
                )
                assert self.family.model
                for name, column in {**scope_of(self.family.model), **known}.items():
                    values[name][members] = column

    def _batch(self, key: tuple[float, ...], point: Floats) -> Batch | None:
        """It is laid out a little inside the box, where no rate is 0."""
        if key not in self._batches and self.family.model and self._reals:
            if len(self._batches) >= _MOST_BATCHES:
                del self._batches[next(iter(self._batches))]
            problem, self._batches[key] = self.problem, None
            inner = np.where(
                problem.whole, point, 0.9 * point + 0.05 * (problem.low + problem.high)
            )
            with suppress(RepairShopError):
                model = self.family.model.with_parameters(**problem.design(inner))
                self._batches[key], self.cheap = Batch(model, self._reals, self._max_states), True
        return self._batches.get(key)


class Simulator(Judge):
    """Every design gets the same replications of the same length, on common random numbers."""

    noisy = True

    def __init__(
        self,
        family: Family,
        problem: Problem,
        pool: Workers,
        options: Options,
        replications: int | None,
    ) -> None:
        super().__init__(family, problem, pool)
        self.options, self.events = options, 0
        self.replications = replications or (20 if options.engine == "compiled" else 4)
        self._study: SteadyStudy | None = None
        self._alpha = 0.0

    def measures_at(self, model: Design, constants: Mapping[str, float]) -> tuple[Values, Box]:
        if self._study is None:
            self.plan_for([model])
        sample = Replications(self, model, self.options.seed).sample(int(self.replications))
        return sample.values, box_of(sample, self._alpha) if self._alpha else {}

    def cautious(self, alpha: float) -> "Simulator":
        """A new judge with the same runs, for which only intervals show a constraint to hold."""
        other = Simulator(self.family, self.problem, self.pool, self.options, self.replications)
        other._study, other._alpha = self._study, alpha
        return other

    def plan_for(self, models: list[Design]) -> None:
        """From now on, take the longest warm-up and horizon that these need."""
        studies = [
            SteadyStudy(self.subject(model), Question(), self.options, self.pool, wary=False)
            for model in models
        ]
        self._study = max(studies, key=lambda study: (study.warmup, study.horizon))

    @property
    def study(self) -> SteadyStudy:
        assert self._study
        return self._study

    def subject(self, model: Design) -> Subject:
        return as_subject(model, self.options.engine, paired=True)


class Replications:
    """Those of one design on one seed, with steered runs if the problem reads rare outages."""

    def __init__(self, judge: Simulator, model: Design, seed: int) -> None:
        self.judge, self.subject = judge, judge.subject(model)
        options = replace(judge.options, seed=seed, precision=None, replications=2)
        self._rare = RareOutages(self.subject, Question(), options, judge.pool)
        self._seed, self._runs, self._events = seed, list[Tally](), 0

    def sample(self, count: int) -> Sample:
        """With so many replications, which may be more than before."""
        judge, subject, rare, study = self.judge, self.subject, self._rare, self.judge.study
        subject.check_steady_state()
        plan = study.plan(subject, self._seed, judge.options.max_events)
        numbers, cost = range(len(self._runs), count), study.events_each * subject.cost
        done = judge.pool.map(partial(replicate, plan), numbers, events_each=cost, doing="Designs")
        self._runs += [tally for (tally, _), _ in done]
        events, before = sum(events for _, events in done), rare.events
        self._events += events
        sample, read = subject.sample(self._runs), judge.problem.read
        if not measures_behind(subject.formulas, read).isdisjoint(OF_UP):
            rare.consider(sample, self._events, study.needed, looks=0, wary=False)
            rare.run_to(2 * math.ceil(count / _PER_TWO_BLOCKS))
        judge.events += events + rare.events - before
        return rare.amended(sample)


def box_of(sample: Sample, alpha: float, unsettled: float = 0.0) -> Box:
    found = sample.intervals(dict.fromkeys(sample.values, alpha), unsettled)
    return {name: (low, high) for name, (_, low, high) in found.items() if low != high}


def errors_of(solution: Solution) -> Box:
    return {m: (solution[m] - x, solution[m] + x) for m, x in solution.errors.items() if x}
