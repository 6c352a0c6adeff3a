"""The first half of the rules: which clocks a state has, how many, and how fast they run."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from repairshop.model.calendar.shifts import Calendar
from repairshop.model.expressions import Floats
from repairshop.model.laws import Deterministic, Exponential, Law
from repairshop.model.rules.rule import Rule
from repairshop.model.shop import Shop, changing_calendar
from repairshop.statespace.orders import Ints
from repairshop.statespace.readings import read
from repairshop.statespace.states import Flags, States, roles, total


class Timer(IntEnum):
    """What a clock times. Clocks that end at the same instant fire in this order."""

    REBOOT = auto()
    SHIFT = auto()
    RECOVERY = auto()
    VACATION = auto()
    STARTUP = auto()
    REPAIR = auto()
    RETRIAL = auto()
    UPTIME = auto()
    STANDBY_LIFE = auto()
    LIFE = auto()
    EVENT = auto()


LIVES = (Timer.STANDBY_LIFE, Timer.LIFE)


NEVER = Exponential(rate=0)


class ClockName(NamedTuple):
    """What tells the clocks of a shop apart. Names sort in the order in which tied clocks fire."""

    kind: Timer
    which: int = 0
    """The type of machine, or the position of the event in the file; 0 for the station."""

    @property
    def partner(self) -> "ClockName | None":
        """For a life, that of the same machines in their other role."""
        if self.kind not in LIVES:
            return None
        return ClockName(LIVES[1 - LIVES.index(self.kind)], self.which)


@dataclass(frozen=True, eq=False)
class Clock:
    """Some like clocks, in each of many states. Below the rules, this is all that is known of them.

    A clock that ends is gone, and any more that the next state counts are newly drawn. Lives are
    counted by present role, and a machine that changes role keeps both: it passes to the `partner`.
    """

    name: ClockName
    key: str
    """Where a model file gives the law. It is empty for the life of a cold standby."""
    law: Law
    count: Ints | Flags
    """How many there are, paused ones included."""
    speed: Floats | Flags | float = 1.0
    event: str = ""
    """The user's name for them, if they are an event's."""
    factors: tuple[Rule, ...] = ()
    """The user's rules among the factors of `speed`."""
    calendar: Calendar | None = None
    """If given, the one clock ends at each of its changes, and `law` has only the mean gap."""

    @property
    def label(self) -> str:
        return self.event or self.name.kind.name.lower().replace("_", " ")

    @property
    def partner(self) -> ClockName | None:
        return self.name.partner

    @property
    def serves(self) -> bool:
        """Whether they time the crew's work."""
        return self.name.kind is Timer.REPAIR

    @property
    def endless(self) -> bool:
        """Whether the law is "never"."""
        return self.law.constant_rate == 0

    @property
    def running(self) -> Flags:
        """The states in which at least one exists and is not paused."""
        return np.logical_and(self.count, self.speed)

    @property
    def can_end(self) -> Flags:
        return np.zeros(len(self.count), bool) if self.endless else self.running


def clocks(shop: Shop, states: States, live: Flags | bool = True) -> list[Clock]:
    """Every clock, in firing order. The list depends on the shop alone; a count may be 0.

    The user's rules are read only in the `live` states. In any other, what they govern is 0.
    """
    found = [
        *_recovery(shop, states),
        *_vacation(shop, states),
        *_startup(shop, states),
        *_repairs(shop, states),
        *_retrials(shop, states),
        *_uptime(shop, states),
        *_lives(shop, states),
        *_events(shop, states, live),
    ]
    if shop.coverage:  # a reboot pauses every other clock
        rebooting = states.rebooting
        found = [
            Clock(ClockName(Timer.REBOOT), "coverage.reboot", shop.coverage.reboot, rebooting),
            *(replace(clock, speed=np.where(rebooting, 0.0, clock.speed)) for clock in found),
        ]
    if calendar := changing_calendar(shop):  # but nothing pauses the calendar
        gap = Deterministic(mean=calendar.period / len(calendar.changes))
        one = np.ones(len(states), bool)
        shift = Clock(ClockName(Timer.SHIFT), "shifts", gap, one, calendar=calendar)
        found.insert(bool(shop.coverage), shift)
    return [_paced(shop, states, live, clock) for clock in found] if shop.has_rules else found


def _paced(shop: Shop, states: States, live: Flags | bool, clock: Clock) -> Clock:
    """With the user's factors in its speed, which are needed only where it can end without them."""
    kind, which = clock.name
    factors = clock.factors or shop.rules.speeds(kind.name.lower(), which)
    speed = clock.speed
    for rule in factors:
        if rule.constant != 1:
            speed = speed * read(rule, shop, states, live & clock.can_end)
    return replace(clock, speed=speed, factors=factors)


