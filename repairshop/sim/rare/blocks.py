"""One job: some plain runs, and steered excursions that branch off them.

A plain run is never steered, so the ages of its clocks have their true law, and no state has to
be a regeneration point. Whenever it is at home, a copy may set out. Each copy has a weight, and
its **importance** is that weight times what the guide expects it to earn. A copy of too much
importance is split, and one of too little plays Russian roulette. Neither changes any mean.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from repairshop.model.expressions import Floats
from repairshop.sim.rare import race
from repairshop.sim.rare.chart import Chart, Crowd, joined
from repairshop.sim.rare.goals import Goal
from repairshop.sim.rare.guide import Guide
from repairshop.sim.rare.race import FOREVER, STAYS
from repairshop.statespace.states import Flags, Indices

GROUPS = 20  # the runs of a block are summed in so many independent groups
_HEAVY, _LIGHT = 2.0, 0.25  # of the mean importance: the window within which a copy is left alone
_MOST_COPIES = 100


class Design(NamedTuple):
    """What all the blocks of a goal have in common."""

    chart: Chart
    guide: Guide
    goal: Goal
    worn: frozenset[int]
    """The kinds of clock that start at the ages which they have in the long run."""
    runs: int
    excursions: int
    most_events: float


class Block(NamedTuple):
    sums: Floats
    """For each group, its number of runs and then the sums that `Goal` describes."""
    squares: Floats
    largest: Floats
    """In each column, the sum of the squares of what each excursion earned, and the most."""
    crude: Floats
    """What that sum of squares would at least be without steering."""
    events: int
    plain_events: int
    splits: int
    unfinished: bool
    """Whether it ran out of events, and so lacks some earnings."""


class Sight(NamedTuple):
    """Some plain runs just before a step, and what that step was."""

    rows: Indices
    crowd: Crowd
    stage: Indices
    limit: Floats
    step: race.Step


class Lessons:
    """The hazards that steered runs met, summed by state. A pilot keeps them for the next guide."""

    def __init__(self, chart: Chart) -> None:
        self.sums, self.visits = np.zeros(chart.count.shape), np.zeros(len(chart.count))

    def add(self, states: Indices, hazards: Floats) -> None:
        known = states < len(self.visits)
        np.add.at(self.sums, states[known], hazards[known])
        np.add.at(self.visits, states[known], 1)


def starting(chart: Chart, runs: int, worn: frozenset[int], rng: Generator) -> Crowd:
    """In the long run, an age is a uniform share of a duration that was picked by its length."""
    crowd = chart.crowd(rng.choice(chart.starts, runs, p=chart.chances))
    for kind in sorted(worn):
        law, ages = chart.kinds[kind].law, crowd.ages[kind][:, :, 0]
        assert law
        lengths = law.sample(rng, max(10_000, 4 * ages.size))
        ages[:] = rng.choice(lengths, ages.shape, p=lengths / lengths.sum()) * rng.random(
            ages.shape
        )
    return crowd


def walk(
    chart: Chart, crowd: Crowd, cuts: Floats, rng: Generator, *, first_outage: bool
) -> Iterator[Sight]:
    """Plain runs, a step at a time. No step passes a cut, of which each run has its own row."""
    rows, stage = np.arange(len(crowd)), np.zeros(len(crowd), int)
    while True:
        goes_on = (stage < cuts.shape[1]) & (chart.up[crowd.state] | (not first_outage))
        if not goes_on.any():
            return
        before, rows, stage = crowd[goes_on], rows[goes_on], stage[goes_on]
        crowd, limit = crowd[goes_on], (cuts[rows, stage] - before.now).clip(min=0)
        step = race.plain(chart, crowd, limit, rng)
        yield Sight(rows, before, stage, limit, step)
        stage = stage + (step.move == STAYS)


def run_block(design: Design, rng: Generator, lessons: Lessons | None = None) -> Block:
    chart, goal = design.chart.own_copy(), design.goal
    spent = chart.events
    sums, departures, events = _plain_runs(design, chart, rng)
    earned, trips = np.zeros((0, goal.width)), _Trips(design, chart, rng, lessons)
    trips.unfinished = events > design.most_events
    if departures is not None and not trips.unfinished:
        copies = _dealt(design.excursions * departures.odds, departures.run % GROUPS, rng)
        chosen = np.flatnonzero(copies)
        roots = np.repeat(np.arange(len(chosen)), copies[chosen])
        earned = np.zeros((len(roots), goal.width))
        for part in np.array_split(np.arange(len(roots)), len(roots) // chart.most_runs + 1):
            earned[part] = trips.follow(departures, chosen[roots[part]])
        np.add.at(sums[:, -goal.width :], departures.run[chosen[roots]], earned)
    return Block(
        sums=sums.reshape(-1, GROUPS, sums.shape[1]).sum(axis=0),
        squares=(earned**2).sum(axis=0),
        largest=earned.max(axis=0, initial=0),
        crude=trips.crude,
        events=events + trips.events + chart.events - spent,
        plain_events=events,
        splits=trips.splits,
        unfinished=trips.unfinished,
    )


class _Departures(NamedTuple):
    """The moments at which an excursion could set out."""

    crowd: Crowd
    run: Indices
    limit: Floats
    """For its first step. After that time, the plain run's next departure takes over."""
    weight: Floats
    heed: Floats
    odds: Floats
    """The share of the excursions that is to set out there."""


