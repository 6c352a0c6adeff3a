"""A subject whose runs are read in Python, one event at a time."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from itertools import chain
from typing import Protocol

import numpy as np

from repairshop.model.expressions import Floats
from repairshop.sim.conventions.firing_order import just_after
from repairshop.sim.conventions.streams import REPLICATION
from repairshop.sim.subjects.base import Fate, Glances, RunName, Short, State, Subject, flood


class Run(Protocol):
    """One run from time 0, which is read between its events."""

    events: int
    up: bool

    def changes(self, until: float) -> Iterator[float]:
        """Run on through every event up to and at `until`, and give its time just before it."""

    def state(self) -> State:
        """What the subject's `measures` and `outcomes` can read."""

    def counts(self) -> Mapping[str, float]:
        """For each rate, the events so far."""

    def is_idle(self) -> bool:
        """Whether nothing will ever happen again, but for changes of shift that have no effect."""

    def check_not_trapped(self) -> None:
        """Refuse a run that has come to a state that rules out a steady state."""


class Stepwise(Subject):
    engine = "simpy"

    @abstractmethod
    def running(
        self, seed: int, name: RunName, *, steady: bool = False, detailed: bool = False
    ) -> AbstractContextManager[Run]:
        """A new run, which is over at the end of the `with` block."""

    def stays(
        self, seed: int, number: int, span: tuple[float, float], most_events: float, detailed: bool
    ) -> tuple[dict[State, float], int]:
        stays: defaultdict[State, float] = defaultdict(float)
        now, horizon = span
        with self.running(seed, (REPLICATION, number), steady=True, detailed=detailed) as run:
            for then in chain(run.changes(horizon), [horizon]):
                if run.events > most_events:
                    raise flood(run.events, then)
                if then > now:
                    stays[run.state()] += then - now
                    now = then
            run.check_not_trapped()
        return stays, run.events

    def glances(self, plan: Short, numbers: range, *, detailed: bool = False) -> Glances:
        distinct: dict[State, int] = {}
        places, counts, events = [], [], 0
        for number in numbers:
            with self.running(plan.seed, (REPLICATION, number), detailed=detailed) as run:
                for time in plan.times:
                    for now in run.changes(time):
                        if run.events > plan.most_events:
                            raise plan.too_long(now)
                    places.append(distinct.setdefault(run.state(), len(distinct)))
                    counts.append(run.counts())
            events += run.events
        shape = len(numbers), len(plan.times)
        by_rate = {name: np.reshape([some[name] for some in counts], shape) for name in counts[0]}
        return Glances([*distinct], np.reshape(places, shape), by_rate, events)

    def first_outages(
        self, plan: Short, numbers: range, until: float, most_events: float
    ) -> tuple[Floats, int]:
        ends, events = [], 0
        for number in numbers:
            with self.running(plan.seed, (REPLICATION, number)) as run:
                ends.append(_first_outage(plan, run, until, most_events, ticks=bool(self.calendar)))
            events += run.events
            if ends[-1][1] is Fate.OUT_OF_EVENTS:  # mttf is lost, so the rest need not go so far
                until = max(plan.times, default=0.0)
        return np.array(ends), events


def _first_outage(
    plan: Short, run: Run, until: float, most_events: float, *, ticks: bool
) -> tuple[float, Fate]:
    """A run whose calendar `ticks` can be idle and yet have events."""
    now, last = 0.0, max(plan.times, default=0.0)
    for then in chain(run.changes(until), [until]):
        if not run.up:
            return now, Fate.OUTAGE
        if (ticks or then == until) and run.is_idle():
            return max(now, last), Fate.NEVER
        if run.events > most_events and then > just_after(last):
            return then, Fate.OUT_OF_EVENTS
        if run.events > plan.most_events:
            raise plan.too_long(now)
        now = then
    return until, Fate.OUT_OF_TIME
