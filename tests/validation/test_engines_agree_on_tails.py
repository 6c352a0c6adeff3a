"""Both simulators against the exact tails, on random shops that mix every section and rules.

The whole file has a false-alarm rate of 1e-3.
"""

import math
from functools import cache

import numpy as np
import pytest
from rules import random_plant, random_rules
from shops import SECTIONS, random_laws, random_shop

import repairshop as rs
from repairshop.model.measures.tails import DOWN_TIME, OF_MACHINES, random_times
from repairshop.sim.statistics.sketches import Pool, sketch_of
from repairshop.sim.statistics.tails import Clustered, Episodes, Seen, Totals, thresholds
from repairshop.sim.subjects import as_subject
from repairshop.sim.subjects.base import Short

pytestmark = pytest.mark.long

DRAWS = (random_shop, random_plant, random_rules, lambda rng: random_laws(rng, "phase-type"))
SHOPS, ENGINES, POINTS = 12, ("simpy", "compiled"), 4
ALPHA = 1e-3 / (SHOPS * 2 * len(ENGINES) * POINTS)


@cache
def draw(number):
    """A shop in whose long run machines fail and the system goes down, and its means."""
    rng = np.random.default_rng([18, number])
    while True:
        shop = DRAWS[number % len(DRAWS)](rng)
        if not 0 < shop.size <= 5 or (number % 8 == 1 and not shop.switching):  # which is seldom
            continue
        try:
            means = rs.solve(shop, max_states=1500)
        except (rs.NoSteadyStateError, rs.TooLargeError, rs.UnsupportedError):
            continue
        if means["outage_rate"] > means["failure_rate"] / 10 > 1e-3 and means.exact:
            return shop, means


def questions(shop, means, rng):
    """One on the machines and one on the system, each about points where the tail is not flat."""
    known = random_times(shop)
    of_machines = [name for name, time in known.items() if time.kind in OF_MACHINES]
    if shop.shifts and shop.repair.order == "preemptive":  # the solver has no waits of these
        of_machines = [name for name in of_machines if known[name].kind == DOWN_TIME]
    yield rng.choice(of_machines).item(), None, means["down_time"]
    length = means["unavailability"] / means["outage_rate"]
    if rng.random() < 0.5:
        yield "outage_length", None, length
    else:
        yield "outage_total", 1.5 / means["outage_rate"], length


def simulated(shop, means, question, engine, seed):
    """From a fixed number of runs, with no pilots."""
    subject, of = as_subject(shop, engine), random_times(shop)[question.of]
    effort = 1 if engine == "simpy" else 10
    if question.within:
        plan = Short(seed, [question.within], math.inf)
        runs, slack = [subject.outage_totals(plan, range(400 * effort))[0]], 0.0
    else:
        warmup = max(30 / means["failure_rate"], 20 * means["down_time"])
        span = warmup, warmup + 3 * effort * warmup
        if subject.calendar:
            periods = math.ceil((span[1] - warmup) / subject.calendar.period)
            span = warmup, warmup + periods * subject.calendar.period
        runs = [subject.durations(seed, n, span, 1e7, of)[0] for n in range(20)]
        slack = 1e-12 * span[1]
    hits = np.array([(run[:, None] > thresholds(question, slack)).sum(axis=0) for run in runs])
    seen = Seen(Pool([sketch_of(run) for run in runs]), hits, slack)
    if question.within:
        return Totals(question, seen)
    return Clustered(question, seen, Episodes(usual=shop.size), "failure")


def test_the_draws_have_every_section():
    shops = [draw(number)[0] for number in range(SHOPS)]
    for section in (*SECTIONS, "shifts", "switching", "events"):
        assert any(getattr(shop, section) for shop in shops), section
    assert {shop.repair.order for shop in shops} == {"fcfs", "priority", "preemptive"}


@pytest.mark.parametrize("number", range(SHOPS))
def test_every_exact_value_lies_in_its_interval(number):
    shop, means = draw(number)
    for of, within, scale in questions(shop, means, np.random.default_rng(number)):
        exact = rs.tail(shop, of=of, within=within, beyond=[0, scale], quantiles=[0.4, 0.8])
        points = exact.question.points
        for engine in ENGINES:
            sample = simulated(shop, means, exact.question, engine, number)
            if np.isnan(exact[of]).all():
                assert not sample.pool.total
                continue
            found = sample.intervals(dict.fromkeys(points, ALPHA))
            for point, value in zip(points, exact[of], strict=True):
                _, low, high = found[point]
                assert low - 1e-7 <= value <= high + 1e-7, (of, point, engine)
            if of in ("wait_time", "down_time", "outage_total"):  # a type may seldom fail
                assert found[points[1]].high - found[points[1]].low < 0.4
