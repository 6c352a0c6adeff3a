"""From a chart and a question to the design of the steered runs. Only pilots are run here."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from repairshop.errors import TooLargeError, UnsupportedError
from repairshop.model.expressions import Floats
from repairshop.sim.conventions.firing_order import Ending, just_after
from repairshop.sim.rare.blocks import Design, Excursions
from repairshop.sim.rare.chart import Chart
from repairshop.sim.rare.goals import AtTimes, ByTimes, Goal, LongRun, MeanLife
from repairshop.sim.rare.guide import Guide, Twin
from repairshop.sim.rare.hazards import Atoms
from repairshop.sim.rare.survey import TOO_LONG, Survey, survey
from repairshop.sim.rare.walks import GROUPS
from repairshop.statespace.graphs import reachable
from repairshop.statespace.states import Flags, Indices

PLAIN_EVENTS, STEERED_EVENTS = 6_000, 10_000  # in a block, unless its runs need more
_TRIALS, _LESSONS = 200, 3  # the excursions of a trial of the guide, and how often it may learn
_GROPING, _CAUTION = 0.15, 0.02  # the share of the draws that ignore it, in those trials and after
_LEAST = 1e-250  # of the outages per unit time, so that no weight can underflow
_WIDEST = 1e11  # the ratio of two means at which an age would lose the shorter time in rounding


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


class Plan(NamedTuple):
    design: Design | None
    """None if the answer is `certain`."""
    events: int
    block_events: int = 0
    detours: float = 0.0
    """Long stays in states that no pilot saw give the time at home a variance of this, per time."""
    doubt: str = ""
    certain: float = 0.0
    """The chance of being down."""


def plan(
    chart: Chart,
    aim: Aim,
    wear: Mapping[tuple[Ending, int], Wear],
    rng: Generator,
    most_events: float,
) -> Plan:
    """It raises `UnsupportedError` or `TooLargeError` if the method cannot serve."""
    _check_laws(chart)
    if aim.times == (0,):
        if any(isinstance(x, Atoms) and not x.values[0] for x in map(chart.hazard, chart.timed)):
            raise UnsupportedError("Some durations are 0, so events can come at time 0.")
        return Plan(None, chart.events, certain=float(chart.chances @ ~chart.up[chart.starts]))
    wearing = {k: wear[chart.kinds[k].source] for k in chart.timed if chart.kinds[k].source in wear}
    worn = frozenset(kind for kind, x in wearing.items() if x.drifts and aim.steady)
    deadline = just_after(aim.times[-1]) if aim.times else math.inf
    span = aim.warmup, deadline
    most, first_outage = most_events / 4, aim.first_outage
    seen = survey(chart, span, worn, rng, first_outage=first_outage, most_events=most)
    pilot = _Pilot(chart, aim, seen, deadline)
    doubt = pilot.chart_outages(most)
    if (certain := pilot.certain()) is not None:
        return Plan(None, seen.events + chart.events, certain=certain)
    pilot.check()

    goal = pilot.goal(wearing)
    if GROUPS * seen.pace * (goal.cuts[-1] + goal.lag) > 2 * most and not first_outage:
        raise TooLargeError(TOO_LONG)
    first = Design(chart, pilot.guide(_GROPING), goal, worn, GROUPS, _TRIALS, most)
    design, events, cost = _tried(first, pilot, rng)
    events += seen.events + chart.events
    return Plan(design._replace(most_events=4 * most), events, cost, pilot.detours(), doubt)


def _tried(design: Design, pilot: "_Pilot", rng: Generator) -> tuple[Design, int, int]:
    """The design after some trials of its guide, their events, and the events of a block."""
    chart, aim = design.chart.own_copy(), pilot.aim
    plain = design.walks(chart, rng)
    events, lessons = plain.events, _LESSONS * bool(chart.timed)
    while True:
        if not lessons:
            caution = _CAUTION if chart.timed or aim.times else _CAUTION / 8
            design = design._replace(guide=pilot.guide(caution))
        trips, before = Excursions(design, chart, rng, learn=bool(lessons)), chart.events
        earned = not plain.unfinished and trips.make(plain.departures)[1].any()
        if plain.unfinished or trips.unfinished:
            raise TooLargeError(TOO_LONG)
        if not (earned or lessons or design.goal.is_plain(plain.sums)):
            raise UnsupportedError(
                "No steered run came to an outage, which the times may rule out."
            )
        events += trips.events
        if not lessons:
            break
        lessons = (lessons - 1) * pilot.learn(trips.met or [], design.guide)
        design = design._replace(guide=pilot.guide(_GROPING))

    each_run, each_trip = (
        plain.events / GROUPS,
        (1 + trips.events + chart.events - before) / _TRIALS,
    )
    runs = GROUPS * min(max(1, round(PLAIN_EVENTS / max(each_run, 1) / GROUPS)), 100)
    count = int(np.clip(max(STEERED_EVENTS, runs * each_run) / each_trip, _TRIALS / 2, 20_000))
    events += chart.events - design.chart.events
    cost = round(runs * each_run + count * each_trip)
    return design._replace(runs=runs, excursions=count), events, cost


def _check_laws(chart: Chart) -> None:
    shortest = chart.means.min(initial=math.inf)
    for kind in chart.timed:
        if chart.hazard(kind).mean > _WIDEST * shortest:
            raise UnsupportedError(
                f"A time that is not exponential is over {_WIDEST:.0e} times the shortest, which "
                "its age would lose in rounding."
            )


class _Pilot:
    """What is known of a model so far."""

    def __init__(self, chart: Chart, aim: Aim, seen: Survey, deadline: float) -> None:
        self.chart, self.aim, self.seen, self.deadline = chart, aim, seen, deadline
        self._factors: dict[int, Floats] = {}
        self._refresh()

    def _refresh(self) -> None:
        chart, seen = self.chart, self.seen
        home, self.visits = np.zeros(len(chart.up), bool), np.zeros(len(chart.up))
        home[seen.home], self.visits[seen.home] = True, seen.visits
        if not self.aim.steady:
            np.add.at(self.visits, chart.starts, chart.chances * ~home[chart.starts] / seen.length)
        self.rates = chart.count * chart.speed / chart.means
        rates = self.rates.copy()
        for kind, factors in self._factors.items():
            rates[:, kind] *= factors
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
        if not (total := float(self.visits @ guide.value)):
            return math.inf
        longest = 10 * float((twin.stay * ~twin.home).max())
        most = max(guide.value.max(), guide.per_outage + guide.per_downtime * longest)
        return float(self.visits @ twin.total(unlisted * 1.0) * most / total)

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
        if not self.visits @ twin.total(twin.earns(twin.outage) + ~chart.up) > _LEAST:
            raise UnsupportedError(f"The chance of an outage is below {_LEAST:g}.")
        stakes = np.flatnonzero(~chart.up | (chart.degree < 0))
        safe = self._reached & ~reachable(twin.target, twin.source, size, stakes)
        if self.aim.first_outage and not self.aim.times and safe.any():
            raise UnsupportedError("The system can come to states from which it never goes down.")

    def goal(self, wearing: Mapping[int, Wear]) -> Goal:
        aim, seen, episode = self.aim, self.seen, self._episode()
        if aim.times:
            return ByTimes(aim.times) if aim.first_outage else AtTimes(aim.times, episode)
        if aim.steady:
            warmup = max(aim.warmup, 10 / seen.pace)
            return LongRun(warmup, self._whole(max(2 * warmup, 40 / seen.pace)))
        lives = [
            5 * max(1, wear.memory) * self.chart.means[kind] / seen.speeds[kind]
            for kind, wear in wearing.items()
            if seen.speeds[kind]
        ]
        warmup = self._whole(max(seen.length / 3, 20 * episode, *lives))
        return MeanLife(warmup, 2 * warmup)

    def _whole(self, time: float) -> float:
        calendar = self.chart.calendar
        return math.ceil(time / calendar.period) * calendar.period if calendar else time

    def _episode(self) -> float:
        """The mean time from leaving home to what an excursion earns."""
        twin, value = self.twin, self.guide(0).value
        time = float(self.visits @ twin.total(twin.stay * value * ~twin.home))
        return time / (float(self.visits @ value) or 1) or 1 / self.seen.pace / 100

    def detours(self) -> float:
        if self.aim.times:
            return 0.0
        unseen: Flags = np.ones(len(self.chart.up), bool)
        unseen[self.seen.seen] = False
        stays = self.twin.stay * unseen
        return float(self.visits @ self.twin.total(2 * stays * self.twin.total(stays)))

    def learn(self, met: Sequence[tuple[Indices, Floats]], guide: Guide) -> bool:
        """Give each clock whose end helps toward an outage the hazard that it was seen to have.

        A spare that has just started is not as old as the average machine. A state that no pilot
        came to takes after the others. Returns whether any rate has changed much.
        """
        sums, visits, changed = np.zeros(self.rates.shape), np.zeros(len(self.rates)), False
        for states, hazards in met:
            listed = states < len(visits)
            np.add.at(sums, states[listed], hazards[listed])
            np.add.at(visits, states[listed], 1)
        for kind in set(self.chart.timed) - {self.chart.bell}:
            helps = (self.rates[:, kind] > 0) & (guide.elasticity.get(kind, np.zeros(1)) == 0)
            if not (known := helps & (visits > 0)).any():
                continue
            found = sums[known, kind] / visits[known] / self.rates[known, kind]
            logs, away = np.log(found.clip(1e-12, 1e12)), ~guide.home[known]
            factors = np.where(helps, math.exp(logs[away].mean() if away.any() else 0), 1.0)
            factors[known] = np.exp(logs)
            before = self._factors.get(kind, np.ones(len(factors)))
            changed |= bool(np.abs(np.log(before[known]) - logs).max() > 1)
            self._factors[kind] = factors
        self._refresh()
        return changed
