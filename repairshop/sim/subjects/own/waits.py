"""Where the processes of a run wait, and for how long. That shows the time scales of a model.

A *place* is one `yield` of the user's code. A *cycle* is the time from one visit of a process to a
place until its next visit there.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import simpy
from simpy.events import Condition, Timeout

from repairshop.sim.subjects.own.run import OwnRun
from repairshop.text import shorten

_KEPT = 1_000  # the latest visits of one process to one place
_COMPARED = 300  # cycles
_REGULAR = 0.5  # a cycle whose coefficient of variation is less stays in step for a while
_FADINGS = 4  # by which a harmonic falls to 2% of what it was

Place = tuple[Any, int]


class Scale(NamedTuple):
    """A time, and the process that it belongs to."""

    time: float
    process: str


class Cycle(NamedTuple):
    mean: float
    variance: float
    seen: int
    place: Place


@dataclass
class _Waits:
    """The timed waits at one place."""

    ended: int = 0
    cut_short: int = 0
    total: float = 0.0
    squares: float = 0.0
    starts: list[float] = field(default_factory=list)


@dataclass
class _Visitor:
    place: Place | None = None
    """Where it is, if it waits for a time."""
    since: float = 0.0
    visits: dict[Place, list[float]] = field(default_factory=dict)


class Waits:
    """It takes over the steps of a run, which that makes about three times as slow."""

    def __init__(self, run: OwnRun) -> None:
        self._run, self._step, run.step = run, run.step, self._follow
        self._places = defaultdict[Place, _Waits](_Waits)
        self._visitors: dict[simpy.Process, _Visitor] = {}

    def slowest(self) -> Scale:
        """The longest wait that matters, among those that have ended and those under way.

        At each place that is sum(d^2) / sum(d), the length of the wait which a random instant lies
        in. So one slow machine is not hidden by a quick one that runs the same code.
        """
        sums = {place: [x.total, x.squares] for place, x in self._places.items()}
        found, counted = [Scale(0.0, "")], set[simpy.Process]()
        for due, _, _, event in sorted(self._run.queue, key=lambda entry: entry[0]):
            owners = [*waiting_for(event)]
            if due < math.inf and any(not _is_simpy(x) for x in event.callbacks):
                found.append(Scale(getattr(event, "_delay", 0.0), "a callback"))
            for process in owners if due < math.inf else ():
                visitor = self._visitors.get(process)
                if visitor and visitor.place and process not in counted:
                    counted.add(process)
                    waits = self._places[visitor.place]
                    end = self._run.env.now if 2 * waits.cut_short > waits.ended else due
                    sums[visitor.place][0] += end - visitor.since
                    sums[visitor.place][1] += (end - visitor.since) * (end - visitor.since)
        found += [Scale(b / a, _name(place)) for place, (a, b) in sums.items() if a]
        return max(found)

    def cycles(self) -> list[Cycle]:
        """The regular ones: the longest of each process, and those that processes hand on."""
        found, revisited = [], set[Place]()
        for visitor in self._visitors.values():
            revisited |= {place for place, times in visitor.visits.items() if times[1:]}
            if own := [x for pair in visitor.visits.items() if (x := _cycle(*pair))]:
                longest = 0.9 * max(x.mean for x in own)
                # A process that keeps to a timetable is on time at some place, and does not drift.
                found.append(min((x for x in own if x.mean >= longest), key=lambda x: x.variance))
        for place, waits in self._places.items():  # each life of a machine may be a new process
            if place not in revisited and (together := waits.starts.count(0)):
                turns = (waits.starts[i::together] for i in range(min(together, _COMPARED)))
                found += [x for times in turns if (x := _cycle(place, times))]
        return sorted(found, key=lambda x: -x.mean)[:_COMPARED]

    def _follow(self) -> None:
        now, _, _, event = self._run.queue[0]
        resumed = resumed_by(event)
        self._step()
        for process in resumed:
            visitor = self._visitors.get(process) or self._visitors.setdefault(process, _Visitor())
            if visitor.place:
                waits, length = self._places[visitor.place], now - visitor.since
                waits.ended += 1
                waits.cut_short += not _is_due(event)
                waits.total += length
                waits.squares += length * length
            if not process.is_alive:
                del self._visitors[process]
                continue
            visitor.place, visitor.since = _place(process), now
            if visitor.place:
                visits = visitor.visits.setdefault(visitor.place, [])
                visits.append(now)
                if len(visits) > _KEPT:
                    del visits[: _KEPT // 2]
                if len(starts := self._places[visitor.place].starts) < 20 * _KEPT:
                    starts.append(now)


def time_to_drift_apart(cycles: list[Cycle]) -> Scale:
    """After which processes that start in step, with nearly fixed cycles, have forgotten that.

    Let one cycle be about r times another of length m. Their lag, modulo m, walks at random with a
    variance of v in each of the longer cycles, so its first harmonic fades by a factor of e in
    m^2 / (2 pi^2 v) of them. If the lengths also differ by d, the lag goes right round in m / d.
    """
    if len(cycles) < 2:
        return Scale(0.0, "")
    spreads = defaultdict(list)
    for cycle in cycles:  # a few cycles of one process say little, so those of a place are pooled
        spreads[cycle.place].append(cycle.variance / cycle.mean**2)
    pooled = {place: float(np.median(x)) for place, x in spreads.items()}
    mean, seen = np.array([(x.mean, x.seen) for x in cycles]).T
    variance = np.array([pooled[x.place] * (pooled[x.place] > 1e-16) for x in cycles]) * mean**2
    long, short = np.triu_indices(len(cycles), 1)
    ratio = np.round(mean[long] / mean[short])
    walk = variance[long] + ratio * variance[short]
    doubt = np.sqrt(variance[long] / seen[long] + ratio**2 * variance[short] / seen[short])
    slip = np.maximum(abs(mean[long] - ratio * mean[short]) - 3 * doubt - 1e-9 * mean[long], 0)
    with np.errstate(divide="ignore"):
        turns = np.minimum(
            _FADINGS * mean[short] ** 2 / (2 * math.pi**2 * walk), mean[short] / slip
        )
    times = np.where(np.isfinite(turns), turns, 0) * mean[long]  # fixed ones stay in step for good
    return Scale(float(times.max()), _name(cycles[long[times.argmax()]].place))


def resumed_by(event: simpy.Event) -> list[simpy.Process]:
    """The processes that take a step when an event is processed."""
    owners = (getattr(callback, "__self__", None) for callback in event.callbacks)
    found = (getattr(owner, "process", owner) for owner in owners)  # an interruption has one
    return [owner for owner in found if isinstance(owner, simpy.Process) and owner.is_alive]


def waiting_for(event: simpy.Event) -> Iterator[simpy.Process]:
    """The same, with those that wait for it among other events."""
    yield from resumed_by(event)
    for callback in event.callbacks:
        owner = getattr(callback, "__self__", None)
        if isinstance(owner, Condition) and owner is not event and owner.callbacks:
            yield from waiting_for(owner)


def _is_simpy(callback: object) -> bool:
    return isinstance(
        getattr(callback, "__self__", None), simpy.Event | simpy.resources.base.BaseResource
    )


def _place(process: simpy.Process) -> Place | None:
    if not _is_timed(process.target):
        return None
    generator: Any = process._generator
    while getattr(generator, "gi_yieldfrom", None) is not None:
        generator = generator.gi_yieldfrom
    frame = getattr(generator, "gi_frame", None)
    return (frame.f_code, frame.f_lasti) if frame else (type(generator), 0)


def _is_timed(event: simpy.Event) -> bool:
    if isinstance(event, Condition):
        return any(map(_is_timed, event._events))
    return isinstance(event, Timeout)


def _is_due(event: simpy.Event) -> bool:
    """Whether a wait ended since its time was up."""
    if isinstance(event, Condition):
        return any(x.processed and _is_due(x) for x in event._events)
    return isinstance(event, Timeout)


def _cycle(place: Place, times: list[float]) -> Cycle | None:
    lengths = np.diff(times)
    if len(lengths) < 3 or not lengths.std(ddof=1) < _REGULAR * lengths.mean():
        return None
    return Cycle(float(lengths.mean()), float(lengths.var(ddof=1)), len(lengths), place)


def _name(place: Place) -> str:
    return f"the process {shorten(getattr(place[0], 'co_name', '')) or 'of the model'}"
