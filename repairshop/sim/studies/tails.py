"""Tails: of a wait, a down time or an outage in the steady state, and of the total outage."""

import math
from collections.abc import Callable
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np

from repairshop.errors import OptionError
from repairshop.jobs.shapes import is_like
from repairshop.jobs.workers import Kept, Workers
from repairshop.model.digest import digest
from repairshop.model.expressions import Floats
from repairshop.model.measures.tails import OF_MACHINES, RandomTime, random_time
from repairshop.options import Options
from repairshop.results import TailQuestion
from repairshop.sim.conventions.firing_order import SAME_INSTANT
from repairshop.sim.conventions.streams import THINNING, Streams, derived_seed
from repairshop.sim.statistics import sketches
from repairshop.sim.statistics.sample import Sample
from repairshop.sim.statistics.sketches import Pool, Sketch, joined, sketch_of, thinned
from repairshop.sim.statistics.tails import (
    Clustered,
    Episodes,
    Seen,
    Tail,
    Totals,
    thresholds,
    useful_times,
)
from repairshop.sim.statistics.tally import OFTEN
from repairshop.sim.studies.base import Looks, Study
from repairshop.sim.studies.rare import SELDOM
from repairshop.sim.studies.replication import Plan, replicate
from repairshop.sim.studies.short_runs import LARGEST_BLOCK, MAX_TIMES, ShortStudy
from repairshop.sim.studies.steady import SteadyStudy
from repairshop.sim.subjects.base import Short, Subject
from repairshop.text import counted

GROUPS = 100  # further replications join these in turn, so that memory does not grow with them
_TELLING = 400  # times above 0, from which a pilot chooses the points
_PILOT_SHARE, _PILOT_RUNS = 0.1, 4000  # after that share of the cap, or so many runs, fewer will do

Run = tuple[Floats, Floats, Floats, int]
"""A sketch's values and weights, how many times exceed each threshold, and how many never end."""


def check_tail(subject: Subject, question: TailQuestion, options: Options) -> RandomTime:
    """The time that is asked about, if this subject and these options can give its tail."""
    of = random_time(subject.model, question.of)
    subject.check_tail(of)
    if len(question.points) > MAX_TIMES:
        raise OptionError(
            f"beyond and quantiles have more than {MAX_TIMES:,} values, the limit for a simulation."
        )
    if options.rare == "on":
        raise OptionError('rare is "on", but a tail has no steered runs. Leave it out.')
    if options.batch_means:
        raise OptionError("batch_means is for means, and a tail needs replications. Leave it out.")
    return of


class TailStudy(Study):
    """What the two kinds share. A question with no points gets them before the runs that count."""

    question: TailQuestion
    of: RandomTime

    @property
    def slack(self) -> float:
        """Two times of a run that are so close may be one instant."""
        return SAME_INSTANT * self.horizon * self.subject.can_tie

    def report(self, sample: Sample, precision: float) -> dict[str, Any]:
        assert isinstance(sample, Tail)
        return super().report(sample, precision) | {"curve": sample.curve}

    def choose_points(self, pilot: Callable[[range], tuple[Sketch, float]]) -> None:
        """The runs of the `pilot` have a seed of their own, and double in number."""
        seen, runs, spent = sketch_of(np.empty(0)), 0, 0.0
        while seen.weights[seen.values > 0].sum() < _TELLING and runs < _PILOT_RUNS:
            if 2 * spent > _PILOT_SHARE * self.options.max_events or self.subject.rules_out(
                self.of
            ):
                break
            numbers = range(runs, max(2, 2 * runs))
            more, effort = pilot(numbers)
            seen, runs, spent = joined([seen, more]), numbers.stop, spent + effort
        self.question = self.question.useful(useful_times(Pool([seen]), self.slack).tolist())

    def rarity_warnings(self, seen: float, what: str) -> list[str]:
        """If so few outages, or runs with one, are why the intervals are wide."""
        if self.effort < SELDOM * (seen + 1) or (seen >= OFTEN and not self.wide):
            return []
        chain = ", given the model as a Chain" * callable(self.subject.model)
        return [
            f"Outages are too rare for plain runs, which saw {what} in "
            f"{counted(self.events, 'event')}, and a tail has no steered runs. The exact engine "
            f"(--engine exact) has no such limit{chain}."
        ]


