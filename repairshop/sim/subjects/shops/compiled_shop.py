"""A shop as the compiled engine runs it."""

import copy
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from repairshop.model.expressions import Floats
from repairshop.model.measures.tails import OF_MACHINES, RandomTime
from repairshop.model.model import Model
from repairshop.sim.compiled import kernel
from repairshop.sim.compiled.charting import TableChart
from repairshop.sim.compiled.following import Machines, Outages
from repairshop.sim.compiled.layout import Layout
from repairshop.sim.compiled.runner import FOLLOWING, Runner, empty_log
from repairshop.sim.conventions.firing_order import just_after
from repairshop.sim.conventions.streams import COMPILED, REPLICATION, Streams
from repairshop.sim.subjects.base import Extreme, Fate, Glances, RunName, Short, State, flood
from repairshop.sim.subjects.shops.ageing import steady_streams
from repairshop.sim.subjects.shops.base import ShopSubject
from repairshop.sim.subjects.shops.extremes import Survey, survey
from repairshop.statespace.table import state_table
from repairshop.statespace.traps import check_crew

_FATES = np.zeros(kernel.PAUSED)
_FATES[[kernel.DOWN, kernel.IDLE]] = Fate.OUTAGE, Fate.NEVER
_FATES[[kernel.REACHED, kernel.SPENT]] = Fate.OUT_OF_TIME, Fate.OUT_OF_EVENTS


