"""Steered runs against exact values, on random shops with every section, with events, and any law.

Each estimate is held to an interval that misses with a chance of 1e-5, and there are fewer than
100, so the file has a false-alarm rate of 1e-3.
"""

from collections import Counter
from functools import cache

import numpy as np
import pytest
from rules import random_plant, random_rules
from shops import SECTIONS, random_laws, random_shop

import repairshop as rs
from repairshop.jobs.workers import Workers
from repairshop.options import Options
from repairshop.results import At, Question
from repairshop.sim.rare import planning
from repairshop.sim.studies.rare import RareOutages
from repairshop.sim.subjects import as_subject

METHODS, LONGER, TIME = (None, "phase-type", "regenerative"), 8, 5.0
# Of the first 30 seeds, some whose warm-ups are short. The first of each list is a quick test.
DRAWS = {"compiled": (1, 2, 3, 4, 9, 10, 14, 19, 20, 24), "simpy": (20, 1, 2, 4, 9, 14)}


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    for name in ("PLAIN_EVENTS", "STEERED_EVENTS"):
        monkeypatch.setattr(planning, name, 2000)


def longer(law):
    if isinstance(law, rs.Hyperexponential):
        return law.replace(means=[LONGER * mean for mean in law.means])
    if isinstance(law, rs.PhaseType):
        return law.replace(generator=(np.array(law.generator) / LONGER).tolist())
    return law and law.replace(mean=LONGER * law.mean)


def more_reliable(shop):
    machines = [
        x.replace(life=longer(x.life), standby_life=longer(x.standby_life)) for x in shop.machines
    ]
    changes = {"machines": machines} | ({} if shop.up else {"required": 1})
    if shop.coverage:
        changes["coverage"] = shop.coverage.replace(probability=0.999)
    return shop.replace(**changes)


def sections_alone(rng, method):
    return random_laws(rng, method) if method else random_shop(rng)


@cache
def solved(number):
    """The first model of this seed that is solved exactly, and is down a little of the time."""
    rng, draw = np.random.default_rng([21, number]), (sections_alone, random_rules, random_plant)
    while True:
        shop = draw[number % 3](rng, METHODS[number // 3 % 3])
        if not shop.has_up:
            continue
        try:
            exact = rs.solve(more_reliable(shop) if shop.machines else shop, max_states=400)
        except (rs.NoSteadyStateError, rs.TooLargeError, rs.UnsupportedError):
            continue
        if exact.exact and 0 < exact["unavailability"] < 0.2:
            return exact


def steered(model, question, engine, seed, warmup=0.0):
    """The estimates of two blocks for each measure, with no plain study before them."""
    options = Options(seed=seed, engine=engine, rare="on", replications=2)
    rare = RareOutages(as_subject(model, engine), question, options, Workers(1))
    for key in rare.aims:
        assert rare.take_up(key, events=0, looks=1, warmup=warmup), rare.refused
    return {key: x for pursuit in rare.pursuits for key, x in pursuit.estimates.items()}


def assert_holds(estimate, exact, most_error):
    _, low, high = estimate.interval(1e-5)
    assert low <= exact <= high
    assert estimate.error < most_error * exact


@pytest.mark.long
@pytest.mark.parametrize("engine", DRAWS)
def test_the_draws_cover_every_section_and_kind_of_event(engine):
    seen = Counter()
    for shop in (solved(number).model.shop for number in DRAWS[engine]):
        seen.update(x for x in (*SECTIONS, "shifts", "switching", "up") if getattr(shop, x))
        seen.update({"timed" if x.time else "after" if x.after else "instant" for x in shop.events})
        seen.update({"cases" for x in shop.events if x.cases} | {shop.repair.order})
    assert len(seen) == len(SECTIONS) + 3 + 4 + 3, seen


@pytest.mark.parametrize(
    ("number", "engine"),
    [
        pytest.param(number, engine, marks=[pytest.mark.long] * (number != numbers[0]))
        for engine, numbers in DRAWS.items()
        for number in numbers
    ],
)
def test_the_long_run(number, engine):
    exact = solved(number)
    found = steered(exact.model, Question(), engine, number, warmup=60)
    for name in ("unavailability", "outage_rate"):
        assert_holds(found[name], exact[name], 0.15)


@pytest.mark.long
@pytest.mark.parametrize(("number", "engine"), [(20, "simpy"), (1, "compiled"), (14, "compiled")])
def test_from_time_0(number, engine):
    model = solved(number).model
    first, then = rs.reliability(model, at=TIME), rs.solve(model, at=TIME)
    found = steered(model, Question("reliability", TIME), engine, number)
    found |= steered(model, Question(at=TIME), engine, number)
    assert_holds(found["mttf"], first["mttf"], 0.2)
    assert_holds(found[At("unreliability", TIME)], first["unreliability"], 0.1)
    assert_holds(found[At("unavailability", TIME)], then["unavailability"], 0.3)
    assert_holds(found[At("outage_rate", TIME)], then.average["outage_rate"], 0.1)