def _plain_runs(
    design: Design, chart: Chart, rng: Generator
) -> tuple[Floats, _Departures | None, int]:
    """The sums of each run but for its earnings, the departures, and the events."""
    goal, guide, runs = design.goal, design.guide, design.runs
    cuts = goal.cuts + goal.lag * rng.random((runs, 1))
    sums, events = np.zeros((runs, cuts.shape[1] + 2 + goal.width)), 0
    sums[:, 0] = 1
    if goal.first_outage:  # to start down is an outage at time 0
        zero, down = np.zeros(1), chart.chances @ ~chart.up[chart.starts]
        sums[:, -goal.width :] = down * goal.earnings(zero, zero, zero > 0, zero == 0)
    found = [] if goal.steady else _from_the_start(design, chart, rng)
    crowd = starting(chart, runs, design.worn, rng)
    for rows, before, stage, limit, step in walk(
        chart, crowd, cuts, rng, first_outage=goal.first_outage
    ):
        sums[rows, 1 + stage] += step.wait
        sums[rows, 1 + cuts.shape[1]] += (stage == 0) & (step.move == STAYS)
        if (home := guide.at_home(before.state) & (stage >= goal.steady)).any():
            found.append((before[home], rows[home], limit[home], np.ones(home.sum()), stage[home]))
        if (events := events + len(rows)) > design.most_events:
            break
    if not found:
        return sums, None, events
    crowds, *others = zip(*found, strict=True)
    crowd, (run, limit, weight, stage) = joined(crowds), map(np.concatenate, others)
    heed, home = goal.heed(stage), guide.at_home(crowd.state)
    soon = np.where(home, -np.expm1(-guide.pace.take(crowd.state, mode="clip") * limit), 1)
    even = weight * soon * heed
    odds = sum(
        share * x / (x.sum() or 1)
        for share, x in ((0.9, even * guide.promise(chart, crowd)), (0.1, even))
    )
    return sums, _Departures(crowd, run, limit, weight, heed, np.asarray(odds)), events


def _from_the_start(
    design: Design, chart: Chart, rng: Generator
) -> list[tuple[Crowd, Indices, Floats, Floats, Indices]]:
    """A run that starts away from home is on an excursion already, however unlikely that start."""
    away = ~design.guide.at_home(chart.starts) & (
        chart.up[chart.starts] | (not design.goal.first_outage)
    )
    states, runs = np.repeat(chart.starts[away], GROUPS), np.tile(np.arange(GROUPS), away.sum())
    weights = np.repeat(chart.chances[away], GROUPS) * design.runs / GROUPS
    limits = np.full(len(runs), design.goal.deadline)
    return [(chart.crowd(states), runs, limits, weights, 0 * runs)] * bool(away.any())