class CompiledShop(ShopSubject):
    """A state is its number in the table, which each process builds for itself."""

    engine = "compiled"
    cost = 0.004
    notes = (
        "The compiled engine shares its rules with the exact engine, so only SimPy checks those.",
    )

    def __init__(self, model: Model, *, paired: bool = False) -> None:
        """Runs of `paired` shops are slower, but keep in step with those of a similar shop."""
        super().__init__(model)
        self.paired = paired
        self._start: int | None = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CompiledShop) and hash(self) == hash(other)

    def __hash__(self) -> int:
        return hash((self.digest, self.paired))

    def check_steady_state(self) -> tuple[str, ...]:
        check_crew(self.shop)
        return _survey(self).notes

    def extremes(self) -> list[Extreme]:
        found = []
        for number, state in _survey(self).extremes.items():
            elsewhere = copy.copy(self)
            elsewhere._start = number
            found.append(self._extreme(elsewhere, state))
        return found

    def observer(self, seed: int, name: RunName) -> Runner:
        streams = steady_streams(self.shop, seed, (COMPILED, *name))
        return Runner(_layout(self, False), streams, paired=self.paired, start=self._start)

    def stays(
        self, seed: int, number: int, span: tuple[float, float], most_events: float, detailed: bool
    ) -> tuple[dict[State, float], int]:
        runner = self.observer(seed, (REPLICATION, number))
        runner.stays(span[0], most_events)
        states, times = runner.stays(span[1], most_events)
        if runner.now < span[1]:
            raise flood(runner.events, runner.now)
        return dict(zip(zip(states.tolist()), times.tolist(), strict=True)), runner.events

    def glances(self, plan: Short, numbers: range, *, detailed: bool = False) -> Glances:
        stages = np.array([(just_after(time), plan.most_events + 1) for time in plan.times])
        layout = _layout(self, False)
        log = empty_log(layout, len(numbers), len(stages))
        for runner, _, part in self._blocks(layout, plan, numbers, log):
            if (spent := runner.repeat(stages, part, wary=False)) is not None:
                raise plan.too_long(part.now[spent].max())
        states, places = np.unique(log.state, return_inverse=True)
        counts = {name: log.counts[:, :, i] for i, name in enumerate(layout.rates)}
        events = int(log.events.sum())
        return Glances(list(zip(states.tolist())), places.reshape(log.state.shape), counts, events)

    def first_outages(
        self, plan: Short, numbers: range, until: float, most_events: float
    ) -> tuple[Floats, int]:
        last = max(plan.times, default=0.0)
        stages = np.array(
            [(just_after(last), plan.most_events + 1), (just_after(until), most_events + 1)]
        )
        layout = _layout(self, True)
        runner, log = self._runner(layout, plan, numbers[0]), empty_log(layout, len(numbers), 2)
        while (spent := runner.repeat(stages, log, wary=True)) is not None:
            if log.why[spent, 0] == kernel.SPENT:
                raise plan.too_long(log.now[spent, 0])
            stages[1] = stages[0]  # mttf is lost, so the rest need not go so far
        why, ends = log.why[:, 1], log.now[:, 1].clip(max=until)
        ends[why == kernel.IDLE] = last
        return np.column_stack([ends, _FATES[why]]), int(log.events.sum())

    def durations(
        self, seed: int, number: int, span: tuple[float, float], most_events: float, of: RandomTime
    ) -> tuple[Floats, int]:
        """They come in the order in which they began. The span has its start, but not its end.

        A time of 0 is exactly 0. A sum of fixed durations keeps 12 digits however long the run, so
        compare with `just_after` a value. Only a tie by chance spoils that: two clocks that are not
        exponential and end closer together than 1e-10 times the longest fixed duration.
        """
        streams = steady_streams(self.shop, seed, (COMPILED, REPLICATION, number))
        single = of.kind in OF_MACHINES
        layout = _journal_layout(self) if single else _layout(self, False)
        follower = Machines(layout, of, streams.generator(FOLLOWING)) if single else Outages(layout)
        runner = Runner(layout, streams, paired=self.paired, start=self._start)
        if (events := runner.follow(follower, span, most_events)) > most_events:
            raise flood(events, runner.now)
        return follower.times, events

    def outage_totals(self, plan: Short, numbers: range) -> tuple[Floats, int]:
        """A total of whole outages keeps its digits as their `durations` do."""
        [time], layout = plan.times, _layout(self, False)
        stage = np.array([(time, plan.most_events + 1)], float)
        log, totals = empty_log(layout, len(numbers), 1), np.zeros(len(numbers))
        for runner, runs, part in self._blocks(layout, plan, numbers, log):
            if (spent := runner.outage_totals(stage, part, totals[runs])) is not None:
                raise plan.too_long(part.now[spent, 0])
        return totals.clip(max=time), int(log.events.sum())

    def chart(self, *, until_outage: bool) -> TableChart:
        return TableChart(_layout(self, until_outage).space)

    def measures(self, states: Sequence[State]) -> dict[str, Floats]:
        return _layout(self, False).measures(np.ravel(states))

    def state_table(self, states: Sequence[State]) -> dict[str, list[Any]]:
        return state_table(self.shop, _layout(self, False).space.states.take(np.ravel(states)))

    def _blocks(
        self, layout: Layout, plan: Short, numbers: range, log: kernel.Log
    ) -> Iterator[tuple[Runner, slice, kernel.Log]]:
        """For each set of runs that share their streams: a runner, and their part of the log."""
        size = 1 if self.paired else len(numbers)
        for first in range(0, len(numbers), size):
            runs = slice(first, first + size)
            part = kernel.Log(*(array[runs] for array in log))
            yield self._runner(layout, plan, numbers[first]), runs, part

    def _runner(self, layout: Layout, plan: Short, number: int) -> Runner:
        streams = Streams(plan.seed, (COMPILED, REPLICATION, number))
        return Runner(layout, streams, paired=self.paired)


@lru_cache(4)
def _layout(shop: CompiledShop, until_outage: bool) -> Layout:
    return Layout(shop.model, until_outage=until_outage, every_clock=shop.paired)


@lru_cache(2)
def _journal_layout(shop: CompiledShop) -> Layout:
    return Layout(shop.model, until_outage=False, every_clock=shop.paired, journal=True)


@lru_cache(4)
def _survey(shop: CompiledShop) -> Survey:
    return survey(_layout(shop, False).space)
