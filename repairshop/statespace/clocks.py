"""The first half of the rules: which clocks a state has, how many, and how fast they run."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from repairshop.model.expressions import Floats
from repairshop.model.laws import Law
from repairshop.model.shop import Shop
from repairshop.statespace.orders import Ints
from repairshop.statespace.states import Flags, States, roles, total


class Timer(Enum):
    """What a clock times. Clocks that end at the same instant fire in this order."""

    REBOOT = auto()
    RECOVERY = auto()
    VACATION = auto()
    STARTUP = auto()
    REPAIR = auto()
    RETRIAL = auto()
    UPTIME = auto()
    STANDBY_LIFE = auto()
    LIFE = auto()


LIVES = (Timer.STANDBY_LIFE, Timer.LIFE)


class ClockName(NamedTuple):
    """What tells the clocks of a shop apart."""

    kind: Timer
    machine_type: int


@dataclass(frozen=True, eq=False)
class Clock:
    """The clocks of one kind and one machine type, in each of many states.

    A clock that ends is gone, and any more that the next state counts are newly drawn. Lives are
    the exception: they are counted by present role, and a machine that changes role keeps both.
    """

    kind: Timer
    key: str
    """Where a model file gives the law."""
    law: Law
    count: Ints | Flags
    """How many there are, paused ones included."""
    speed: Floats | Flags | float = 1.0
    machine_type: int = 0
    """The type that it belongs to; 0 for a clock of the whole station."""

    @property
    def name(self) -> ClockName:
        return ClockName(self.kind, self.machine_type)

    @property
    def endless(self) -> bool:
        """Whether the law is "never"."""
        return self.law.constant_rate == 0

    @property
    def running(self) -> Flags:
        """The states in which at least one exists and is not paused."""
        return np.logical_and(self.count, self.speed)


def clocks(shop: Shop, states: States) -> list[Clock]:
    """Every clock, in firing order. The list depends on the shop alone; a count may be 0."""
    others = [
        *_recovery(shop, states),
        *_vacation(shop, states),
        *_startup(shop, states),
        *_repairs(shop, states),
        *_retrials(shop, states),
        *_uptime(shop, states),
        *_lives(shop, states),
    ]
    if not shop.coverage:
        return others
    # A reboot pauses every other clock.
    rebooting = states.rebooting
    return [
        Clock(Timer.REBOOT, "coverage.reboot", shop.coverage.reboot, rebooting),
        *(replace(clock, speed=np.where(rebooting, 0.0, clock.speed)) for clock in others),
    ]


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
    return speed


def _recovery(shop: Shop, states: States) -> Iterator[Clock]:
    """Once started, a recovery runs to its end."""
    if breakdown := shop.breakdown:
        speed = np.where(states.closed, shop.f_policy.recovery_speed, 1.0) if shop.f_policy else 1.0
        yield Clock(
            Timer.RECOVERY, "breakdown.recovery", breakdown.recovery, states.recovering, speed
        )


def _vacation(shop: Shop, states: States) -> Iterator[Clock]:
    if shop.vacation:
        yield Clock(Timer.VACATION, "vacation.duration", shop.vacation.duration, states.on_vacation)


def _startup(shop: Shop, states: States) -> Iterator[Clock]:
    """Drawn when admission closes, it runs while the backlog is low and the station unbroken."""
    if policy := shop.f_policy:
        runs = (states.backlog <= policy.reopen_at) & ~states.broken
        yield Clock(Timer.STARTUP, "f_policy.startup", policy.startup, states.closed, runs)


def _repairs(shop: Shop, states: States) -> Iterator[Clock]:
    """Each repair under way runs at the crew's speed."""
    speed = crew_speed(shop, states)
    for i, machines in enumerate(shop.machines):
        if law := shop.repair_time(i):
            key = f"machines[{i + 1}].repair" if machines.repair else "repair.time"
            yield Clock(Timer.REPAIR, key, law, states.in_repair[i], speed, i)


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
        yield Clock(Timer.RETRIAL, "retrial.time", retrial.time, count, machine_type=i)


def _uptime(shop: Shop, states: States) -> Iterator[Clock]:
    """It runs during repairs, or always with `while_idle`; never while dormant or on vacation."""
    if breakdown := shop.breakdown:
        in_use = (total(states.in_repair) > 0) | breakdown.while_idle
        runs = in_use & ~states.dormant & ~states.on_vacation
        speed = np.where(states.closed, shop.f_policy.uptime_speed, 1.0) if shop.f_policy else 1.0
        speed = np.where(runs, speed, 0.0)
        yield Clock(Timer.UPTIME, "breakdown.uptime", breakdown.uptime, ~states.broken, speed)


def _lives(shop: Shop, states: States) -> Iterator[Clock]:
    """A working machine wears in its present role, unless admission is closed."""
    operating, standby = roles(shop, states)
    runs = ~states.closed
    for i, machines in enumerate(shop.machines):
        if law := machines.standby_life:
            key = f"machines[{i + 1}].standby_life"
            yield Clock(Timer.STANDBY_LIFE, key, law, standby[i], runs, i)
    for i, machines in enumerate(shop.machines):
        yield Clock(Timer.LIFE, f"machines[{i + 1}].life", machines.life, operating[i], runs, i)
