"""The engines against each other, on random rules that go with every section and kind of law.

The whole file has a false-alarm rate of 3e-3, a third each for the steady state on SimPy, the
steady state on the compiled engine, and the values over time.
"""

from collections import Counter
from functools import cache

import numpy as np
import pytest
from rules import random_rules
from samples import assert_within_errors, sample_of, steps_along
from shops import SECTIONS

import repairshop as rs
from repairshop.analytic.chains.state_layout import Layout
from repairshop.statespace.space import explore

DRAWS = {None: 16, "phase-type": 16, "regenerative": 8, "phase-type-fit": 3}
CASES = [(method, number) for method, count in DRAWS.items() for number in range(count)]
OVER_TIME, TRACED = 8, 60

REFUSALS = rs.NoSteadyStateError, rs.TooLargeError, rs.UnsupportedError


@cache
def solved(method, number):
    """The first model of this seed that has a steady state, by this method."""
    rng = np.random.default_rng([13, number])
    options = {"method": method or "auto", "max_states": 600 if method == "regenerative" else 6000}
    while True:
        try:
            phases = 4 if method == "phase-type-fit" else None
            result = rs.solve(random_rules(rng, method), phases=phases, **options)
        except REFUSALS:
            continue
        if method in (None, result.method):
            return result


def features(shop):
    cases = [case for event in shop.rules.events for case in event.cases]
    found = {section for section in SECTIONS if getattr(shop, section)}
    found |= {f"renew {place}" for case in cases for place, _ in case.renew}
    found |= {f"fail {place}" for case in cases for place, _ in case.fail}
    seen = {
        "rules alone": not shop.machines,
        "several types": len(shop.machines) > 1,
        "speeds": shop.speeds,
        "on_duty": shop.repair.on_duty,
        "up": shop.up,
        "instant cases": any(event.cases and not event.time for event in shop.events),
        "timed cases": any(event.cases and event.time for event in shop.events),
    }
    return found | {name for name, there in seen.items() if there}


def dropped_clocks(model):
    """The kinds of clock that are discarded with some of their time used up."""
    layout = Layout(model, "steady state", 6000)
    dropped = (clock for clock in layout.ageing if layout.timing.dropped(clock.name).any())
    return {"event" if clock.event else "life" if clock.partner else "other" for clock in dropped}


def assert_each_comes_twice(kinds, draws):
    """It stops as soon as that is so, since each draw costs a search for its states."""
    counts = Counter()
    for found in draws:
        counts.update(found)
        if len(counts) == kinds and min(counts.values()) >= 2:
            return
    pytest.fail(f"Not each of {kinds} kinds comes twice: {counts}")


@pytest.mark.long
def test_the_draws_cover_every_rule_and_section():
    assert_each_comes_twice(len(SECTIONS) + 6 + 7, (features(solved(*x).model.shop) for x in CASES))
    assert_each_comes_twice(3, (dropped_clocks(solved(*x).model) for x in CASES if x[0]))


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize(
    ("method", "number"),
    [pytest.param(*case, marks=[pytest.mark.long] * (case[1] > 0)) for case in CASES],
)
def test_every_exact_value_lies_in_its_interval(method, number, engine):
    exact = solved(method, number)
    horizon = 250 if engine == "simpy" else 10_000
    sample = sample_of(exact.model, runs=24, horizon=horizon, seed=number, engine=engine)
    assert_within_errors(sample, exact, alpha=1e-3 / len(CASES))
    assert sample.values["stir_rate"] == pytest.approx(exact["stir_rate"], rel=0.15)


@pytest.mark.long
@pytest.mark.parametrize("number", range(OVER_TIME))
def test_from_time_0(number, monkeypatch):
    monkeypatch.setattr("repairshop.validation.budget.FALSE_ALARM", 1e-3 / OVER_TIME / 4)
    model = solved([None, "phase-type"][number % 2], number).model
    for engine, runs in (("simpy", 300), ("compiled", 5000)):
        options = {"rng": number, "replications": runs, "workers": 1, "engine": engine}
        assert rs.validate(model, at=[0, 0.7, 4], **options).verdict != "disagree"
        if model.shop.has_up:
            first = rs.validate(model, reliability=True, at=[0.7, 4], max_events=20_000, **options)
            assert first.verdict != "disagree"


@pytest.mark.long
def test_every_step_of_simpy_is_a_move_of_the_chain():
    """This needs no statistics, and takes in the start, the transient states and the traps."""
    rng, steps = np.random.default_rng(14), 0
    for seed in range(TRACED):
        shop = random_rules(rng)
        try:
            space = explore(shop, max_states=20_000)
        except REFUSALS:
            continue
        steps += steps_along(space, seed)
    assert steps > 100 * TRACED
