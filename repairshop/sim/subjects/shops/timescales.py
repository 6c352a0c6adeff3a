"""How long things take in a shop: the times that output analysis has to respect."""

import math
from functools import cached_property

import numpy as np

from repairshop.model.calendar.shifts import Calendar
from repairshop.model.laws import Law
from repairshop.model.shop import Shop, changing_calendar
from repairshop.sim.conventions.clock_traits import (
    ClockTraits,
    clock_traits,
    reads_the_shift,
    start_of,
)
from repairshop.sim.conventions.firing_order import SAME_INSTANT, can_tie
from repairshop.sim.conventions.spread import Tail, tail_of, variation
from repairshop.sim.statistics.probes import Probes
from repairshop.sim.statistics.ranges import boxes
from repairshop.sim.statistics.tally import OFTEN, Tally
from repairshop.sim.subjects.shops.ageing import lives_to_forget, starts_worn
from repairshop.sim.subjects.shops.excursions import Excursions


class Timescales:
    """Those of a shop, given what some runs have `seen`."""

    def __init__(self, shop: Shop, seen: Tally) -> None:
        self.shop, self.seen, self.clocks = shop, seen, clock_traits(shop)
        self.rules = Excursions(shop, seen) if shop.has_rules and seen.time else None
        self.failure_rate = seen.mean("failure_rate") if shop.machines else 0.0
        self.calendar = changing_calendar(shop)

    @cached_property
    def usual(self) -> float:
        """About how long a disturbance lasts: a machine's time down, or a variable's way back."""
        return max(self._mending, self._way_back(seldom=False))

    @cached_property
    def rare(self) -> float:
        """The longest mean of the disturbances seldom or never seen; 0 if there is none."""
        between_failures = 1 / self.failure_rate if self.failure_rate else 0.0
        times = [
            clock.awaits * between_failures + self._duration(clock)
            for clock in self.clocks
            if clock.disturbs and clock.most and self.seen.ended[clock.source] < OFTEN
        ]
        times += [self._duration(clock) for clock in self.clocks if self._seldom_held_up(clock)]
        times += map(self._unseen_tail, self.clocks)
        if self.rules:
            rounds = math.ceil(
                self.rules.most_struck / (self.shop.repair.crew or self.shop.size or 1)
            )
            times += [self._way_back(seldom=True), rounds * self._mending]
        return max(times, default=0.0)

    @property
    def wearing(self) -> float:
        """The longest that something new takes to wear out, where newness matters.

        The ages at the start are soon forgotten by an exponential life, but by another
        law only after its clock has run for a few means, and some clocks seldom run.
        """
        times = [0.0]
        for clock in self.clocks:
            if clock.wears and clock.law.constant_rate is None and (pace := self._pace(clock)):
                lives = lives_to_forget(clock.law, in_step=clock.in_step and not starts_worn(clock))
                times.append(clock.law.mean / pace * lives)
        return max(times)

    @property
    def can_fail(self) -> bool:
        """Whether the user's rules leave any way for a machine to fail, from the states seen."""
        assert self.rules
        lives = (c for c in self.clocks if c.fails and c.most and c.law.mean < math.inf)
        return (
            self.failure_rate > 0
            or any(case.fail for event in self.rules.live for case in event.cases)
            or any(self.rules.far.factor(clock.factors).any() for clock in lives)
        )

    @property
    def is_at_rest(self) -> bool:
        """Whether nothing happened under the user's rules, and nothing ever will."""
        if not self.rules or self.seen.events or self.rules.live or self.can_fail:
            return False
        return not any(c.wears and not (c.fails or c.number or c.load) for c in self.clocks)

    @cached_property
    def _mending(self) -> float:
        down = self.seen.mean("down_time") if self.shop.machines else 0.0
        repairs = [clock for clock in self.clocks if clock.mends]
        return max([down, *map(self._duration, repairs), *map(self._put_off, repairs)])

    def _unseen_tail(self, clock: ClockTraits) -> float:
        """The length of a heavy law's longest durations, until many of those have been drawn."""
        tail = tail_of(clock.law)
        if tail == Tail() or clock.fails or self.seen.ended[clock.source] >= OFTEN * tail.rarity:
            return 0.0
        return self._duration(clock) * tail.length * clock.law.mean / _length(clock.law)

    def _seldom_held_up(self, clock: ClockTraits) -> bool:
        """Whether the end of a shift has caught few of these repairs, however many were seen."""
        if not (self.calendar and clock.mends and clock.most and clock.off_shift < 1):
            return False
        work = self.seen.ended[clock.source] * _length(clock.law)
        busy = min(self.seen.time, work / self._mean_speed(clock.off_shift))
        return busy * len(self.calendar.changes) / 2 / self.calendar.period < OFTEN

    def _put_off(self, repair: ClockTraits) -> float:
        """The mean time down of a type that gives way, which can be far above that of the shop."""
        (_, i), repairs = repair.source, self.seen.ended[repair.source]
        if self.shop.repair.order != "preemptive" or not (i and repairs):
            return 0.0
        return self.seen.totals[f"failed_{self.shop.machines[i].name}"] / repairs

    def _way_back(self, *, seldom: bool) -> float:
        """Of a variable. If some event's clocks heed the shift, it may have to wait for that."""
        time = self.rules.longest(seldom=seldom) if self.rules else 0.0
        guards = [rule for c in self.clocks if c.number for rule in (*c.number, *c.factors)]
        return self._in_shifts(time, 0.0) if reads_the_shift(self.shop, guards) else time

    def _in_shifts(self, work: float, off_speed: float) -> float:
        """About the longest that some work takes, if it is slower off shift."""
        if not (self.calendar and work) or off_speed == 1:
            return work
        time = work / self._mean_speed(off_speed) + (1 - off_speed) * _longest_break(self.calendar)
        return min(time, work / off_speed) if off_speed else time

    def _mean_speed(self, off_speed: float) -> float:
        return 1 - (1 - off_speed) * self.calendar.off_share if self.calendar else 1.0

    def _duration(self, clock: ClockTraits) -> float:
        """At the slowest speed above 0, and with the time off shift."""
        factors = self.rules.near.factor(clock.factors) if self.rules else np.ones(1)
        slowest = factors[factors > 0].min() if factors.any() else 1.0
        stops = not factors.all() and reads_the_shift(self.shop, clock.factors)
        work = _length(clock.law) / clock.slowest / float(slowest)
        return self._in_shifts(work, 0.0 if stops else clock.off_shift)

    def _pace(self, clock: ClockTraits) -> float:
        """The mean speed of one such clock; 0 for an event that has none most of the time."""
        share = min(1, self.seen.mean(clock.load) / max(clock.most, 1)) if clock.load else 1.0
        share *= self._mean_speed(clock.off_shift)
        if not self.rules:
            return share
        typical = self.rules.typical
        there = typical.count(*clock.number) > 0 if clock.number else np.full(typical.size, True)
        if there.mean() < 0.5:
            return 0.0
        return share * float(typical.factor(clock.factors)[there].mean())