def crew_speed(shop: Shop, states: States) -> Floats:
    """The product of the speeds of the modes in force."""
    speed = np.ones(len(states))
    if shop.rush:
        speed[states.backlog > shop.rush.above] *= shop.rush.speed
    if shop.breakdown:
        speed[states.broken] *= shop.breakdown.speed
    if shop.vacation:
        speed[states.on_vacation] *= shop.vacation.speed
    if shop.f_policy:
        speed[states.closed] *= shop.f_policy.speed
    if shop.shifts:
        speed[states.off_shift] *= shop.shifts.speed
    return speed


def _recovery(shop: Shop, states: States) -> Iterator[Clock]:
    """Once started, a recovery runs to its end."""
    if breakdown := shop.breakdown:
        speed = np.where(states.closed, shop.f_policy.recovery_speed, 1.0) if shop.f_policy else 1.0
        name = ClockName(Timer.RECOVERY)
        yield Clock(name, "breakdown.recovery", breakdown.recovery, states.recovering, speed)


def _vacation(shop: Shop, states: States) -> Iterator[Clock]:
    if shop.vacation:
        name = ClockName(Timer.VACATION)
        yield Clock(name, "vacation.duration", shop.vacation.duration, states.on_vacation)


def _startup(shop: Shop, states: States) -> Iterator[Clock]:
    """Drawn when admission closes, it runs while the backlog is low and the station unbroken."""
    if policy := shop.f_policy:
        runs = (states.backlog <= policy.reopen_at) & ~states.broken
        yield Clock(
            ClockName(Timer.STARTUP), "f_policy.startup", policy.startup, states.closed, runs
        )


def _repairs(shop: Shop, states: States) -> Iterator[Clock]:
    """Each repair under way runs at the crew's speed."""
    speed = crew_speed(shop, states)
    for i, machines in enumerate(shop.machines):
        if law := shop.repair_time(i):
            key = f"machines[{i + 1}].repair" if machines.repair else "repair.time"
            yield Clock(ClockName(Timer.REPAIR, i), key, law, states.in_repair[i], speed)


def _retrials(shop: Shop, states: States) -> Iterator[Clock]:
    """The discipline says which machines in the orbit have a clock."""
    if not (retrial := shop.retrial):
        return
    callers: Ints | Flags
    if retrial.discipline == "each":
        callers = states.waiting
    elif states.orders:
        callers = states.orders.oldest(states.order) == np.arange(len(shop.machines))[:, None]
    else:  # the oldest of each type, or of the only type that ever waits
        callers = states.waiting > 0
    for i, count in enumerate(callers):
        yield Clock(ClockName(Timer.RETRIAL, i), "retrial.time", retrial.time, count)


def _uptime(shop: Shop, states: States) -> Iterator[Clock]:
    """It runs during repairs, or always with `while_idle`; never dormant, away or off shift."""
    if breakdown := shop.breakdown:
        in_use = (total(states.in_repair) > 0) | breakdown.while_idle
        runs = in_use & ~states.dormant & ~states.on_vacation & ~states.off_shift
        speed = np.where(states.closed, shop.f_policy.uptime_speed, 1.0) if shop.f_policy else 1.0
        speed = np.where(runs, speed, 0.0)
        name = ClockName(Timer.UPTIME)
        yield Clock(name, "breakdown.uptime", breakdown.uptime, ~states.broken, speed)


def _lives(shop: Shop, states: States) -> Iterator[Clock]:
    """A working machine wears in its present role, unless admission is closed."""
    operating, standby = roles(shop, states)
    runs = ~states.closed
    for i, machines in enumerate(shop.machines):
        law = machines.standby_life
        key = f"machines[{i + 1}].standby_life" if law else ""
        yield Clock(ClockName(Timer.STANDBY_LIFE, i), key, law or NEVER, standby[i], runs)
    for i, machines in enumerate(shop.machines):
        key = f"machines[{i + 1}].life"
        yield Clock(ClockName(Timer.LIFE, i), key, machines.life, operating[i], runs)


def _events(shop: Shop, states: States, live: Flags | bool) -> Iterator[Clock]:
    """An event has its `clocks` while `when` holds. In a reboot it has those that it had before."""
    if not shop.events:
        return
    off_shift = states.off_shift ^ states.shift_changed
    settled = replace(states, in_reboot=np.zeros_like(states.in_reboot), off_shift=off_shift)
    for i, event in enumerate(shop.rules.events):
        if event.law:
            count = holds = read(event.when, shop, settled, live)
            if event.clocks.constant != 1:
                count = read(event.clocks, shop, settled, holds).astype(np.int32)
            name, key = ClockName(Timer.EVENT, i), f"{event.key}.time"
            yield Clock(name, key, event.law, count, event=event.name, factors=(event.speed,))
