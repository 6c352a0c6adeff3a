"""Following failed machines or outages through a run, from the trail that the kernel leaves."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.random import Generator

from repairshop.model.expressions import Floats
from repairshop.model.measures.tails import WAIT_TIME, RandomTime
from repairshop.sim.compiled import replay
from repairshop.sim.compiled.layout import Layout
from repairshop.sim.compiled.replay import (
    BEGUN,
    ENDED,
    FIRST,
    FOUND,
    LINE,
    OPEN,
    RANDOM,
    REBOOT,
    REPAIR,
    SPOTS,
    WORK,
    Array,
)
from repairshop.statespace.clocks import ClockName, Timer
from repairshop.statespace.effects.journal import Way

_ROUTES = {
    Way.REBOOT: (WORK, REBOOT, FIRST),
    Way.REBOOTED: (REBOOT, LINE, FIRST),
    Way.JOIN: (WORK, LINE, FIRST),
    Way.ACCEPTED: (WORK, REPAIR, FIRST),
    Way.START: (LINE, REPAIR, FIRST),
    Way.CALLER: (LINE, REPAIR, ENDED),
    Way.REPAIRED: (REPAIR, WORK, ENDED),
    Way.GIVE_WAY: (REPAIR, LINE, RANDOM),
    Way.RENEW_WAITING: (LINE, WORK, RANDOM),
    Way.RENEW_IN_REPAIR: (REPAIR, WORK, RANDOM),
}
_RETURNS = frozenset(way for way, (_, target, _) in _ROUTES.items() if target == WORK)
_EXITS = {spot: frozenset(w for w, route in _ROUTES.items() if route[0] == spot) for spot in SPOTS}


class Follower(ABC):
    """It reads the trail of one run from time 0, and gives a ticket to each time that counts."""

    marked: tuple[int, ...] = ()
    """The timed clocks of which it must know which instance ends or is dropped."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._counts, self._found = np.zeros(BEGUN + 1, np.int64), np.empty(0)

    @property
    def is_waiting(self) -> bool:
        """Whether some of the times that count are not over."""
        return bool(self._counts[OPEN])

    @property
    def times(self) -> Floats:
        """In the order in which they began."""
        return self._found[: self._counts[FOUND]].copy()

    def read(self, stays: Array, losses: Array, *, counting: bool) -> int:
        """Returns how many stays it needed: all, unless the last time that counts ends in them."""
        if counting:
            self._counts[BEGUN] = 1
            if (needed := self._counts[FOUND] + self._most_begun(stays)) > len(self._found):
                self._found, found = np.empty(2 * needed), self._found[: self._counts[FOUND]]
                self._found[: len(found)] = found
        return self._read(stays, losses, counting) if len(stays) else 0

    @abstractmethod
    def give_up(self, state: int | None) -> None:
        """Close the times that nothing after this state can end. None is the end of all events."""

    @abstractmethod
    def _most_begun(self, stays: Array) -> int: ...

    @abstractmethod
    def _read(self, stays: Array, losses: Array, counting: bool) -> int: ...


class Outages(Follower):
    """A run that starts down has no outage that begins then, as in `outage_rate`."""

    _was_up = False

    def give_up(self, state: int | None) -> None:
        if self.is_waiting and (state is None or not self._layout.may_come_up[state]):
            self._found[self._counts[FOUND] - 1], self._counts[OPEN] = math.inf, 0

    def _most_begun(self, stays: Array) -> int:
        return len(stays) // 2 + 1

    def _read(self, stays: Array, losses: Array, counting: bool) -> int:
        up = self._layout.table.up
        was_up, self._was_up = self._was_up, bool(up[stays["state"][-1]])
        return replay.follow_outages(stays, up, was_up, counting, self._counts, self._found)


