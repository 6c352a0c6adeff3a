"""Steady-state replications of a shop, whose own times say what a run could have missed."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from repairshop.model.expressions import Floats
from repairshop.model.measures.built_in import PER_FAILURE, Kind
from repairshop.model.model import Model, formula_values
from repairshop.sim.conventions.clock_traits import failures_at_once
from repairshop.sim.conventions.firing_order import Ending
from repairshop.sim.conventions.spread import HEAVY, variation
from repairshop.sim.statistics.ranges import Range, ranges
from repairshop.sim.statistics.sample import TallySample
from repairshop.sim.statistics.tally import OFTEN, Tally
from repairshop.sim.subjects.shops import ageing
from repairshop.sim.subjects.shops.timescales import Timescales

# Replications. An episode varies less in its number of events than in its length.
_SEVERAL, _SEVERAL_COUNTS = 5, 2
_ROUNDING = 1e-9


class ShopSample(TallySample):
    def __init__(self, model: Model, runs: Sequence[Tally], *, failures_over: bool = False) -> None:
        """`failures_over` says that every run ended in a state in which no machine can fail."""
        calendar, is_flag = model.shop.calendar, model.measures.get("off_shift") is Kind.SHARE
        self._off_share = calendar.off_share if calendar and is_flag else None
        super().__init__(model.measures, runs, partial(formula_values, model, strict=False))
        self.shop, self.times = model.shop, Timescales(model.shop, self.all)
        self.failure_rate = self.times.failure_rate
        self.usual, self.rare = self.times.usual, self.times.rare
        self.repeats = ageing.recurrences(self.times.clocks, self.usual, runs[0].time)
        self.has_cycle = ageing.may_lock_to_shifts(self.shop, self.times.clocks)
        self.even = self.repeats == 1 and not self.has_cycle
        laws = [law for _, law in model.shop.laws() if law.constant_rate is None]
        widest = max(map(variation, laws), default=0)
        self.even &= widest < 1
        self.heavy = widest > HEAVY
        self._take_stock(failures_over)
        self.ranges = ranges(model, self.all.extremes)
        self.ranges |= {m: self._range_of(m) for m in self.measured if m not in self.ranges}
        if self._off_share is not None and self.values["off_shift"] == self._off_share:
            self.ranges["off_shift"] = Range(self._off_share, self._off_share, 0, 0)

    def _ratios(self, name: str) -> Floats:
        """Runs that agree with the calendar but for rounding give its own share off shift."""
        ratios, share = super()._ratios(name), self._off_share
        if name == "off_shift" and share is not None and np.abs(ratios - share).max() < _ROUNDING:
            return np.full_like(ratios, share)
        return ratios

    def _take_stock(self, failures_over: bool) -> None:
        """Decide whether more runs could show more."""
        self.failures_over = failures_over and not self.failure_rate
        self.settled = self.failures_over or self.all.totals["throughput"] >= OFTEN

    @property
    def rate_scale(self) -> float:
        """The rate against which others count as small."""
        return self.failure_rate

    @property
    def returns(self) -> float:
        """How many failed machines come back per unit time."""
        return self.values["throughput"]

    def floors(self) -> dict[str, float]:
        return self._floors({name: self._scale_of(name) for name in self.measured})

    def _scale_of(self, name: str) -> float:
        with_unit = self.rate_scale if self.kinds[name] is Kind.RATE else 0.0
        if self.kinds[name] is Kind.TIME:
            with_unit = self.all.mean("down_time")
        return with_unit or min(1, self.ranges[name].far)

    def _why_undefined(self) -> str:
        return super()._why_undefined() if self.returns else "no repair ended"

    def _is_per_failure(self, name: str) -> bool:
        return name in PER_FAILURE and bool(self.shop.machines)

    def _range_of(self, name: str) -> Range:
        """The range of a measure that is not a time average."""
        if self.kinds[name] is Kind.SHARE:
            return Range(0, 1, 1, 1)
        if self.kinds[name] is Kind.TIME:
            return Range(0, math.inf, self.usual, max(self.usual, self.rare))
        never_down = name == "outage_rate" and not self.ranges["availability"].far
        if never_down or (self.failures_over and name != "breakdown_rate"):
            return Range(0, self.values[name], 0, 0)
        # Within an episode, events of any kind can come about as fast as failures do.
        burst = max(self.values[name], self.rate_scale, 1 / self.all.time)
        return Range(0, math.inf, burst, burst)

    def _one_episode(self, name: str) -> float:
        return self._episode(name, seldom=not (self._well_sampled(name) or self._size_shows(name)))

    def _any_episode(self, name: str) -> float:
        return self._episode(name, seldom=bool(self.all.weight(name)))

    @np.errstate(over="ignore")  # an episode that long could move a measure by any amount
    def _episode(self, name: str, *, seldom: bool) -> float:
        bounds = self.ranges[name]
        moved = self.rare * bounds.far
        if bounds.far and seldom:
            moved = max(moved, self.usual * bounds.near)
            if self.kinds[name] is Kind.RATE:  # an episode has at least one event
                moved = max(moved, failures_at_once(self.shop))
            if self._is_per_failure(name):  # and touches at least one repair
                moved = max(moved, bounds.near / self.returns)
            moved *= self.repeats
        # With no randomness, a second replication adds nothing to the first.
        happened = self.all.events > self.all.count(Ending.SHIFT)
        alike = happened and all(run.totals == self.runs[0].totals for run in self.runs)
        return moved / (self.runs[0].time if alike else self.all.time)

    def _size_shows(self, name: str) -> bool:
        """Whether the episodes that were seen, though few, tell how large one can be.

        They do not if some law is wide, or lets a coincidence repeat.
        """
        if self.kinds[name] is Kind.AVERAGE or not self.even:
            return False
        moved = self._runs_moved(name, self._witness(name))
        enough = _SEVERAL_COUNTS if self.kinds[name] is Kind.RATE else _SEVERAL
        return moved >= enough and self.errors[name] > 1e-9 * abs(self.values[name])

    def _well_sampled(self, name: str) -> bool:
        if self.has_cycle:
            return False  # nearly all runs may give one value, and a few another
        if self.kinds[name] is Kind.AVERAGE:
            return False  # an expression may have a large part that is rare
        return self._moved_often(name, self._witness(name))

    def _witness(self, name: str) -> str | None:
        return "wait_time" if self._is_per_failure(name) else None