class _Trips:
    """Follows excursions to their end."""

    def __init__(
        self, design: Design, chart: Chart, rng: Generator, lessons: Lessons | None
    ) -> None:
        self.design, self.chart, self.rng, self.lessons = design, chart, rng, lessons
        self.crude = np.zeros(design.goal.width)
        self.events = self.splits = 0
        self.unfinished = False

    def follow(self, departures: _Departures, which: Indices) -> Floats:
        """What each of some excursions earns, with all the copies that it splits into."""
        chart, (_, guide, goal, *_) = self.chart, self.design
        crowd, limit, heed = (
            departures.crowd[which],
            departures.limit[which],
            departures.heed[which],
        )
        weight = departures.weight[which] / (self.design.excursions * departures.odds[which])
        root, earned, banked = np.arange(len(which)), np.zeros((len(which), goal.width)), 0.0
        while len(crowd) and not self.unfinished:
            state, start = crowd.state.copy(), crowd.now.copy()
            step = race.steered(chart, guide, crowd, limit, self.rng)
            if self.lessons and step.hazards is not None:
                self.lessons.add(state, step.hazards)
            weight, down = weight * step.ratio, ~chart.up[state]
            outage = ~down & ~chart.up[crowd.state]
            if (earns := (down | outage) & (weight > 0)).any():
                parts = start[earns], step.wait[earns], down[earns], outage[earns]
                found, share = goal.earnings(*parts), weight[earns, None]
                np.add.at(earned, root[earns], share * found)
                self.crude += (share * found**2).sum(axis=0)
                worth = guide.per_outage * parts[3] + guide.per_downtime * parts[1] * parts[2]
                banked += float(weight[earns] * heed[earns] @ worth)
            self.events += len(crowd)
            self.unfinished = self.events > self.design.most_events

            goes_on = (weight > 0) & (step.move != STAYS) & ~guide.at_home(crowd.state)
            goes_on &= chart.up[crowd.state] | (not goal.first_outage)
            importance = weight * heed * guide.promise(chart, crowd) * goes_on
            copies = self._copies(importance, (importance.sum() + banked) / len(which)) * goes_on
            rows = np.repeat(np.arange(len(crowd)), _rounded(copies, self.rng))
            self.splits += int((copies > 1).sum())
            crowd, root, heed, weight = (
                crowd[rows],
                root[rows],
                heed[rows],
                weight[rows] / copies[rows],
            )
            limit = np.minimum(goal.deadline - crowd.now, FOREVER).clip(min=0)
        return earned

    def _copies(self, importance: Floats, mean: float) -> Floats:
        """How many of each should go on, on average. Even one that promises nothing has a chance."""
        size = importance / mean if mean else np.full(len(importance), _LIGHT / 2)
        light = np.maximum(size / (2 * _LIGHT), 0.05)
        return np.select(
            [size > _HEAVY, size < _LIGHT], [size.round().clip(max=_MOST_COPIES), light], 1.0
        )


def _rounded(means: Floats, rng: Generator) -> Indices:
    """Whole numbers with these means."""
    found: Indices = np.floor(means + rng.random(len(means))).astype(int)
    return found


def _dealt(means: Floats, groups: Indices, rng: Generator) -> Indices:
    """The same, by systematic sampling within each group, whose total then hardly varies."""
    found = np.zeros(len(means), int)
    for group, offset in enumerate(rng.random(GROUPS)):
        rows = np.flatnonzero(groups == group)
        found[rows] = np.diff(np.floor(np.cumsum(means[rows]) + offset), prepend=0)
    return found
