"""A shop as the subject of a study, whichever engine runs it."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial

from repairshop.model.expressions import names_in
from repairshop.model.measures.built_in import Kind
from repairshop.model.measures.tails import OF_MACHINES, RandomTime
from repairshop.model.model import Model, instant_formulas, instant_measures
from repairshop.model.shop import changing_calendar
from repairshop.sim.conventions.clock_traits import (
    clock_traits,
    failures_at_once,
    start_of,
)
from repairshop.sim.conventions.firing_order import Ending, can_tie
from repairshop.sim.conventions.spread import lacks_variance
from repairshop.sim.conventions.streams import SCOUT
from repairshop.sim.rare.pilot import Wear
from repairshop.sim.statistics.probes import Box
from repairshop.sim.statistics.ranges import Range, ranges
from repairshop.sim.statistics.tally import OFTEN, Tally
from repairshop.sim.subjects.base import SCOUTED, Extreme, Growth, Observer, Pace, RunName, Subject
from repairshop.sim.subjects.shops.ageing import keeps_time, lives_to_forget, may_lock_to_shifts
from repairshop.sim.subjects.shops.prospects import may_return
from repairshop.sim.subjects.shops.rules_sample import RulesSample
from repairshop.sim.subjects.shops.shop_sample import ShopSample
from repairshop.sim.subjects.shops.timescales import Timescales, longest_horizon, shortest_time
from repairshop.text import listing

_FIRINGS = 10  # of each event that is always under way, in a run that scouts
_PERIODS = 4  # of the shifts, in such a run


class ShopSubject(Subject):
    model: Model
    can_be_steered = True

    def __init__(self, model: Model) -> None:
        self.model, self.shop = model, (shop := model.shop)
        self.kinds, self.instant_kinds = model.measures, instant_measures(model)
        self.formulas = model.formulas
        if model.formulas:
            self.instant_formulas = partial(instant_formulas, model)
        clocks = clock_traits(shop)
        self.size = max(1, shop.size + sum(clock.at_start for clock in clocks if clock.number))
        # Even exponential events can keep time, by counting many steps or many failures.
        self.periodic = bool(shop.events) or (shop.has_rules and any(map(keeps_time, clocks)))
        self.periodic |= may_lock_to_shifts(shop, clocks)
        self.calendar, self.burst = changing_calendar(shop), failures_at_once(shop)
        self.can_tie = can_tie(shop) or bool(self.calendar)
        self._period = self.calendar.period if self.calendar else 0.0
        self.notes = (*self.notes, *shop.rules.notes)
        if wild := [key for key, law in shop.laws() if lacks_variance(law)]:
            self.tail_warnings = (
                f"The variance of {listing(wild)} is infinite. Rare and very long durations can "
                "then decide a mean, so its interval may be too narrow.",
            )
        self._shortest = shortest_time(shop)
        self.longest_horizon = longest_horizon(shop, self._shortest)

    def ranges(self, seen: Box) -> dict[str, Range]:
        """Other runs from time 0 may have gone another way, but on the same calendar."""
        ends = {name: (*seen[name], value) for name, value in self.shop.variables.items()}
        seen = seen | {name: (min(x), max(x)) for name, x in ends.items()}
        is_flag = self.kinds.get("off_shift") is Kind.SHARE
        return ranges(self.model, seen, known={"off_shift": seen["off_shift"]} if is_flag else {})

    def rules_out(self, of: RandomTime) -> bool:
        shop = self.shop
        if of.kind in OF_MACHINES:
            return not any(self._may_fail(i) and may_return(shop, i) for i in of.types)
        if shop.up is not None:
            return False
        if any(map(self._may_fail, range(len(shop.machines)))):
            return not (shop.needed or shop.coverage)
        return sum(x.count - x.failed_at_start for x in shop.machines) >= shop.needed

    def _may_fail(self, i: int) -> bool:
        shop, machines = self.shop, self.shop.machines[i]
        wears = any(law and law.mean < math.inf for law in (machines.life, machines.standby_life))
        struck = any(kind == i for case in shop.rules.cases for _, kind in case.fail)
        return bool(machines.count and (wears or struck or shop.switching))

    def wear(self) -> dict[tuple[Ending, int], Wear]:
        return {
            clock.source: Wear(lives_to_forget(clock.law, in_step=clock.in_step), clock.drifts)
            for clock in clock_traits(self.shop)
            if clock.wears
        }

    @abstractmethod
    def observer(self, seed: int, name: RunName) -> Observer: ...

    def observing(self, seed: int, name: RunName) -> AbstractContextManager[Observer]:
        return nullcontext(self.observer(seed, name))

    def scout(self, seed: int, most_events: float, until: float = math.inf) -> Pace:
        """Run on in growing steps until there have been enough failures, firings and periods."""
        observer, shop = self.observer(seed, (SCOUT, 0)), self.shop
        until, wanted = self._shortest / self.size, max(250, 10 * shop.size)
        seen: Tally | None = None
        while True:
            stretch = observer.watch(until, most_events)
            seen = stretch if seen is None else seen + stretch
            failures = seen.totals["failure_rate"] if shop.machines else 0
            spent, late = observer.events >= most_events, until >= 100 * self._shortest
            if shop.has_rules:
                if late and not stretch.events and Timescales(shop, stretch).is_at_rest:
                    observer.check_not_trapped()
                    length = min(10 * until, self.longest_horizon)  # time costs nothing now
                    return Pace(length, observer.events / length, saw_enough=True)
                many = spent or observer.events >= max(SCOUTED, 10 * self.size)
                over = many and not Timescales(shop, stretch).can_fail
            else:
                over = observer.failures_are_over and late
            done = (failures >= wanted or over) and not self._awaits_events(seen, most_events)
            done &= until >= _PERIODS * self._period
            if done or spent or until == self.longest_horizon:
                observer.check_not_trapped()
                length = observer.now or until
                enough = (not spent or over or failures >= OFTEN) and length >= self._period
                return Pace(length, observer.events / length, enough)
            until = min(1.5 * until, self.longest_horizon)

    def _awaits_events(self, seen: Tally, most_events: float) -> bool:
        """Whether a slow event has not had its time, though a longer run could afford that."""
        if not (rules := Timescales(self.shop, seen).rules):
            return False
        affordable = seen.time * most_events / max(seen.events, 1)
        rates = filter(None, map(rules.steady_rate, rules.live))
        return any(seen.time < _FIRINGS / rate < affordable for rate in rates)

    def indicators(self) -> list[str]:
        return ["failed"] * bool(self.shop.machines) + self.witnesses()

    def witnesses(self) -> list[str]:
        shop = self.shop
        own = [*shop.variables, *(event.rate for event in shop.rules.events)]
        return [*own, *self.model.averages] if shop.variables else own

    def _extreme(self, subject: Subject, state: Mapping[str, int]) -> Extreme:
        return Extreme(subject, {name: state[name] for name in self.indicators() if name in state})

    def steps(self, seen: Tally, name: str) -> float:
        is_count = name == "failed" and bool(self.shop.machines)
        return seen.totals["failure_rate"] + seen.totals["throughput"] if is_count else 0.0

    def growth(self, seen: Tally | None = None) -> Growth:
        if seen is None:
            start = start_of(self.shop)
            seen = Tally(1.0, dict.fromkeys(self.kinds, 0.0) | start, start, start)
        if not (rules := Timescales(self.shop, seen).rules):
            return Growth()
        averages = self.model.averages.items()
        carried = {name for name, text in averages if rules.passengers & {*names_in(text)}}
        return Growth(frozenset(rules.unbounded), frozenset(rules.passengers | carried))

    def usual_episode(self, seen: Tally) -> float:
        rules = Timescales(self.shop, seen).rules
        down = seen.mean("down_time") if self.shop.machines else 0.0
        return max(down, rules.longest(seldom=False) if rules else 0.0)

    def longest_episode(self, seen: Tally) -> float:
        times = Timescales(self.shop, seen)
        return max(times.usual, times.rare)

    def rare_episode(self, seen: Tally) -> float:
        return Timescales(self.shop, seen).rare

    def least_warmup(self, seen: Tally) -> float:
        times = Timescales(self.shop, seen)
        # What has a long-run value of 0 shows even one run in thousands that is late to get there.
        lead_in = times.rules.lead_in if times.rules else 0.0
        return max(5 * max(times.usual, times.rare), 3 * times.wearing, 12 * lead_in, self._period)

    def sample(self, runs: Sequence[Tally], *, failures_over: bool = False) -> ShopSample:
        kind = RulesSample if self.shop.has_rules else ShopSample
        return kind(self.model, runs, failures_over=failures_over)
