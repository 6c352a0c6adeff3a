"""What the user's events may do that a run has seldom seen, and for how long.

A section says which of its clocks time a disturbance. An event does not, so that is read off its
rules: a variable that leaves its usual value is disturbed until some event brings it back.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from repairshop.model.expressions import Floats
from repairshop.model.rules.book import EventRules
from repairshop.model.shop import Shop
from repairshop.sim.statistics.probes import Probes, guards_of, written_by
from repairshop.sim.statistics.ranges import boxes
from repairshop.sim.statistics.tally import OFTEN, Tally
from repairshop.sim.subjects.shops.endings import Endings

_EACH = 128  # probes of each of three kinds, for one value of a variable
_FEW_VALUES = 16  # a variable with no more may be a code, so that every value needs a look


class Excursion(NamedTuple):
    """The way back from one value of a variable."""

    time: float
    seldom: bool


class Excursions:
    """The rules of a shop, in the light of what some runs have `seen`."""

    def __init__(self, shop: Shop, seen: Tally) -> None:
        self.shop, self.seen, self.events = shop, seen, shop.rules.events
        self._near, self.reach = boxes(shop, seen.extremes)
        self._box = {name: seen.extremes[name] for name in self._near}
        self._means = {
            name: seen.mean(measure) if measure in seen.totals else self._box[name][0]
            for name, measure in {
                **{name: name for name in self._box},
                "up": "availability",
            }.items()
            if name in self._box
        }

    @cached_property
    def typical(self) -> Probes:
        return Probes.typical(self._box, self._means, _EACH)

    @cached_property
    def near(self) -> Probes:
        return Probes.scattered(self._near)

    @cached_property
    def far(self) -> Probes:
        return Probes.scattered(self.reach.far)

    @cached_property
    def _within(self) -> Probes:
        return Probes.scattered(self._box)

    @cached_property
    def _endings(self) -> Endings:
        return Endings(self.shop, self.seen, self.typical)

    @cached_property
    def live(self) -> list[EventRules]:
        """The events that may yet fire."""
        anywhere = Probes.scattered(self.reach.widest)
        due = [
            event
            for event in self.events
            if self.seen.totals[event.rate] or anywhere.due(event, self.reach.bounds).any()
        ]
        return self._endings.may_yet_come(due, anywhere) if any(x.after for x in due) else due

    def steady_rate(self, event: EventRules) -> float:
        """About how often an event fires, if its clocks run most of the time. Otherwise 0."""
        rates = self._rate(event, self.typical)
        return float(rates.mean()) if not event.by_condition and np.median(rates) else 0.0

    def top_rate(self, event: EventRules) -> float:
        """How often it could fire during a disturbance."""
        if event.by_condition:
            return self._triggers[event]
        if event.after:
            top = self._endings.top_rate
            return top(event, self.near) or top(event, self.far)
        return float(self.near.rate(event).max() or self.far.rate(event).max())

    def _rate(self, event: EventRules, probes: Probes) -> Floats:
        """How often it fires in each state; or if it is instant, 1 where it is due."""
        rate = probes.rate(event)
        return rate * self._endings.rate(event, probes) if event.after else rate

    @cached_property
    def most_struck(self) -> int:
        """The most machines that are failed at once by a case that was seldom seen."""
        most = 0.0
        for event in self.live:
            for case in (case for case in event.cases if case.fail):
                chance = self.typical.factor([case.chance]).mean()
                if case.chance.constant != 0 and self.seen.totals[event.rate] * chance < OFTEN:
                    most = max(most, sum(self.far.factor([n]).max() for n in case.fail.values()))
        return int(min(most, self.shop.size))

    @cached_property
    def passengers(self) -> set[str]:
        """The variables without a bound that no rule reads but their own, such as counters."""
        rules = self.shop.rules
        own = {x: name for e in self.events for case in e.cases for name, x in case.set.items()}
        read = {name for rule in rules for name in rule.uses if own.get(rule) != name}
        return self.unbounded - read

    @cached_property
    def unbounded(self) -> set[str]:
        return {name for name, ends in self.reach.bounds.items() if any(map(math.isinf, ends))}

    def longest(self, *, seldom: bool) -> float:
        return max((way.time for way in self._all if way.seldom == seldom), default=0.0)

    @property
    def lead_in(self) -> float:
        """How long it takes to leave those values at time 0 that can never come back."""
        start, bounds = self.shop.variables, self.reach.bounds
        left = [m for m, value in start.items() if not bounds[m][0] <= value <= bounds[m][1]]
        if not left:
            return 0.0
        least = self.seen.least | {m: min(x, self.seen.least[m]) for m, x in start.items()}
        most = self.seen.most | {m: max(x, self.seen.most[m]) for m, x in start.items()}
        since_start = Excursions(self.shop, replace(self.seen, least=least, most=most))
        ways = (
            way
            for name in left
            if name not in self.unbounded
            for way in since_start._ways_back(name, [start[name]], round(self._means[name]))
        )
        return max((way.time for way in ways if way), default=0.0)

    @cached_property
    def _all(self) -> list[Excursion]:
        return [way for name in self.shop.variables for way in self._of_variable(name)]

    def _of_variable(self, name: str) -> Iterator[Excursion]:
        (least, most), usual = self._box[name], round(self._means[name])
        seen = {*np.arange(least, most + 1)} if most - least < _FEW_VALUES else {least, most}
        unseen = self._unseen_values(name)
        if not (values := sorted({*seen, *unseen} - {usual})):
            return
        ways = dict(zip(values, self._ways_back(name, values, usual), strict=True))
        if name in self.passengers and not all(ways[x] for x in seen - {usual}):
            return  # it never comes back, and nothing waits for it
        for value, way in ways.items():
            if way:
                yield Excursion(way.time, way.seldom or value in unseen)
            elif unseen.get(value):  # there is no way back, so the long run has yet to begin
                yield Excursion(1 / unseen[value], seldom=True)

    def _unseen_values(self, name: str) -> dict[float, float]:
        """Values beyond those seen, with the usual rate of the moves that lead there.

        A move that had many chances to lead there, and never did, is taken to be impossible.
        """
        (least, most), (low, high) = self._box[name], self.reach.bounds[name]
        own = Probes({**self.far.states, name: self._within.states[name]})
        found: dict[float, float] = {}
        for event in (event for event in self.live if name in written_by(event)):
            tried = self._within if self._within.rate(event).any() else own
            due, anywhere = tried.rate(event) > 0, own.due(event, self.reach.far)
            usual = self._rate(event, self.typical) * (not event.by_condition)
            all_three = (probes.changes(event, name) for probes in (tried, own, self.typical))
            for (_, chance, new), (_, could, to), (_, share, then) in zip(*all_three, strict=True):
                for sign, end, bound in ((-1, least, low), (1, most, high)):
                    offered = chance[due & (sign * (new - end) > 0)].sum() / max(due.sum(), 1)
                    beyond = to[anywhere & (could > 0) & (sign * (to - end) > 0)]
                    if self.seen.totals[event.rate] * offered >= OFTEN or not beyond.size:
                        continue
                    values = {beyond.min(), beyond.max()}
                    if high - low < _FEW_VALUES:
                        values |= {*np.arange(end + sign, bound + sign, sign)}
                    rate = float((usual * share * (sign * (then - end) > 0)).mean())
                    found |= {value: found.get(value, 0.0) + rate for value in values}
        return found

    def _ways_back(self, name: str, values: list[float], usual: int) -> Iterator[Excursion | None]:
        """Each value has a row of probes: typical ones, then any seen, then any at all."""
        kinds, shape = (self.typical, self._within, self.far), (len(values), 3 * _EACH)
        states = {
            other: np.tile(np.concatenate([x.states[other][:_EACH] for x in kinds]), len(values))
            for other in self._box
        }
        probes = Probes(states | {name: np.repeat(values, shape[1]).astype(float)})
        gap = usual - probes.states[name]
        drift, spread = np.zeros((2, probes.size))
        firings, awaited = np.zeros(len(values)), [set[str]() for _ in values]
        for event in (event for event in self.live if name in written_by(event)):
            rate = self._rate(event, probes) * (self._triggers[event] if event.by_condition else 1)
            for _, chance, new in probes.changes(event, name):
                step = np.minimum((new - probes.states[name]) * np.sign(gap), abs(gap))
                back = rate * chance * step.clip(min=0) ** 2
                drift, spread = drift + rate * chance * step, spread + back
                chances = np.where(back > 0, chance, 0).reshape(shape).max(axis=1)
                firings += self.seen.totals[event.rate] * chances
                for row in np.flatnonzero(chances).tolist():
                    awaited[row] |= guards_of(event) - {name}

        for row, value in enumerate(values):
            back = spread.reshape(shape)[row] > 0
            if back[: 2 * _EACH].any():
                back[2 * _EACH :] = False
            if not back.any():
                yield None
                continue
            # It drifts back, or failing that it diffuses.
            distance = abs(value - usual)
            net, gross = (float(x.reshape(shape)[row, back].mean()) for x in (drift, spread))
            time, count = distance / max(net, gross / distance), firings[row]
            if back[:_EACH].mean() < 0.5 and (first := self._openers(name, awaited[row])):
                rates = np.sum([self._rate(x, probes).reshape(shape)[row] for x in first], axis=0)
                time += 1 / float(rates[rates > 0].mean()) if rates.any() else 0.0
            yield Excursion(min(time, 1e300), bool(count < OFTEN))

    def _openers(self, name: str, awaited: set[str]) -> list[EventRules]:
        """The events that notice a variable, and may have to fire before it can come back."""
        timed = (x for x in self.live if not x.by_condition and name not in written_by(x))
        return [x for x in timed if name in guards_of(x) and awaited & written_by(x)]

    @cached_property
    def _triggers(self) -> dict[EventRules, float]:
        """For each instant event, how often the state changes in a way that could set it off."""
        found = {}
        for event in (event for event in self.events if event.by_condition):
            reads = guards_of(event)
            for _ in self.events:
                instants = (x for x in self.live if x.by_condition and reads & written_by(x))
                if (more := reads.union(*map(guards_of, instants))) == reads:
                    break
                reads = more
            timed = [x for x in self.live if not x.by_condition and reads & written_by(x)]
            rate = sum(
                _while_running(self._rate(x, self._within), self._rate(x, self.far)) for x in timed
            )
            if (calendar := self.shop.calendar) and "off_shift" in reads - {*self.shop.variables}:
                rate += len(calendar.changes) / 2 / calendar.period
                reads -= {"off_shift"}
            if self.shop.machines and reads - self.shop.variables.keys():
                rate += self.seen.mean("failure_rate")
            found[event] = rate
        return found


def _while_running(*rates: Floats) -> float:
    """The mean of the rates above 0, in the first of these that has any."""
    return next((float(some[some > 0].mean()) for some in rates if some.any()), 0.0)
