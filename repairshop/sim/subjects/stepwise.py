"""A subject whose runs are read in Python, one event at a time."""

import math
from abc import abstractmethod
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from itertools import chain
from typing import Protocol

import numpy as np

from repairshop.errors import TooLargeError
from repairshop.model.expressions import Floats
from repairshop.model.measures.tails import RandomTime
from repairshop.options import MAX_EVENTS
from repairshop.sim.conventions.firing_order import SAME_INSTANT, just_after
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


class Overtime:
    """The events that a run has after its span, while it waits for some times to end."""

    def __init__(self, events: int, most_events: float) -> None:
        self._start, self._next = events, 100
        self._most = most_events if most_events < math.inf else events + MAX_EVENTS

    def is_long(self, events: int, now: float) -> bool:
        """Whether it is time to ask again if they can end at all."""
        if events > self._most:
            raise TooLargeError(
                f"A failure or an outage was still not over at time {now:.6g}, "
                f"{events - self._start:,} events after the horizon of its replication. If it can "
                "never end, it is of the start, so raise the warm-up. Otherwise leave out the "
                "horizon, and raise max_events."
            )
        if is_long := events - self._start >= self._next:
            self._next *= 2
        return is_long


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

    def durations(
        self, seed: int, number: int, span: tuple[float, float], most_events: float, of: RandomTime
    ) -> tuple[Floats, int]:
        """Those of the outages. Only a shop has others."""
        with self.running(seed, (REPLICATION, number), steady=True) as run:
            return _outage_lengths(run, *span, most_events), run.events

    def outage_totals(self, plan: Short, numbers: range) -> tuple[Floats, int]:
        totals, events = [], 0
        for number in numbers:
            with self.running(plan.seed, (REPLICATION, number)) as run:
                totals.append(_time_down(plan, run))
            events += run.events
        return np.array(totals), events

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


def _outage_lengths(run: Run, start: float, end: float, most_events: float) -> Floats:
    """Of those that begin after `start`, and not after `end`. To start down is no outage."""
    lengths, now, was_up = array("d"), 0.0, False
    began: float | None = None
    overtime: Overtime | None = None
    for then in chain(run.changes(math.inf), [math.inf]):
        if run.up != was_up:
            was_up = run.up
            if began is not None:
                lengths.append(now - began)
            began = now if not was_up and start < now <= end else None
        if then <= end:
            if run.events > most_events:
                raise flood(run.events, then)
        elif overtime is None or overtime.is_long(run.events, then):
            run.check_not_trapped()
            overtime = overtime or Overtime(run.events, most_events)
            if run.is_idle():
                break
        if then > end and began is None:
            break
        now = then
    return np.append(lengths, [math.inf] * (began is not None))


def _time_down(plan: Short, run: Run) -> float:
    """An outage that begins at the very end, but for rounding, adds nothing."""
    [within] = plan.times
    stays, now, since = [], 0.0, math.inf
    for then in chain(run.changes(within), [within]):
        if not run.up:
            since = min(since, now)
        elif since < math.inf:
            stays.append(now - since)
            since = math.inf
        if run.events > plan.most_events:
            raise plan.too_long(now)
        now = then
    if since < within * (1 - SAME_INSTANT):
        stays.append(within - since)
    return min(math.fsum(stays), within)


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