def shortest_time(shop: Shop) -> float:
    """The mean of the quickest clock near the start, or 1 if no clock ever ends."""
    clocks = clock_traits(shop)
    means = [law.mean for _, law in shop.laws() if law.mean < math.inf]
    if sped := [clock for clock in clocks if clock.factors and clock.law.mean < math.inf]:
        near = Probes.scattered(boxes(shop, {m: (x, x) for m, x in start_of(shop).items()})[0])
        means += [c.law.mean / max(1, float(near.factor(c.factors).max())) for c in sped]
    return min(means, default=1.0) / max((c.fastest for c in clocks if c.mends), default=1)


def longest_horizon(shop: Shop, shortest: float) -> float:
    """Beyond this time, floating point no longer tells the quickest clock's end from its start."""
    longest = min(shortest * (1e-3 / SAME_INSTANT if can_tie(shop) else 1e14), 1e300)
    if calendar := changing_calendar(shop):
        return min(longest, min(x.length for x in calendar.stretches) * 1e-3 / SAME_INSTANT)
    return longest


def _longest_break(calendar: Calendar) -> float:
    """One may pass the end of the period."""
    breaks = [stretch.length * stretch.off for stretch in calendar.stretches]
    return max(*breaks, breaks[0] + breaks[-1])


def _length(law: Law) -> float:
    """The mean; or for a wide law, the mean of what is left of it at a random moment."""
    return law.mean * max(1, (1 + variation(law) ** 2) / 2) if law.mean < math.inf else 0.0
