"""What is found out about a model before its steered runs: the chart, the goal and the guide."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from repairshop.errors import TooLargeError, UnsupportedError
from repairshop.model.expressions import Floats
from repairshop.sim.rare.blocks import Encounter
from repairshop.sim.rare.chart import Chart
from repairshop.sim.rare.goals import AtTimes, ByTimes, Goal, LongRun, MeanLife
from repairshop.sim.rare.guide import Guide, Twin, dot
from repairshop.sim.rare.survey import Survey
from repairshop.statespace.graphs import reachable
from repairshop.statespace.states import Flags

_LEAST = 1e-250  # of the outages per unit time, so that no weight can underflow
_FEW = 50  # steps from one state. With no more, what is learnt there leans on the other states.


class Wear(NamedTuple):
    """Of a kind of clock that runs in quiet times."""

    memory: float
    """For how many of its means it remembers that it was new."""
    drifts: bool
    """Whether a steady-state run may start it at a random age."""


class Aim(NamedTuple):
    """What is wanted: with `times`, values there; without, the long run or `mttf`."""

    first_outage: bool
    times: Sequence[float] = ()
    warmup: float = 0.0
    """That which the long run needs."""

    @property
    def steady(self) -> bool:
        return not (self.first_outage or self.times)


class Pilot:
    """What is known of a model so far."""

    def __init__(self, chart: Chart, aim: Aim, seen: Survey, deadline: float) -> None:
        self.chart, self.aim, self.seen, self.deadline = chart, aim, seen, deadline
        self._logs: dict[int, Floats] = {}
        """By kind and state, the logarithm of a factor in the twin's rates."""
        self._refresh()

    def _refresh(self) -> None:
        chart, seen = self.chart, self.seen
        home, self.visits = np.zeros(len(chart.up), bool), np.zeros(len(chart.up))
        home[seen.home], self.visits[seen.home] = True, seen.visits
        if not self.aim.steady:
            np.add.at(self.visits, chart.starts, chart.chances * ~home[chart.starts] / seen.length)
        self.rates = chart.count * chart.speed / chart.means
        rates = self.rates.copy()
        for kind, logs in self._logs.items():
            rates[:, kind] *= np.exp(logs)
        self.twin = Twin(chart, home, rates, self.deadline)

    def guide(self, caution: float) -> Guide:
        downtime = not self.aim.first_outage
        return Guide(
            self.twin,
            self.visits,
            counts_downtime=downtime,
            deadline=self.deadline,
            caution=caution,
        )

    def chart_outages(self, most_events: float) -> str:
        """List states until those beyond them cannot matter. Return a doubt if that fails."""
        enough = 1e-6 if self.chart.timed else 1e-3  # a wide law goes deeper than its twin
        roots = self.seen.home if len(self.seen.home) else self.seen.seen
        while (beyond := self._beyond()) > enough and self.chart.widen(roots, most_events):
            self._refresh()
        return "the ways to an outage pass through too many states to be listed" * (beyond > 1e-2)

    def _beyond(self) -> float:
        """The most that the states without moves could earn, as a share of what the rest do."""
        twin, unlisted = self.twin, self.chart.degree < 0
        if not unlisted.any():
            return 0.0
        guide = self.guide(0)
        if not (total := dot(self.visits, guide.value)):
            return math.inf
        longest = 10 * float((twin.stay * ~twin.home).max())
        most = max(guide.value.max(), guide.per_outage + guide.per_downtime * longest)
        return dot(self.visits, twin.total(unlisted.astype(float))) * float(most) / total

    @cached_property
    def _reached(self) -> Flags:
        chart, twin = self.chart, self.twin
        roots = self.seen.seen if self.aim.steady else chart.starts
        return reachable(twin.source, twin.target, len(chart.up), roots)

    def certain(self) -> float | None:
        """The unavailability, if the chart shows that the system is always up or always down."""
        up = self.chart.up[self._reached]
        if (self.chart.degree[self._reached] < 0).any() or up.any() != up.all():
            return None
        return float(not up.any())

    def check(self) -> None:
        """Refuse a model that cannot be steered."""
        chart, twin, size = self.chart, self.twin, len(self.chart.up)
        if not len(self.seen.home):
            raise UnsupportedError(
                "The system is seldom up, so no run has a state to set out from."
            )
        if chart.up[self._reached].all():
            raise TooLargeError(f"No outage was found among the likeliest {size:,} states.")
        if not dot(self.visits, twin.total(twin.earns(twin.outage) + ~chart.up)) > _LEAST:
            raise UnsupportedError(f"The chance of an outage is below {_LEAST:g}.")
        stakes = np.flatnonzero(~chart.up | (chart.degree < 0))
        safe = self._reached & ~reachable(twin.target, twin.source, size, stakes)
        if self.aim.first_outage and not self.aim.times and safe.any():
            raise UnsupportedError("The system can come to states from which it never goes down.")

    @property
    def life(self) -> float:
        """About the time between outages."""
        return 1 / max(dot(self.visits, self.twin.total(self.twin.earns(self.twin.outage))), _LEAST)

    def goal(self, wearing: Mapping[int, Wear], worn: Collection[int]) -> Goal:
        """The `worn` kinds start at the ages of the long run, for which `warmup` is enough."""
        aim, seen, episode = self.aim, self.seen, self._episode()
        if aim.times:
            return ByTimes(aim.times) if aim.first_outage else AtTimes(aim.times, episode)
        memories = [
            self._turnover(kind) * max(1, wearing[kind].memory if kind in wearing else 0)
            for kind in self.chart.timed
            if kind not in worn or self._is_displaced(kind)
        ]
        if aim.steady:
            needed = min(aim.warmup, self._regeneration())
            warmup = max(needed, 10 / seen.pace, 3 * max(memories, default=0))
            return LongRun(warmup, self._whole(max(2 * warmup, 40 / seen.pace)))
        warmup = self._whole(max(seen.length / 3, 20 * episode, 5 * max(memories, default=0)))
        return MeanLife(warmup, 2 * warmup)

    def _regeneration(self) -> float:
        """A warm-up that is enough if every return home is a fresh start, and otherwise infinity.

        It is 20 times the mean way home: from the start, or from a random moment of an excursion.
        """
        twin = self.twin
        if self.chart.timed or len(self.seen.home) > 1:
            return math.inf
        stays = twin.stay * ~twin.home
        away = twin.total(stays)
        usual = dot(self.visits, twin.total(stays * away)) / (dot(self.visits, away) or 1)
        return 20 * max(usual, float(away[self.chart.starts].max()))

    def _turnover(self, kind: int) -> float:
        """The mean time for which a clock that exists at home lasts, however seldom it runs."""
        chart, twin, partner = self.chart, self.twin, self.chart.kinds[kind].partner
        count = chart.count[:, kind]
        if partner is None:
            goes = (twin.kind == kind) | (count[twin.target] < count[twin.source])
        else:
            goes = (twin.kind == kind) | (twin.kind == partner)
            count = count + chart.count[:, partner] * self._is_displaced(kind)
        rate = dot(self.visits, twin.total(twin.earns(goes)))
        return float(count[twin.home].max()) / rate if rate else 0.0

    def _is_displaced(self, kind: int) -> bool:
        """Whether these are the lives of a later type, whose machines change role both ways."""
        (_, machine_type), _, partner = self.chart.kinds[kind]
        return partner is not None and machine_type > 0

    def _whole(self, time: float) -> float:
        calendar = self.chart.calendar
        return math.ceil(time / calendar.period) * calendar.period if calendar else time

    def _episode(self) -> float:
        """The mean time from leaving home to what an excursion earns."""
        twin, value = self.twin, self.guide(0).value
        time = dot(self.visits, twin.total(twin.stay * value * ~twin.home))
        return time / (dot(self.visits, value) or 1) or 1 / self.seen.pace / 100

    def detours(self) -> float:
        if self.aim.times:
            return 0.0
        unseen: Flags = np.ones(len(self.chart.up), bool)
        unseen[self.seen.seen] = False
        stays = self.twin.stay * unseen
        return dot(self.visits, self.twin.total(2 * stays * self.twin.total(stays)))

    def learn(self, met: Sequence[Encounter], guide: Guide) -> bool:
        """Change the rates of the twin toward what a trial met. Return whether by much."""
        if not met:
            return False
        state, hazards, before, after = map(np.concatenate, zip(*met, strict=True))
        size = len(self.rates)

        def sums(values: Floats) -> Floats:
            return np.bincount(state, values, size)[:size].astype(float)

        visits = sums(np.ones(len(state)))
        changes = [
            self._learn_hazard(kind, guide, visits, sums(hazards[:, kind]))
            for kind in self.chart.timed
            if kind != self.chart.bell
        ]
        changed = any(changes) or self._learn_drift(guide, visits, sums(before), sums(after))
        self._refresh()
        return changed

    def _learn_hazard(self, kind: int, guide: Guide, visits: Floats, hazards: Floats) -> bool:
        """A clock whose end helps toward an outage gets the hazard that it was seen to have.

        A spare that has just started is not as old as the average machine. A state that no trial
        came to takes after the others.
        """
        helps = self.rates[:, kind] > 0
        if obstacle := guide.obstacles.get(kind):
            helps &= obstacle.power == 0
        if not (known := helps & (visits > 0)).any():
            return False
        found = np.log((hazards[known] / visits[known] / self.rates[known, kind]).clip(1e-12, 1e12))
        logs, away = self._logs.setdefault(kind, np.zeros(len(visits))), ~guide.home[known]
        change = float(np.abs(logs[known] - found).max())
        logs[helps] = found[away].mean() if away.any() else 0
        logs[known] = found
        return change > 1

    def _learn_drift(self, guide: Guide, visits: Floats, before: Floats, after: Floats) -> bool:
        """Where the importance tends to fall, the obstacles end sooner than in the twin.

        One step of Newton's method gives them the rates at which it would not. Returns whether
        the drift added up to much along an excursion.
        """
        obstacles = {kind: x for kind, x in guide.obstacles.items() if kind != self.chart.bell}
        loss = sum((x.loss for x in obstacles.values()), np.zeros(len(visits))) * ~guide.home
        if not (known := (loss > 0.05) & (before > 0) & (after > 0)).any():
            return False
        drift, steps = np.log(after[known] / before[known]), visits[known]
        found = (-drift / loss[known]).clip(-1, 1)
        changes = np.full(len(visits), np.average(found, weights=steps))
        changes[known] += (found - changes[known]) * steps / (steps + _FEW)
        for kind, obstacle in obstacles.items():
            logs = self._logs.setdefault(kind, np.zeros(len(visits)))
            logs += changes * (obstacle.power > 0)
        return bool(abs(dot(drift, steps)) > max(visits[guide.home].sum(), 1) / 2)
