"""Machines that start new together and have regular lives stay in step, for very many lives.

That start is far from the steady state, and no affordable warm-up removes it. So a steady-state
run starts such machines at random ages, wherever chance would scatter their ages in the end.
The same goes for the clocks of a user's event.
"""

import math
from collections.abc import Iterable

from repairshop.model.laws import Law
from repairshop.model.shop import Shop, changing_calendar
from repairshop.sim.conventions.clock_traits import ClockTraits, clock_traits
from repairshop.sim.conventions.spread import tail_of, variation
from repairshop.sim.conventions.streams import Streams


def starts_worn(clock: ClockTraits) -> bool:
    """Whether such clocks are regular, and yet sure to drift out of step.

    If they need not drift, the long run depends on the start, which has to be the model's own.
    """
    return clock.drifts and variation(clock.law) < 1


def steady_streams(shop: Shop, seed: int, run: tuple[int, ...]) -> Streams:
    """The streams of a steady-state run, in which the times drawn at time 0 may be partly used."""
    worn = (clock for clock in clock_traits(shop) if starts_worn(clock))
    return Streams(seed, run, {clock.source: clock.at_start for clock in worn})


def keeps_time(clock: ClockTraits) -> bool:
    """Whether a clock is so regular, and so alike in all runs, that it may act as a calendar."""
    return not starts_worn(clock) and variation(clock.law) < 0.5


def may_lock_to_shifts(shop: Shop, clocks: Iterable[ClockTraits]) -> bool:
    """Whether regular lives or uptimes may fall into a cycle that is several periods long."""
    return bool(changing_calendar(shop)) and any(c.wears and keeps_time(c) for c in clocks)


def lives_to_forget(law: Law, *, in_step: bool) -> float:
    """For how many means a renewal process remembers its start.

    A wide law takes about cv^2 of them, or as many as its longest durations last. Processes
    `in_step` keep it for 1 / (2 pi^2 cv^2), the time in which the first harmonic of their renewal
    density decays.
    """
    cv = variation(law)
    return max(tail_of(law).length, cv**2, 1 / (2 * math.pi**2 * cv**2) if in_step and cv else 0)


def recurrences(clocks: Iterable[ClockTraits], episode: float, window: float) -> float:
    """How often a coincidence of two failures may repeat in one run, because lives are regular.

    The gap between them is a random walk with one step per life, which in n steps of size sigma
    is within `episode` of 0 about episode * sqrt(n) / sigma times.
    """
    most = 1.0
    for clock in clocks:
        if clock.wears and clock.in_step and clock.most and starts_worn(clock):
            life, gap = clock.law, clock.gap
            sigma = life.mean * variation(life)
            if gap:
                sigma = math.hypot(sigma, gap.mean * variation(gap))
            lives = window / life.mean
            if sigma:  # once the walk has spread over a whole life, it has forgotten
                lives = min(lives, episode / sigma * min(math.sqrt(lives), life.mean / sigma / 4))
            most = max(most, lives)
    return most