class SteadyTailStudy(TailStudy, SteadyStudy):
    def __init__(
        self, subject: Subject, question: TailQuestion, options: Options, workers: Workers
    ) -> None:
        self.of = check_tail(subject, question, options)
        super().__init__(subject, question, options, workers, wary=True)
        self._sketches: list[Sketch] = []
        self._hits: list[Floats] = []
        self._folded = self._endless = 0
        self._never: bool | None = None
        if not question.points:
            self.choose_points(self._pilot)

    def looks(self) -> Looks:
        limits = thresholds(self.question, self.slack)
        job, shape = partial(_durations, self.of, limits), partial(_run_shape, len(limits))
        details = self.question.of, digest(limits.tolist())
        kind = "failure" if self.of.kind in OF_MACHINES else "outage"
        for _ in self.replicated(job, shape, details, self._fold):
            pool = Pool(self._sketches)
            if self._never is None or pool.total:
                self._never = not pool.total and self._rules_out()
            seen = Seen(pool, np.array(self._hits), self.slack, self._never)
            sample = Clustered(self.question, seen, self._episodes(pool.total), kind)
            self.regimes.mark(sample)
            lost = {*self.adrift, *self.misgivings.adrift}
            if lost and (self.needed == math.inf or "availability" in lost):
                sample.adrift = tuple(sample.values)
            yield sample

    def warnings(self) -> list[str]:
        found = super().warnings()
        if self._endless:
            found.append(
                f"{self._endless:,} of the times can never end. They are of the start and not of "
                "the long run, and were left out. Raise the warm-up."
            )
        if self.of.kind in OF_MACHINES or self._never:
            return found
        seen = int(sum(sketch.weights.sum() for sketch in self._sketches))
        return found + self.rarity_warnings(seen, f"{counted(seen, 'outage')} begin")

    def _pilot(self, numbers: range) -> tuple[Sketch, float]:
        plan = self.plan(self.subject, derived_seed(self.options.seed, 0), self.most_events)
        details = plan.seed, "points", self.question.of, plan.warmup, plan.horizon
        done = self.workers.map(
            partial(_durations, self.of, np.empty(0), plan),
            numbers,
            events_each=self.events_each * self.subject.cost,
            doing="Choosing the values",
            kept=Kept(self.subject.job_name(*details), lambda: (_run_shape(0), 0)),
        )
        return joined(Sketch(*run[:2]) for run, _ in done), self.events_each * len(numbers)

    def _fold(self, runs: list[Run]) -> None:
        for values, weights, hits, endless in runs:
            group, sketch = self._folded % GROUPS, Sketch(values, weights)
            if self._folded < GROUPS:
                self._sketches.append(sketch)
                self._hits.append(hits)
            else:
                sketch = joined([self._sketches[group], sketch])
                if len(sketch.values) > 2 * sketches.MOST:
                    rng = Streams(self.options.seed, (THINNING, self._folded)).generator(1)
                    sketch = thinned(sketch, rng, sketches.MOST)
                self._sketches[group], self._hits[group] = sketch, self._hits[group] + hits
            self._folded, self._endless = self._folded + 1, self._endless + endless

    def _rules_out(self) -> bool:
        """Whether the model shows that more runs would see no such time either."""
        if self.subject.rules_out(self.of):
            return True
        plan = self.plan(self.subject, self.options.seed, self.most_events)
        tallies, over = zip(*(replicate(plan, number)[0] for number in range(2)), strict=True)
        sample = self.subject.sample(tallies, failures_over=all(over))
        return not (sample.ranges[self._rate].far or sample.values[self._rate])

    @property
    def _rate(self) -> str:
        """The measure that counts the times, over all types."""
        return "failure_rate" if self.of.kind in OF_MACHINES else "outage_rate"

    def _episodes(self, count: float) -> Episodes:
        """The pilots tell how often each kind of disturbance will have come in so long a time."""
        subject, seen = self.subject, reduce(add, self.pilots)
        time = self.replications * (self.horizon - self.warmup)
        rate, rare = count / time, subject.rare_episode(seen.scaled(time / seen.time))
        burst = subject.burst if self.of.kind in OF_MACHINES else 1.0
        detours = [max(rate, x.like.mean(self._rate)) * x.length for x in self.regimes.detours]
        return Episodes(
            usual=max(burst, rate * subject.usual_episode(seen)),
            rare=max(burst, rate * rare) if rare else 0.0,
            detour=max(burst, *detours) if detours else 0.0,
        )


