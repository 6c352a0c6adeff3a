"""Pilot runs, which find how long a subject takes to settle.

They have streams of their own, so the warm-up does not depend on the data that it is cut from.
"""

import math
from collections.abc import Sequence
from functools import partial, reduce
from operator import add

import numpy as np

from repairshop.jobs.workers import Kept, Workers
from repairshop.model.expressions import Floats
from repairshop.sim.conventions.streams import PILOT
from repairshop.sim.statistics.tally import Tally
from repairshop.sim.subjects.base import Pace, Subject

BINS = 60


def needed_warmup(
    subject: Subject, seed: int, pace: Pace, most_events: float, workers: Workers
) -> tuple[float, Sequence[Tally]]:
    """The time after which the start is forgotten, or infinity, and the pilots' second halves.

    The pilots double in length until MSER cuts no more than a quarter from the mean path of any
    indicator. MSER tends to cut too little, so its answer is doubled, and is never less than a few
    times the subject's slowest episode.
    """
    length, pilots = pace.length, range(10 if subject.size <= 100 else 4)
    affordable = most_events / len(pilots) / pace.event_rate if pace.event_rate else math.inf
    longest = min(affordable, subject.longest_horizon)
    while True:
        job = partial(_pilot, subject, seed, length, most_events)
        events = length * pace.event_rate * subject.cost
        kept = Kept(subject.job_name(seed, "pilot", float(length)), partial(_pilot_shape, subject))
        done = workers.map(job, pilots, events_each=events, doing="Finding the warm-up", kept=kept)
        paths, tallies = zip(*done, strict=True)
        cut, seen = latest_cut(np.mean(paths, axis=0)), reduce(add, tallies)
        long_enough = cut <= BINS / 4 and length >= 10 * subject.usual_episode(seen)
        if long_enough or 2 * length > longest:
            break
        length *= 2
    if cut > BINS / 3 or not pace.saw_enough:
        return math.inf, tallies
    return max(2 * length * cut / BINS, subject.least_warmup(seen)), tallies


def latest_cut(paths: Floats) -> int:
    """MSER would cut a path that seldom moves after its last move, so lively ones go first."""
    lively = [path for path in paths if np.count_nonzero(np.diff(path)) > 0.9 * len(path)]
    return max(map(mser, lively or paths))


def mser(series: Floats) -> int:
    """How many points to cut from the start of a series, by the marginal standard error rule.

    The rule minimizes var(series[d:]) / (n - d) over the first half. Noise alone can put that
    minimum anywhere, so this is the first d that comes within a quarter of it.
    """
    n, rounding = len(series), (1e-9 * np.abs(series).max()) ** 2
    errors = np.array([max(series[d:].var(), rounding) / (n - d) for d in range(n // 2 + 1)])
    return int(np.argmax(errors <= 1.25 * errors.min()))


def _pilot(
    subject: Subject, seed: int, length: float, most_events: float, number: int
) -> tuple[list[list[float]], Tally]:
    """The mean of each indicator in each bin of one run, and the tally of its second half."""
    observer = subject.observer(seed, (PILOT, number))
    bins = [observer.watch(length * (i + 1) / BINS, most_events) for i in range(BINS)]
    paths = [[tally.mean(name) for tally in bins] for name in subject.indicators()]
    return paths, reduce(add, bins[BINS // 2 :])


def _pilot_shape(subject: Subject) -> object:
    return ((0.0,) * BINS,) * len(subject.indicators()), subject.tally_shape
