"""Timeouts that can pause and change speed, and that end in a fixed order when they tie."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from heapq import heapify, heappop, heappush
from typing import Any, NamedTuple, cast

import simpy
from simpy.events import NORMAL, EventPriority

from repairshop.errors import TooLargeError
from repairshop.sim.conventions.firing_order import SAME_INSTANT, Ending
from repairshop.text import counted

MOVES_PER_EVENT = 10  # so many clocks are moved in about the time that a plain event takes
DEAREST_EVENT = 30  # in plain events: work up to this is not charged for
WAY_OUT = (
    "Use solve, which counts the machines, or raise max_events (--max-events) far enough. The "
    "compiled engine (--engine compiled) counts them too, but has a limit on states."
)


class Calendar(simpy.Environment):
    """A SimPy environment in which the end of a clock can be moved.

    An entry cannot be taken out of SimPy's heap, so each carries a ticket. Moving a clock gives it
    a new ticket, and an entry with an old one is dropped when it comes up.
    """

    _queue: list[Any]

    def __init__(
        self, settle: Callable[[], None], *, ties: bool, most_work: float = math.inf
    ) -> None:
        """`settle` is called after each event. `ties` says that clocks may end together.

        `most_work` limits the work of moving clocks, counted in events.
        """
        super().__init__()
        self.settle = settle
        self.happen: Callable[[], None] = self.step
        """Ends the next clock. All that it sets off comes before `settle`."""
        self.events = 0
        self.starts = 0
        """So many of the events only start a machine's process."""
        self.goal = math.inf
        """The time at which the run may end, if that is known."""
        self._instants: list[float] | None = [] if ties else None
        self._dropped = self._moved = self._fired = 0
        self._most_work = most_work

    def advance(self, until: float) -> Iterator["Clock"]:
        """Run up to `until`, and show each clock to the caller just before it ends."""
        queue, step, settle = self._queue, self.happen, self.settle
        while queue and queue[0][0] < until:
            _, _, ticket, event = queue[0]
            if type(event) is Clock:
                if event.ticket != ticket:
                    heappop(queue)
                    continue
                yield event
                del event.timer.clocks[event]
            self.events += 1
            step()
            settle()

    @property
    def next_clock(self) -> "Clock":
        """The one that the next step ends, once every process has started."""
        return cast(Clock, self._queue[0][3])

    def start_processes(self) -> None:
        """Let the new processes take their first steps, before any clock can end."""
        while self._queue and type(self._queue[0][3]) is not Clock:
            self.events += 1
            self.step()
            self.settle()

    def schedule(
        self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0
    ) -> None:
        """An error in a process ends the run at once. SimPy would first let the others go on."""
        if not event.ok:
            raise cast(BaseException, event.value)
        super().schedule(event, priority, delay)

    def running(self) -> Iterator["Clock"]:
        """The clocks that are due to end, in no order."""
        return (e for _, _, ticket, e in self._queue if type(e) is Clock and e.ticket == ticket)

    def book(self, clock: "Clock", work: float) -> None:
        """Have a clock end once it has done `work` at its present speed."""
        clock.speed = speed = clock.timer.speed
        if speed and work < math.inf:
            due = self._now + work / speed
            clock.due = due = due if self._instants is None else self._instant(due, self._instants)
            clock.ticket = ticket = next(self._eid)
            heappush(self._queue, (due, clock.timer.rank, ticket, clock))
        else:
            clock.ticket, clock.work = None, work

    def cancel(self, clock: "Clock") -> float:
        """Take a clock off the calendar, and return the work that it has left."""
        if clock.ticket is None:
            return clock.work
        clock.ticket = None
        self._dropped += 1
        if self._dropped > 100 + len(self._queue) // 2:
            self._sweep()
        return (clock.due - self._now) * clock.speed

    def allow_moving(self, count: int) -> None:
        """One event can move every clock, so a count of events alone does not bound a run."""
        self._moved += count
        if self._moved <= self._most_work:  # a tenth of what is allowed, and enough to judge by
            return
        # It takes an event for each of these clocks to end, unless the goal comes first. They
        # dwindle on the way, so only a quarter of the pace so far is held against the run.
        events = max(self.events - self.starts, 1)
        foreseen = max(events, min(count, events * self.goal / self._now if self._now else 0))
        moves = self._moved * max(1, foreseen / events / 4)
        if moves / MOVES_PER_EVENT > self._most_work + DEAREST_EVENT * foreseen:
            raise TooLargeError(
                "The shop is too large for the cap in SimPy, which moves its clocks one by one "
                f"when they start, pause or change speed. One run moved {self._moved:,} in its "
                f"first {counted(events, 'event')}, so max_events leaves no room for ten runs. "
                + WAY_OUT
            )

    def allow_firing(self, count: int) -> None:
        """Nor does that count show how many instant events follow each."""
        self._fired += count
        if self._fired > self._most_work + DEAREST_EVENT * self.events:
            raise TooLargeError(
                f"The model is too large for the cap in SimPy. Instant events fired "
                f"{self._fired:,} times in the first {counted(self.events - self.starts, 'event')} "
                "of one run. Let each firing do more, or raise max_events (--max-events)."
            )

    def _sweep(self) -> None:
        """Drop all old tickets, so that memory does not grow however often clocks are moved."""
        queue, self._dropped = self._queue, 0
        queue[:] = [e for e in queue if type(e[3]) is not Clock or e[3].ticket == e[2]]
        heapify(queue)
        if self._instants is not None:
            self._instants[:] = sorted({self._now, *(entry[0] for entry in queue)})

    def _instant(self, due: float, instants: list[float]) -> float:
        """The time already booked that equals `due` up to rounding, or else `due` itself."""
        del instants[: bisect_left(instants, self._now)]
        i = bisect_left(instants, due * (1 - SAME_INSTANT))
        if i == len(instants) or instants[i] > due * (1 + SAME_INSTANT):
            instants.insert(i, due)
        return instants[i]