class TotalStudy(TailStudy, ShortStudy[Floats]):
    """It keeps one number for each run, of which there are at most ten million."""

    def __init__(
        self, subject: Subject, question: TailQuestion, options: Options, workers: Workers
    ) -> None:
        self.of = check_tail(subject, question, options)
        super().__init__(subject, question, options, workers)
        self._seen = sketch_of(np.empty(0))
        if not question.points:
            self.choose_points(self._pilot)

    @property
    def variant(self) -> tuple[object, ...]:
        return (self.horizon,)

    def job(self) -> Callable[[range], tuple[Floats, int]]:
        return partial(self.subject.outage_totals, self.plan)

    def block_shape(self) -> object:
        return _are_times

    def sample(self) -> Sample:
        self._seen = joined([self._seen, sketch_of(np.concatenate(self.blocks))])
        self.blocks.clear()
        pool, slack = Pool([self._seen]), self.slack
        places = np.searchsorted(pool.values, thresholds(self.question, slack), side="right") - 1
        return Totals(self.question, Seen(pool, pool.hits(places), slack, self._never))

    def amended(self, sample: Sample) -> Sample:
        """However small the chance of an outage, a validation holds it to the tolerance."""
        sample.strict = self.wary
        return sample

    def warnings(self) -> list[str]:
        if self._never or 10 * self._outages > self.replications:
            return []
        return self.rarity_warnings(self._outages, f"{counted(self._outages, 'run')} with one")

    def check_resolution(self, name: str, time: float | None, share: float = 1.0) -> None:
        super().check_resolution("within", time, share)

    @property
    def _outages(self) -> int:
        """The runs that had any."""
        return int(self._seen.weights[self._seen.values > 0].sum())

    @property
    def _never(self) -> bool:
        return not self._outages and self.subject.rules_out(self.of)

    def _pilot(self, numbers: range) -> tuple[Sketch, float]:
        plan = self.plan._replace(seed=derived_seed(self.options.seed, 0))
        size = min(len(numbers), LARGEST_BLOCK)
        name = self.subject.job_name(plan.seed, "points", self.horizon, size, numbers.stop)
        done = self.workers.map(
            partial(_totals, self.subject, plan, size, numbers.stop),
            numbers[::size],
            events_each=3 * self.cost_each * size * self.subject.cost,
            doing="Choosing the values",
            kept=Kept(name, lambda: (_are_times, 0)),
        )
        totals, events = zip(*done, strict=True)
        return sketch_of(np.concatenate(totals)), sum(events) + self.overhead * len(numbers)


def _durations(of: RandomTime, limits: Floats, plan: Plan, number: int) -> tuple[Run, int]:
    span = plan.window(number)
    times, events = plan.subject.durations(plan.seed, number, span, plan.most_events, of)
    ended = np.sort(times[times < math.inf])
    hits = len(ended) - np.searchsorted(ended, limits, side="right")
    sketch = thinned(sketch_of(ended), Streams(plan.seed, (THINNING, number)).generator(0))
    return (*sketch, hits.astype(float), len(times) - len(ended)), events


def _totals(subject: Subject, plan: Short, size: int, stop: int, first: int) -> tuple[Floats, int]:
    return subject.outage_totals(plan, range(first, min(first + size, stop)))


def _run_shape(limits: int) -> Callable[[Any], bool]:
    shape = _are_times, _are_times, np.empty(limits), 0
    return lambda run: is_like(run, shape) and len(run[0]) == len(run[1])


def _are_times(value: object) -> bool:
    if not (isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind == "f"):
        return False
    return bool((value >= 0).all())
