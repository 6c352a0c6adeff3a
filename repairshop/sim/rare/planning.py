"""From a chart and a question to the design of the steered runs. Only pilots are run here."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from repairshop.errors import TooLargeError, UnsupportedError
from repairshop.sim.conventions.firing_order import Ending, just_after
from repairshop.sim.rare.blocks import Design, Excursions
from repairshop.sim.rare.chart import Chart
from repairshop.sim.rare.hazards import Atoms
from repairshop.sim.rare.pilot import Aim, Pilot, Wear
from repairshop.sim.rare.survey import TOO_LONG, survey
from repairshop.sim.rare.walks import GROUPS

PLAIN_EVENTS, STEERED_EVENTS = 6_000, 10_000  # in a block, unless its runs need more
_TRIALS, _LESSONS = 200, 5  # the excursions of a trial of the guide, and how often it may learn
_GROPING, _CAUTION = 0.15, 0.02  # the share of the draws that ignore it, in those trials and after
_WIDEST = 1e11  # the ratio of two means at which an age would lose the shorter time in rounding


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
        return Plan(None, chart.events, certain=chart.down_at_start)
    wearing = {k: wear[chart.kinds[k].source] for k in chart.timed if chart.kinds[k].source in wear}
    worn = frozenset(kind for kind, x in wearing.items() if x.drifts and aim.steady)
    deadline = just_after(aim.times[-1]) if aim.times else math.inf
    span = aim.warmup, deadline
    most, first_outage = most_events / 4, aim.first_outage
    seen = survey(chart, span, worn, rng, first_outage=first_outage, most_events=most)
    pilot = Pilot(chart, aim, seen, deadline)
    doubt = pilot.chart_outages(most)
    if (certain := pilot.certain()) is not None:
        return Plan(None, seen.events + chart.events, certain=certain)
    pilot.check()

    goal = pilot.goal(wearing, worn)
    steps = seen.pace * min(goal.cuts[-1] + goal.lag, pilot.life if first_outage else math.inf)
    if steps * seen.work > 2 * most:
        raise TooLargeError(TOO_LONG)
    first = Design(chart, pilot.guide(_GROPING), goal, worn, GROUPS, _TRIALS, most)
    design, events, cost = _tried(first, pilot, rng)
    events += seen.events + chart.events
    return Plan(design._replace(most_events=4 * most), events, cost, pilot.detours(), doubt)


def _tried(design: Design, pilot: Pilot, rng: Generator) -> tuple[Design, int, int]:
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
        design = design._replace(guide=pilot.guide(_GROPING / 3))

    each_run = max(plain.events / GROUPS, 1)
    each_trip = (1 + trips.events + chart.events - before) / _TRIALS
    runs = GROUPS * min(
        max(1, round(_count(PLAIN_EVENTS, each_run, chart.free_runs) / GROUPS)), 100
    )
    steered = min(max(STEERED_EVENTS, runs * each_run / 2), 10 * STEERED_EVENTS)
    count = int(np.clip(_count(steered, each_trip, 3 * _TRIALS / 2), _TRIALS / 2, 20_000))
    events += chart.events - design.chart.events
    cost = round(runs * each_run + count * each_trip)
    return design._replace(runs=runs, excursions=count), events, cost


def _count(events: float, each: float, cheap: float) -> float:
    """How many runs to make with some events. A `cheap` number may take up to eight times those."""
    return max(events / each, min(cheap, 8 * events / each))


def _check_laws(chart: Chart) -> None:
    shortest = chart.means.min(initial=math.inf)
    for kind in chart.timed:
        if chart.hazard(kind).mean > _WIDEST * shortest:
            raise UnsupportedError(
                f"A time that is not exponential is over {_WIDEST:.0e} times the shortest, which "
                "its age would lose in rounding."
            )
