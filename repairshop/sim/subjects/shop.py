"""A shop as the subject of a study."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from repairshop.errors import TooLargeError
from repairshop.model.expressions import Floats
from repairshop.model.model import Model, instant_formulas, instant_measures, state_measures
from repairshop.model.outcomes import order_text, state_columns
from repairshop.sim import timescales
from repairshop.sim.ageing import steady_streams
from repairshop.sim.observer import Observer, variables_of
from repairshop.sim.ranges import Box, Range, ranges
from repairshop.sim.streams import SCOUT, Streams
from repairshop.sim.subjects.base import Pace, RunName, State, Subject
from repairshop.sim.subjects.shop_run import ShopRun
from repairshop.sim.subjects.shop_sample import ShopSample
from repairshop.sim.tally import Tally
from repairshop.statespace.events import order_matters
from repairshop.statespace.traps import check_steady_state

STATES_SEARCHED_FOR_TRAPS = 200_000


class ShopSubject(Subject):
    model: Model

    def __init__(self, model: Model) -> None:
        self.model, self.shop = model, model.shop
        self.kinds, self.instant_kinds = model.measures, instant_measures(model)
        if model.formulas:
            self.instant_formulas = partial(instant_formulas, model)
        self.size = model.shop.size
        self.longest_horizon = timescales.longest_horizon(model.shop)

    def start(
        self, seed: int, name: RunName, *, steady: bool = False, detailed: bool = False
    ) -> ShopRun:
        streams = steady_streams(self.shop, seed, name) if steady else Streams(seed, name)
        return ShopRun(self.shop, streams, ordered=detailed and order_matters(self.shop))

    def measures(self, states: Sequence[State]) -> dict[str, Floats]:
        variables = self._variables(states)
        return {**variables, **state_measures(self.model, variables)}

    def ranges(self, seen: Box) -> dict[str, Range]:
        return ranges(self.model, seen)

    def state_table(self, states: Sequence[State]) -> dict[str, list[Any]]:
        table = {name: x.astype(int).tolist() for name, x in self._variables(states).items()}
        table["recovering"] = [int(state[-2]) for state in states]
        table["order"] = [order_text(self.shop, state[-1]) for state in states]
        names = state_columns(self.shop, ordered=order_matters(self.shop))
        return {name: table[name] for name in names}

    def _variables(self, states: Sequence[State]) -> Mapping[str, Floats]:
        columns = np.array([state[:-2] for state in states], dtype=float)
        return variables_of(self.shop, columns.T)

    def check_steady_state(self) -> tuple[str, ...]:
        try:
            check_steady_state(self.shop, max_states=STATES_SEARCHED_FOR_TRAPS)
        except TooLargeError:
            return ("The shop has too many states to be searched for traps.",)
        return ()

    def observer(self, seed: int, name: RunName) -> Observer:
        return Observer(self.model, steady_streams(self.shop, seed, name))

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
                enough = not spent or over or failures >= timescales.OFTEN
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