class Machines(Follower):
    """It needs a layout with a journal. `rng` picks among machines that no clock tells apart."""

    def __init__(self, layout: Layout, of: RandomTime, rng: Generator) -> None:
        super().__init__(layout)
        self._rng, self._types, self._started = rng, of.types, False
        only_waits = of.kind == WAIT_TIME
        steps, first = _steps(layout, only_waits)
        failures = np.append(0, np.cumsum(steps["number"] * steps["fails"]))
        self._failures = np.append(np.diff(failures[first]), 0)  # by kind; the last is no move
        self._pool = (layout.most_failed + self._failures.max()).tolist()
        """Of each type, as many machines as can be out of work in the middle of a move."""
        places, place_of = _places(layout, of.types)
        self.marked = tuple(np.flatnonzero(place_of >= 0).tolist())
        shape = len(places), 1 << max(self._pool).bit_length()
        machines = np.zeros(sum(self._pool), replay.MACHINE)
        machines["ticket"] = -1
        self._floor = replay.Floor(
            steps=steps,
            first=first,
            place_of=place_of,
            places=places,
            rings=np.zeros(shape, np.int64),
            buckets=np.full(shape, -1, np.int64),
            machines=machines,
            now=np.zeros(2),
            only_waits=only_waits,
        )

    def give_up(self, state: int | None) -> None:
        """A machine that stays in repair for ever has done its waiting."""
        floor, layout = self._floor, self._layout
        tickets = floor.machines["ticket"]
        for machine_type in self._types:
            for spot in REBOOT, LINE, REPAIR:
                p = _place(machine_type, spot)
                slots = floor.places["front"][p] + np.arange(floor.places["size"][p])
                there = floor.rings[p].take(slots, mode="wrap")
                there = there[tickets[there] >= 0]
                needs = [_EXITS[spot]] if floor.only_waits else [_EXITS[spot], _RETURNS]
                if there.size and (
                    state is None or not all(layout.may_go(machine_type, x)[state] for x in needs)
                ):
                    waited = floor.only_waits and spot == REPAIR
                    times = floor.machines["time"][there] if waited else math.inf
                    self._found[tickets[there]], tickets[there] = times, -1
                    self._counts[OPEN] -= there.size

    def _most_begun(self, stays: Array) -> int:
        return int(self._failures.take(stays["kind"]).sum())

    def _read(self, stays: Array, losses: Array, counting: bool) -> int:
        if not self._started:
            self._start(stays["state"][0])
        wanted = self._layout.table.wanted
        return replay.follow_machines(
            self._floor, stays, losses, wanted, self._rng, counting, self._counts, self._found
        )

    def _start(self, state: int) -> None:
        """The machines that are failed at time 0 take their places, but are no failures."""
        floor, states, taken = self._floor, self._layout.space.states, 0
        for machine_type, pool in enumerate(self._pool):
            counts = states.in_reboot, states.waiting, states.in_repair
            failed = [int(count[machine_type, state]) for count in counts]
            for spot, size in zip(SPOTS, [pool - sum(failed), *failed], strict=True):
                p = _place(machine_type, spot)
                floor.places["size"][p], floor.rings[p, :size] = size, taken + np.arange(size)
                floor.machines["slot"][taken : taken + size] = np.arange(size)
                taken += size
        self._started = True


def _place(machine_type: int, spot: int) -> int:
    return len(SPOTS) * machine_type + spot


def _steps(layout: Layout, only_waits: bool) -> tuple[Array, Array]:
    """`steps` and `first` of a floor. A wait is over at the start, unless it can be interrupted."""
    final = only_waits and layout.model.shop.repair.order != "preemptive"
    rows = []
    for page in layout.pages:
        for way, machine_type, number, timed in page:
            source, target, which = _ROUTES[way]
            places = _place(machine_type, source), _place(machine_type, target)
            ends = target == WORK or (final and target == REPAIR)
            flags = source == WORK, source != REPAIR, way is Way.GIVE_WAY, ends
            rows.append((*places, which, number, max(timed, 0), *flags))
    return np.array(rows, replay.STEP), np.cumsum([0, *map(len, layout.pages)])


def _places(layout: Layout, types: tuple[int, ...]) -> tuple[Array, Array]:
    """`places` and `place_of` of a floor. Any of several exponential clocks is as likely to end."""
    shop = layout.model.shop
    places = np.zeros(len(SPOTS) * len(shop.machines), replay.PLACE)
    places["clock"], place_of = -1, np.full(len(layout.laws), -1, np.int64)
    each = bool(shop.retrial and shop.retrial.discipline == "each")
    for machine_type in range(len(shop.machines)):
        for spot, timer in (LINE, Timer.RETRIAL), (REPAIR, Timer.REPAIR):
            p, name = _place(machine_type, spot), ClockName(timer, machine_type)
            if name in layout.laws and layout.laws[name].constant_rate is None:
                places["clock"][p] = c = list(layout.laws).index(name)
                place_of[c] = p
            else:
                places["loose"][p] = spot == REPAIR or each
    places["counts"] = np.isin(np.arange(len(places)) // len(SPOTS), types)
    return places, place_of
