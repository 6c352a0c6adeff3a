"""Plain runs on a chart. They are never steered, so the ages of their clocks have their true law.

Excursions set out from copies of them, and no state has to be a regeneration point.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from repairshop.model.expressions import Floats
from repairshop.sim.rare import race
from repairshop.sim.rare.chart import Chart, Crowd, joined
from repairshop.sim.rare.goals import Goal
from repairshop.sim.rare.race import STAYS
from repairshop.statespace.states import Indices

GROUPS = 20  # the runs of a block are summed in so many independent groups
_MOST_AGES = 5_000_000  # that are kept for departures. Beyond that, a random share is kept.


class Sight(NamedTuple):
    """Some plain runs just before a step, and what that step was."""

    rows: Indices
    crowd: Crowd
    stage: Indices
    limit: Floats
    step: race.Step


class Departures(NamedTuple):
    """The moments at which an excursion could set out."""

    crowd: Crowd
    run: Indices
    stage: Indices
    limit: Floats
    """For its first step. After that time, the plain run's next departure takes over."""
    weight: Floats

    def take(self, rows: np.ndarray) -> "Departures":
        return Departures(self.crowd[rows], *(column[rows] for column in self[1:]))


class Walks(NamedTuple):
    sums: Floats
    """For each run, a 1 and then the sums that `Goal` describes, but for what excursions earn."""
    departures: Departures
    events: int
    work: int
    unfinished: bool


def starting(chart: Chart, runs: int, worn: frozenset[int], rng: Generator) -> Crowd:
    """Runs at time 0, whose `worn` kinds of clock have the ages of the long run.

    Such an age is a uniform share of a duration that was picked in proportion to its length.
    """
    crowd = chart.crowd(rng.choice(chart.starts, runs, p=chart.chances))
    for kind in sorted(worn):
        law, ages = chart.kinds[kind].law, crowd.ages[kind][:, :, 0]
        assert law
        lengths = law.sample(rng, max(10_000, 4 * ages.size))
        picked = rng.choice(lengths, ages.shape, p=lengths / lengths.sum())
        ages[:] = picked * rng.random(ages.shape)
    return crowd


def walk(
    chart: Chart, crowd: Crowd, cuts: Floats, rng: Generator, *, first_outage: bool
) -> Iterator[Sight]:
    """A step at a time. No step passes a cut, of which each run has its own row."""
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


def walks(
    chart: Chart,
    goal: Goal,
    home: Indices,
    crowd: Crowd,
    rng: Generator,
    most_events: float,
) -> Walks:
    """Follow a new crowd through the stages of a goal, and note whenever a run is at `home`."""
    runs = len(crowd)
    cuts = goal.cuts + goal.lag * rng.random((runs, 1))
    sums = np.zeros((runs, cuts.shape[1] + 2 + goal.width))
    sums[:, 0] = 1
    if goal.first_outage:  # to start down is an outage at time 0
        zero = np.zeros(1)
        sums[:, -goal.width :] = chart.down_at_start * goal.earnings(
            zero, zero, zero > 0, zero == 0
        )
    found, events, work, kept, share = list[Departures](), 0, 0, 0, 1.0
    steps = walk(chart, crowd, cuts, rng, first_outage=goal.first_outage)
    for rows, before, stage, limit, step in steps:
        sums[rows, 1 + stage] += step.wait
        sums[rows, 1 + cuts.shape[1]] += (stage == 0) & (step.move == STAYS)
        leaves = (before.state[:, None] == home).any(axis=1) & (stage >= goal.steady)
        if (leaves := leaves & (rng.random(len(rows)) < share)).any():
            weight = np.full(len(rows), 1 / share)
            found.append(Departures(before, rows, stage, limit, weight).take(leaves))
            kept += leaves.sum() * before.width
        if kept > _MOST_AGES:
            half = (many := _joined(found)).take(rng.random(len(many.run)) < 0.5)
            found, kept, share = [half._replace(weight=2 * half.weight)], kept // 2, share / 2
        events, work = events + len(rows), work + chart.work(before)
        if work > most_events:
            break
    departures = _joined([_from_the_start(chart, goal, home, runs), *found])
    return Walks(sums, departures, events, work, work > most_events)


def _from_the_start(chart: Chart, goal: Goal, home: Indices, runs: int) -> Departures:
    """A run that starts away from home is on an excursion already, however unlikely that start."""
    away = np.isin(chart.starts, home, invert=True) & (not goal.steady)
    away &= chart.up[chart.starts] | (not goal.first_outage)
    crowd = chart.crowd(np.repeat(chart.starts[away], GROUPS))
    run, weight = np.tile(np.arange(GROUPS), away.sum()), np.repeat(chart.chances[away], GROUPS)
    limit = np.full(len(run), goal.deadline)
    return Departures(crowd, run, 0 * run, limit, weight * runs / GROUPS)


def _joined(parts: list[Departures]) -> Departures:
    crowds, *columns = zip(*parts, strict=True)
    return Departures(joined(crowds), *map(np.concatenate, columns))
