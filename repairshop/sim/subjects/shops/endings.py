"""How often the shop's clocks end, which is when the events that come `after` them can fire."""

import math

import numpy as np

from repairshop.model.expressions import Floats
from repairshop.model.rules.book import EventRules
from repairshop.model.shop import Shop
from repairshop.sim.conventions.clock_traits import ClockTraits, clock_traits
from repairshop.sim.statistics.probes import Probes
from repairshop.sim.statistics.tally import Tally


class Endings:
    """Those of a shop, given what some runs have `seen`, and the states `typical` of them."""

    def __init__(self, shop: Shop, seen: Tally, typical: Probes) -> None:
        self.seen, self.typical = seen, typical
        self.clocks = [x for x in clock_traits(shop) if x.most and x.law.mean < math.inf]

    def rate(self, event: EventRules, probes: Probes) -> Floats:
        """About how often the event has its turn, in each state."""
        rates = (self._pace(x) * probes.factor(x.factors) for x in self._before(event))
        return sum(rates, np.zeros(probes.size))

    def top_rate(self, event: EventRules, probes: Probes) -> float:
        """The same at its most, with every clock running."""
        return sum(
            x.most * x.fastest * float(probes.factor(x.factors).max()) / x.law.mean
            for x in self._before(event)
        )

    def may_yet_come(self, events: list[EventRules], anywhere: Probes) -> list[EventRules]:
        """Of some events that could fire, all but those after a clock that can no longer end."""
        clocks = [x for x in self.clocks if x.per_failure != 0 and anywhere.factor(x.factors).any()]
        unprompted = {e for x in clocks if x.per_failure is None for e in x.sequels}
        first = [e for e in events if not e.after or e in unprompted or self.seen.totals[e.rate]]
        troubled = (
            self.seen.most["failed"] > 0
            or self.seen.most["closed"] > 0
            or any(x.fails for x in clocks)
            or any(case.fail for event in first for case in event.cases)
        )
        prompted = {e for x in clocks for e in x.sequels if troubled}
        return [event for event in events if event in first or event in prompted]

    def _before(self, event: EventRules) -> list[ClockTraits]:
        return [clock for clock in self.clocks if event in clock.sequels]

    def _pace(self, clock: ClockTraits) -> float:
        """How often such clocks end if their factors are 1: as seen, or else by their law."""
        ended, speed = self.seen.ended[clock.source], self.typical.factor(clock.factors).mean()
        if ended and speed:
            return ended / self.seen.time / float(speed)
        running = min(clock.most, self.seen.mean(clock.load)) if clock.load else clock.most
        pace = running / (clock.law.mean + (clock.gap.mean if clock.gap else 0.0))
        if clock.per_failure is None:
            return pace
        return clock.per_failure * min(pace, self.seen.mean("failure_rate") or pace)