class Kind(NamedTuple):
    """What a timer times."""

    ending: Ending
    words: str
    """How a trace tells the end of one of its clocks."""
    key: str = ""
    """Its name in `[speeds]`, and in the `after` of an event."""


class Timer:
    """All the clocks that time one thing, such as the repairs of one type. They share a speed."""

    def __init__(
        self,
        calendar: Calendar,
        kind: Kind,
        type_index: int,
        draw: Callable[[], float],
        *,
        can_end: bool,
    ) -> None:
        self.calendar = calendar
        self.ending, self.words, self.key = kind
        self.type_index = type_index
        self.rank = int(1000 * kind.ending.turn) + type_index  # after SimPy's own, at 0 and 1
        self.draw, self.can_end = draw, can_end
        self.speed = 1.0
        self.clocks: dict[Clock, None] = {}  # a set that keeps its order

    def start(self, owner: Any = None) -> "Clock":
        """Draw a duration and start a clock. A process yields the clock to wait for its end."""
        return Clock(self, self.draw(), owner)

    def set_speed(self, speed: float) -> None:
        """Go on at another speed. At 0 the clocks are paused, and keep what is left."""
        self.speed = speed
        calendar, clocks = self.calendar, self.clocks
        if len(clocks) > 1:
            calendar.allow_moving(len(clocks))
        for clock in clocks:
            calendar.book(clock, calendar.cancel(clock))

    def restart(self) -> None:
        """Throw away the work done on every clock, and draw its duration afresh."""
        self.calendar.allow_moving(len(self.clocks))
        for clock in self.clocks:
            clock.switch(self, self.draw())


class Clock(simpy.Event):
    """A duration under way."""

    _ok, _value = True, None
    ticket: int | None  # None while it is paused, or will never end
    due: float  # when it will end, while it has a ticket
    speed: float
    work: float  # what is left, while it has none
    place: int  # where it is among the clocks of a user's event

    def __init__(self, timer: Timer, work: float, owner: Any) -> None:
        self.env, self.callbacks = timer.calendar, []
        self.timer, self.owner = timer, owner
        timer.clocks[self] = None
        timer.calendar.book(self, work)

    def switch(self, timer: Timer, work: float) -> float:
        """Time other work instead, for the same waiting process. Return what was left."""
        left = timer.calendar.cancel(self)
        if timer is not self.timer:
            del self.timer.clocks[self]
            self.timer, timer.clocks[self] = timer, None
        timer.calendar.book(self, work)
        return left

    def discard(self) -> None:
        """It will never end. What it had left stays in `work`."""
        self.work = self.timer.calendar.cancel(self)
        del self.timer.clocks[self]
