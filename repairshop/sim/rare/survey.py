"""Plain pilot runs, which find the states where a run is at home and how fast things go there."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from repairshop.errors import TooLargeError
from repairshop.model.expressions import Floats
from repairshop.sim.rare.chart import Chart
from repairshop.sim.rare.race import FOREVER
from repairshop.sim.rare.walks import GROUPS, starting, walk
from repairshop.statespace.states import Flags, Indices

STEPS = 300  # of each pilot, after its warm-up
TOO_LONG = "Its runs would be too long for the cap. Raise max_events."
_LONG = 40  # steps. Home is widened until most excursions are shorter.
_OFTEN = 30  # visits, before a state can be part of home


class Survey(NamedTuple):
    home: Indices
    visits: Floats
    """To each of those, per unit time."""
    seen: Indices
    length: float
    """The mean time for which a pilot was watched."""
    pace: float
    """Its steps per unit time."""
    events: int
    work: int
    """Of one step of all the pilots."""


def survey(
    chart: Chart,
    span: tuple[float, float],
    worn: frozenset[int],
    rng: Generator,
    *,
    first_outage: bool,
    most_events: float,
) -> Survey:
    """The pilots are watched from the start of the `span`, until its end or for long enough."""
    states, waits = np.full((GROUPS, STEPS), -1), np.zeros((GROUPS, STEPS))
    cuts, made, events = np.tile(np.minimum(span, FOREVER), (GROUPS, 1)), np.zeros(GROUPS, int), 0
    crowd = starting(chart, GROUPS, worn, rng)
    for rows, before, stage, _, step in walk(chart, crowd, cuts, rng, first_outage=first_outage):
        events, done = events + len(rows), before.now.mean() / span[0] if span[0] else 1.0
        # Its pace shows early whether the warm-up can be afforded.
        if events / GROUPS * chart.work(crowd) > most_events * np.clip(2 * done, 0.1, 1):
            raise TooLargeError(TOO_LONG)
        watched = (stage == 1) & (made[rows] < STEPS)
        place = rows[watched], made[rows[watched]]
        states[place], waits[place] = before.state[watched], step.wait[watched]
        made[rows[watched]] += 1
        if (made[rows] == STEPS).all():
            break
    waits[waits > FOREVER / 2] = 0  # it has come to rest
    home, real, time = _home(states, waits, chart.up), states[states >= 0], waits.sum() or 1.0
    return Survey(
        home=home,
        visits=np.bincount(real, minlength=len(chart.up))[home] / time,
        seen=np.unique(real),
        length=time / GROUPS,
        pace=max(len(real), 1) / time,
        events=events,
        work=chart.work(crowd),
    )


def _home(states: Indices, waits: Floats, up: Flags) -> Indices:
    """The up state with the most time, and as few more as will keep the excursions short.

    Plain runs have to show how often each is visited, so none may be a rare one.
    """
    seen, places = np.unique(states, return_inverse=True)
    places, real = places.reshape(states.shape), states >= 0
    fit = (seen >= 0) & up[seen]
    runs = sum(np.bincount(row, minlength=len(seen)) > 0 for row in places)
    common = fit & (np.bincount(places.ravel()) >= _OFTEN) & (runs >= GROUPS / 4)
    home, far = np.zeros(len(seen), bool), real
    while far.sum() > real.sum() / 4:
        times = np.bincount(places[far], waits[far] + 1e-300, len(seen)) * fit
        best = np.argsort(-times, kind="stable")[: 1 + home.sum() // 4]
        if not times[best].any():
            break
        home[best[times[best] > 0]] = True
        fit = common & ~home
        trips = np.cumsum(home[places] | (np.arange(STEPS) == 0)).reshape(states.shape)
        far = real & (np.bincount(trips[real], minlength=trips.max() + 1)[trips] > _LONG)
    found: Indices = seen[home]
    return found
