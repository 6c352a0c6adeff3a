"""Distributions: the share of time, or of runs, in each state or at each value of a variable."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import chain
from operator import add
from typing import Any

import numpy as np

from repairshop.jobs.shapes import table_of
from repairshop.jobs.workers import Workers
from repairshop.model.measures.outcomes import STATE, as_outcomes, pick_variable
from repairshop.options import Options
from repairshop.results import At, Question
from repairshop.sim.statistics.intervals import proportion, ratio_and_jackknife
from repairshop.sim.statistics.proportions import Proportions
from repairshop.sim.statistics.ranges import Range
from repairshop.sim.statistics.sample import NEAR_ZERO, Key, Ratios, Sample
from repairshop.sim.studies import replication
from repairshop.sim.studies.base import Looks
from repairshop.sim.studies.short_runs import ShortStudy
from repairshop.sim.studies.steady import SteadyStudy
from repairshop.sim.subjects.base import AT_START, Short, State, Subject

Amounts = Counter[Any]
"""The time, or the number of runs, by outcome."""


class SteadyOccupancyStudy(SteadyStudy):
    def __init__(
        self, subject: Subject, question: Question, options: Options, workers: Workers
    ) -> None:
        (self.of,) = question.heads
        super().__init__(subject, _with_heads(question, subject), options, workers, wary=True)

    def looks(self) -> Looks:
        episode = self.subject.longest_episode(reduce(add, self.pilots))
        for runs in self.replicated(partial(_stays, self.of), self._run_shape):
            self.regimes.mark(sample := Shares(runs, episode))
            yield sample

    def _run_shape(self) -> object:
        return _amounts_of(_any_outcome(self.subject, self.of), dict)


class InstantOccupancyStudy(ShortStudy[Amounts]):
    def __init__(
        self, subject: Subject, question: Question, options: Options, workers: Workers
    ) -> None:
        (self.of,) = question.heads
        super().__init__(subject, _with_heads(question, subject), options, workers)

    def job(self) -> Callable[[range], tuple[Amounts, int]]:
        return partial(_glances, self.of, self.subject, self.plan)

    def block_shape(self) -> object:
        return _amounts_of(At(_any_outcome(self.subject, self.of), 0.0), Counter)

    def sample(self) -> Sample:
        counts: Amounts = Counter()
        while self.blocks:
            counts.update(self.blocks.pop())
        self.blocks.append(counts)
        outcomes = sorted({key.name for key in counts})
        keys = (At(outcome, time) for outcome in outcomes for time in self.question.times)
        return Frequencies({key: counts[key] for key in keys}, self.replications)


def _with_heads(question: Question, subject: Subject) -> Question:
    """Check what the distribution is of, and name the columns of its outcomes."""
    states = subject.glances(AT_START, range(1), detailed=True).states
    if question.heads == (STATE,) and (table := subject.state_table(states)):
        return replace(question, heads=tuple(table))
    pick_variable(question.heads[0], _variables(subject, states))
    return question


def _variables(subject: Subject, states: Sequence[State]) -> dict[str, Any]:
    return {m: x for m, x in subject.measures(states).items() if m in subject.kinds or m == "up"}


def _outcomes(subject: Subject, of: str, states: Sequence[State]) -> dict[State, Any]:
    if of != STATE:
        columns = [as_outcomes(_variables(subject, states)[of])]
    else:
        columns = [*subject.state_table(states).values()]
    outcomes = zip(*columns, strict=True) if len(columns) > 1 else columns[0]
    return dict(zip(states, outcomes, strict=True))


def _any_outcome(subject: Subject, of: str) -> Any:
    states = subject.glances(AT_START, range(1), detailed=of == STATE).states
    return _outcomes(subject, of, states)[states[0]]


def _amounts_of(key: object, kind: type) -> Callable[[Any], bool]:
    """The shape of a table by outcome. Every run has at least one."""
    return lambda value: table_of(key, 0, kind)(value) and bool(value)


def _stays(of: str, plan: replication.Plan, number: int) -> tuple[dict[Any, float], int]:
    """The time that one run spends at each outcome after its warm-up, and its events."""
    span = plan.window(number)
    stays, events = plan.subject.stays(plan.seed, number, span, plan.most_events, of == STATE)
    times: defaultdict[Any, float] = defaultdict(float)
    for state, outcome in _outcomes(plan.subject, of, [*stays]).items():
        times[outcome] += stays[state]
    return dict(times), events


def _glances(of: str, subject: Subject, plan: Short, numbers: range) -> tuple[Amounts, int]:
    """How many of some runs are at each outcome at each time, and their events."""
    states, places, _, events = subject.glances(plan, numbers, detailed=of == STATE)
    outcomes = list(_outcomes(subject, of, states).values())
    counts: Amounts = Counter()
    for time, column in zip(plan.times, places.T.tolist(), strict=True):
        for place, count in Counter(column).items():
            counts[At(outcomes[place], time)] += count
    return counts, events


class Shares(Ratios):
    """The share of time at each outcome that was seen."""

    def __init__(self, runs: Sequence[Mapping[Any, float]], episode: float) -> None:
        lengths = np.array([math.fsum(run.values()) for run in runs])
        times = {
            key: np.array([run.get(key, 0) for run in runs]) for key in sorted({*chain(*runs)})
        }
        super().__init__(
            {key: ratio_and_jackknife(x, lengths).clip(0, 1) for key, x in times.items()},
            len(runs),
            formulas=None,
        )
        self.ranges = dict.fromkeys(times, Range(0, 1, 1, 1))
        self.always_seen = {key for key, x in times.items() if x.all()}
        self.episode, self.time = episode, float(lengths.sum())

    def floors(self) -> dict[Key, float]:
        return dict.fromkeys(self.values, NEAR_ZERO)

    def notes(self, question: Question) -> list[str]:
        longest = max([self.episode, *(detour.length for detour in self.detours)])
        return [_unlisted(1 if self.adrift else min(1, math.log(2 / 0.05) * longest / self.time))]

    def _one_episode(self, name: Key) -> float:
        return (
            0.0 if name in self.always_seen and self._is_sharp(name) else self.episode / self.time
        )

    def _shifts(self, name: Key) -> tuple[float, float]:
        """A detour may be spent at this outcome, or at none like it."""
        share = max((detour.length for detour in self.detours), default=0.0) / self.time
        return -share * self.values[name], share * (1 - self.values[name])


class Frequencies(Proportions):
    """The share of the runs at each outcome that was seen at any of the times."""

    def notes(self, question: Question) -> list[str]:
        return [_unlisted(proportion(0, self.runs, 0.05)[1])]


def _unlisted(bound: float) -> str:
    return f"What is not listed was never seen. For any such outcome, the bound is {bound:.2g}."
