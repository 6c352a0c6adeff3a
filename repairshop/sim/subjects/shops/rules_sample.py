"""Steady-state replications of a model whose own rules say what a run could have missed."""

import math

from repairshop.model.measures.built_in import Kind
from repairshop.results import Question
from repairshop.sim.statistics.ranges import Range
from repairshop.sim.statistics.sample import NEAR_ZERO
from repairshop.sim.statistics.tally import OFTEN
from repairshop.sim.subjects.shops.ageing import keeps_time
from repairshop.sim.subjects.shops.shop_sample import ShopSample

# The floor of an event that is always under way is at most four times its own rate, which has it
# seen about a hundred times. It is raised, against the fastest rate, for one so rare that this
# would take most of the default cap: first as the root of its rate, and then to a least share.
_OWN_RATES, _RARE, _RAREST = 4, 3e-3, 1e-4


class RulesSample(ShopSample):
    def _take_stock(self, failures_over: bool) -> None:
        """The rules may set off failures again in any state, so the last of a run says little."""
        assert self.times.rules
        self.rules, self.events = self.times.rules, {x.rate: x for x in self.shop.rules.events}
        self.fastest = max(self.values[m] for m, kind in self.kinds.items() if kind is Kind.RATE)
        self.has_cycle = any(map(keeps_time, self.times.clocks))
        self.even = False  # a speed can make any episode long
        self.failures_over = not self.times.can_fail
        if self.failures_over:
            self.settled = self.times.is_at_rest or self.all.events >= OFTEN
        else:
            self.settled = self.all.weight("down_time") >= OFTEN

    @property
    def rate_scale(self) -> float:
        return self.failure_rate or self.fastest

    @property
    def returns(self) -> float:
        return self.all.weight("down_time") / self.all.time if self.shop.machines else math.inf

    def unseen(self) -> list[str]:
        return [] if self.times.is_at_rest else super().unseen()

    def notes(self, question: Question) -> list[str]:
        at_rest = ["Every run came to rest, in a state in which nothing more can happen."]
        return [*super().notes(question), *at_rest * self.times.is_at_rest]

    def _scale_of(self, name: str) -> float:
        if event := self.events.get(name):
            if not (self.fastest and (own := self.rules.steady_rate(event) / self.fastest)):
                return self.fastest
            floor = max(_OWN_RATES * own, math.sqrt(_RARE * own), _RAREST)
            return self.fastest * min(1, floor / NEAR_ZERO)
        # A mean of 0 between values of both signs is not a rare event, and has their scale.
        both_ways = min(-self.all.least.get(name, 0), self.all.most.get(name, 0))
        return max(super()._scale_of(name), both_ways / 4 / NEAR_ZERO)

    def _range_of(self, name: str) -> Range:
        value = self.values[name]
        if event := self.events.get(name):
            if event not in self.rules.live:
                return Range(0, 0, 0, 0)
            top = self.rules.top_rate(event)
            near = max(value, min(top, self.fastest), 1 / self.all.time)
            seldom = self.all.totals[name] < OFTEN
            return Range(0, math.inf, near, max(near, top) if seldom else near)
        if self.times.is_at_rest and self.kinds[name] is Kind.RATE:
            return Range(0, 0, 0, 0)
        if name == "outage_rate" and self.ranges["availability"].far:  # even if no machine fails
            burst = max(value, self.rate_scale, 1 / self.all.time)
            return Range(0, math.inf, burst, burst)
        return super()._range_of(name)

    def _episode(self, name: str, *, seldom: bool) -> float:
        """One firing may also fail many machines at once."""
        struck, moved = self.rules.most_struck, 0.0
        if self._is_per_failure(name) and self.returns:
            moved = struck * self.ranges[name].far / self.returns
        elif struck and name in ("failure_rate", "throughput"):
            moved = struck
        return max(super()._episode(name, seldom=seldom), moved / self.all.time)

    def _well_sampled(self, name: str) -> bool:
        """The rare leaps of a variable are among the rare episodes."""
        if name in self.shop.variables and not self.has_cycle:
            return self._moved_often(name)
        return super()._well_sampled(name)
