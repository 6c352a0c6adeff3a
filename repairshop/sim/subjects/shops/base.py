"""A shop as the subject of a study, whichever engine runs it."""

from collections.abc import Sequence
from functools import partial

from repairshop.model.model import Model, instant_formulas, instant_measures
from repairshop.sim.conventions.streams import SCOUT
from repairshop.sim.statistics.ranges import Box, Range, ranges
from repairshop.sim.statistics.tally import OFTEN, Tally
from repairshop.sim.subjects.base import Pace, Subject
from repairshop.sim.subjects.shops import timescales
from repairshop.sim.subjects.shops.shop_sample import ShopSample


class ShopSubject(Subject):
    model: Model

    def __init__(self, model: Model) -> None:
        self.model, self.shop = model, model.shop
        self.kinds, self.instant_kinds = model.measures, instant_measures(model)
        if model.formulas:
            self.instant_formulas = partial(instant_formulas, model)
        self.size = model.shop.size
        self.longest_horizon = timescales.longest_horizon(model.shop)

    def ranges(self, seen: Box) -> dict[str, Range]:
        return ranges(self.model, seen)

    def scout(self, seed: int, most_events: float) -> Pace:
        """Run on in growing steps until there have been enough failures."""
        observer, shortest = self.observer(seed, (SCOUT, 0)), timescales.shortest_time(self.shop)
        until, failures, wanted = shortest / self.size, 0.0, max(250, 10 * self.size)
        while True:
            stretch = observer.watch(until, most_events)
            failures += stretch.totals["failure_rate"]
            spent = observer.events >= most_events
            over = observer.failures_are_over and until >= 100 * shortest
            if failures >= wanted or spent or over or until == self.longest_horizon:
                observer.check_not_trapped()
                length = observer.now or until
                enough = not spent or over or failures >= OFTEN
                return Pace(length, observer.events / length, enough)
            until = min(1.5 * until, self.longest_horizon)

    def indicators(self) -> list[str]:
        return ["failed"]

    def usual_episode(self, seen: Tally) -> float:
        return seen.mean("down_time")

    def longest_episode(self, seen: Tally) -> float:
        shop = self.shop
        return max(timescales.usual_episode(shop, seen), timescales.rare_episode(shop, seen))

    def least_warmup(self, seen: Tally) -> float:
        return max(super().least_warmup(seen), 3 * timescales.wearing_time(self.shop, seen))

    def sample(self, runs: Sequence[Tally], *, failures_over: bool = False) -> ShopSample:
        return ShopSample(self.model, runs, failures_over=failures_over)
