"""Pilot runs from the extremes, which show whether the usual runs have seen all of the long run.

A shop may have a second regime, such as a backlog from which the crew seldom recovers. Runs from
time 0 can miss it, however many there are. Runs that start beyond it have to pass through it, and
the time that they take to come back tells how much a missed visit would matter.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from repairshop.errors import ModelError, NoSteadyStateError, TooLargeError
from repairshop.jobs.workers import Kept, Workers
from repairshop.options import MAX_EVENTS, Options
from repairshop.sim.conventions.streams import EXTREME
from repairshop.sim.statistics.sample import Detour, Sample
from repairshop.sim.statistics.tally import Tally
from repairshop.sim.subjects.base import Extreme, Subject

RUNS = 8  # from each extreme
_GROWTH = 1.25  # of the times at which a run is looked at
_LEAST_CV = 0.25  # a way back whose length varies less is a steady drift, with no place to linger
_LONG = 10  # usual episodes. A shorter stay is nothing that the intervals need to hear of.


class Regimes(NamedTuple):
    """What the pilots from the extremes found."""

    slowest: float = 0.0
    """The mean of the longest stay on a way back."""
    detours: tuple[Detour, ...] = ()
    """The stays that are far longer than a usual episode."""
    apart: Mapping[str, float] = {}
    """If the runs from some extreme stayed away for as long as they were followed, where."""
    warnings: tuple[str, ...] = ()

    def mark(self, sample: Sample) -> None:
        """Let the intervals of a sample allow for all this."""
        sample.detours = self.detours
        if self.apart:
            sample.adrift = tuple(sample.values)


class Way(NamedTuple):
    """One run from an extreme."""

    tally: Tally
    is_back: bool
    nears: bool
    """It was closer in its last quarter than in the one before."""


def explore(subject: Subject, usual: Sequence[Tally], options: Options, pool: Workers) -> Regimes:
    """Follow runs from each extreme until they reach the mean of the `usual` runs.

    A time of passage is about a sum of exponential stays with means t_i, so its variance over its
    mean is sum(t_i^2) / sum(t_i). That is near the longest stay, however long the drift around it.
    It is doubled, since it comes from few runs.
    """
    seen = reduce(add, usual)
    extremes = [x for x in subject.extremes() if not all(visits(run, x.values) for run in usual)]
    if not (extremes and seen.events):
        return Regimes()
    runs, episode = RUNS * len(extremes), subject.usual_episode(seen)
    needed = min(2000 + 20 * subject.size, MAX_EVENTS / 5 / runs / subject.cost)
    most_events = max(options.max_events / 5 / runs, needed)
    first, found = max(episode / 2, seen.time / seen.events), Regimes()
    for number, extreme in enumerate(extremes):
        goals = {name: round(seen.mean(name)) for name in extreme.values}
        job = partial(_way_back, extreme, goals, options.seed, first, most_events)
        name = subject.job_name(options.seed, "extreme", extreme.values, goals, first, most_events)
        kept = Kept(name, lambda: (subject.tally_shape, False, False))
        numbers, events = range(RUNS * number, RUNS * (number + 1)), 4 * subject.size * subject.cost
        try:
            done = pool.map(job, numbers, events_each=events, doing="Other regimes", kept=kept)
        except (ModelError, NoSteadyStateError, TooLargeError):
            continue  # the model's times, or the order of its events, keep it from that start
        ways = [Way(*way) for way in done]
        away = [way for way in ways if not way.is_back]
        if len(away) > RUNS / 2:
            if not all(way.nears for way in away):
                other = reduce(add, (way.tally for way in away))
                levels = {name: round(other.mean(name)) for name in goals}
                return Regimes(apart=levels, warnings=(_two_regimes(seen, away, extreme),))
            found = found._replace(warnings=(_still_on_the_way(seen, away, extreme),))
            continue
        times = np.array([way.tally.time for way in ways])
        if away:
            stay = times.sum() / (RUNS - len(away))
        else:
            cv = times.std(ddof=1) / times.mean()
            stay = times.mean() * min(1, 2 * cv**2) * (cv > _LEAST_CV)
        found = found._replace(slowest=max(found.slowest, float(stay)))
        if stay > _LONG * episode:
            detour = Detour(float(stay), reduce(add, (way.tally for way in ways)))
            found = found._replace(detours=(*found.detours, detour))
    return found


def visits(run: Tally, values: Mapping[str, float]) -> bool:
    return all(run.least[name] <= x <= run.most[name] for name, x in values.items())


def _way_back(
    extreme: Extreme,
    goals: Mapping[str, int],
    seed: int,
    until: float,
    most_events: float,
    number: int,
) -> tuple[Tally, bool, bool]:
    """A `Way`, which ends once each variable has been at its goal or beyond."""
    observer, longest = (
        extreme.subject.observer(seed, (EXTREME, number)),
        extreme.subject.longest_horizon,
    )
    sides = {name: np.sign(x - goals[name]) for name, x in extreme.values.items()}
    stretches: list[Tally] = []
    while sides and observer.events < most_events and observer.now < longest:
        stretches.append(last := observer.watch(min(until, longest), most_events))
        nearest = {m: last.least[m] if side > 0 else last.most[m] for m, side in sides.items()}
        sides = {
            m: side for m, side in sides.items() if side and side * (nearest[m] - goals[m]) > 0
        }
        until *= _GROWTH
    observer.check_not_trapped()
    times = np.cumsum([0, *(stretch.time for stretch in stretches)])
    gaps = [sum(side * stretch.totals[m] for m, side in sides.items()) for stretch in stretches]
    areas = np.interp(np.array([0.5, 0.75, 1]) * times[-1], times, np.cumsum([0, *gaps]))
    earlier, later = np.diff(areas)
    nears = later < earlier and not math.isclose(later, earlier)
    return reduce(add, stretches), not sides, bool(nears)


def _levels(seen: Tally, away: Sequence[Way], extreme: Extreme) -> tuple[str, str]:
    """Clauses on where the usual runs stay, and where those from an extreme were."""
    other = reduce(add, (way.tally for way in away))

    def gap(name: str) -> float:
        return abs(other.mean(name) - seen.mean(name)) / max(seen.most[name] - seen.least[name], 1)

    name = max(extreme.values, key=gap)
    return (
        f"{name} has a mean of {seen.mean(name):.3g} in runs from time 0",
        f"{other.mean(name):.3g} in runs that start with {name} at {extreme.values[name]:,}",
    )


def _two_regimes(seen: Tally, away: Sequence[Way], extreme: Extreme) -> str:
    usual, other = _levels(seen, away, extreme)
    return (
        f"The model has two regimes: {usual}, and {other}. These had not met by time "
        f"{min(way.tally.time for way in away):.3g}, so the long run could lie in either, and each "
        "interval is its whole range. Use solve, raise max_events, or ask for values at given "
        "times (--at)."
    )


def _still_on_the_way(seen: Tally, away: Sequence[Way], extreme: Extreme) -> str:
    usual, other = _levels(seen, away, extreme)
    return (
        f"A second regime is not ruled out: {usual}, and {other}. Those were still on their way "
        "back when their events ran out. Raise max_events, or use the compiled engine or solve."
    )
