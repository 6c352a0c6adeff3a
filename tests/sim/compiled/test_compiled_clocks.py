"""What becomes of the clocks of events, in histories that can be worked out by hand.

Each test of chances has a false-alarm rate of 1e-5.
"""

import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import repairshop as rs
from repairshop.sim.subjects import as_subject
from repairshop.sim.subjects.base import Short

pytestmark = pytest.mark.long

RUNS = 3000


def after(time, name, **keys):
    return rs.Event(name=name, time=rs.Deterministic(mean=time), **keys)


def step(time, number):
    """At that time after the step before, `stage` becomes this number."""
    return after(time, f"step{number}", when=f"stage == {number - 1}", set={"stage": number})


def histories(model, name, times, runs=RUNS, paired=False):
    """How many runs had each sequence of values of a variable, or of counts of a rate."""
    subject = as_subject(model, "compiled", paired=paired)
    seen = subject.glances(Short(1, times, math.inf), range(runs))
    counted = name in seen.counts
    values = seen.counts[name] if counted else subject.measures(seen.states)[name][seen.places]
    return Counter(map(tuple, values.tolist()))


def history(model, name, times):
    [only] = histories(model, name, times, runs=3)
    return list(only)


def assert_chances(seen, chances):
    assert seen.keys() == chances.keys()
    expected = seen.total() * np.array([chances[key] for key in seen])
    assert stats.chisquare(list(seen.values()), expected).pvalue > 1e-5


@pytest.mark.parametrize(
    ("keys", "end"),
    [
        ({}, 5),
        ({"speed": "stage != 1"}, 8),  # it pauses from 2 to 5
        ({"when": "stage != 1"}, 10),  # it is drawn afresh at 5
        ({"speed": "where(stage == 1, 2, 1)"}, 3.5),
    ],
)
def test_a_clock_is_paused_by_its_speed_and_discarded_by_when(keys, end):
    events = [after(5, "bell", **keys), step(2, 1), step(3, 2)]
    model = rs.Rules(variables={"stage": 0}, events=events)
    assert history(model, "bell_rate", [end - 0.01, end]) == [0, 1]


@pytest.mark.parametrize(("order", "x"), [(1, 8), (-1, 7)])
def test_events_that_tie_fire_in_the_order_of_the_file(order, x):
    """0.1 + 0.1 + 0.1 is not 0.3 in floating point."""
    add = after(0.1, "add", set={"x": "min(x + 1, 9)", "n": "n + 1"}, when="n < 3")
    double = after(0.3, "double", set={"x": "min(2 * x, 9)"})
    model = rs.Rules(variables={"x": 1, "n": 0}, events=[add, double][::order])
    assert history(model, "x", [0.3]) == [x]


def test_an_event_comes_after_a_clock_of_the_shop_that_ties_with_it():
    machines = [rs.Machines(count=1, life=rs.Deterministic(mean=2))]
    overhaul = after(2, "overhaul", renew={"operating": 1})
    shop = rs.Shop(machines=machines, repair=rs.Repair(crew=0), events=[overhaul])
    assert history(shop, "failed", [1.9, 2]) == [0, 1]
    sooner = shop.replace(events=[after(1.9, "overhaul", renew={"operating": 1})])
    assert history(sooner, "failed", [2, 100]) == [0, 0]


@pytest.mark.parametrize(
    ("left", "chances"),
    [
        (2, {(1, 2, 2): 1 / 3, (1, 1, 2): 1 / 3, (0, 1, 2): 1 / 3}),
        (1, {(1, 1, 1): 1 / 3, (0, 1, 1): 1 / 3, (0, 0, 1): 1 / 3}),
    ],
)
def test_surplus_clocks_are_discarded_uniformly(left, chances):
    """Three clocks are due at 10, 11 and 12. At time 3 only some of them are left."""
    bell = after(10, "bell", clocks=f"where(stage < 3, stage + 1, {left})")
    model = rs.Rules(variables={"stage": 0}, events=[bell, step(1, 1), step(1, 2), step(1, 3)])
    assert_chances(histories(model, "bell_rate", [10, 11, 12]), chances)


def test_one_move_discards_a_life_and_draws_another():
    """One of three machines is renewed at 1 and one at 2. That is the same one in 1 run of 3."""
    machines = [rs.Machines(count=3, life=rs.Deterministic(mean=10))]
    overhaul = after(1, "overhaul", when="n < 2", set={"n": "n + 1"}, renew={"operating": 1})
    shop = rs.Shop(
        machines=machines, repair=rs.Repair(crew=0), variables={"n": 0}, events=[overhaul]
    )
    assert_chances(histories(shop, "failed", [10, 11, 12]), {(2, 2, 3): 1 / 3, (1, 2, 3): 2 / 3})


def test_one_move_hands_lives_over_in_both_directions():
    """At 1 the main machine displaces a spare and fails again, so either spare takes over.

    If they keep their roles they fail at 4 and 10, and if they swap them, at 5 and 11.
    """
    lives = {"life": rs.Deterministic(mean=10), "standby_life": rs.Deterministic(mean=4)}
    shop = rs.Shop(
        machines=[
            rs.Machines(name="main", count=1, failed_at_start=1, life=rs.Exponential(mean=1)),
            rs.Machines(name="spare", count=2, **lives),
        ],
        operating=1,
        repair=rs.Repair(crew=0, order="priority"),
        variables={"tried": 0},
        events=[
            after(1, "attempt", when="not tried", set={"tried": 1}, renew={"waiting_main": 1}),
            rs.Event(name="relapse", when="operating_main", fail={"operating_main": 1}),
        ],
    )
    seen = histories(shop, "failed_spare", [3.9, 4, 5, 9.9, 10, 11])
    assert_chances(seen, {(0, 1, 1, 1, 2, 2): 1 / 2, (0, 0, 1, 1, 1, 2): 1 / 2})


def test_one_move_counts_several_failures_and_firings():
    machines = [rs.Machines(count=5, life=rs.Exponential(rate=0))]
    events = [
        after(4, "shock", fail={"operating": 3}, set={"alarms": 2}),
        rs.Event(name="alarm", when="alarms > 0", set={"alarms": "alarms - 1"}),
    ]
    repair = rs.Repair(time=rs.Deterministic(mean=1))
    shop = rs.Shop(machines=machines, repair=repair, variables={"alarms": 0}, events=events)
    counts = {"shock_rate": [1, 2], "alarm_rate": [2, 4], "failure_rate": [3, 6]}
    for name, expected in (counts | {"throughput": [0, 3], "outage_rate": [1, 2]}).items():
        assert history(shop, name, [4, 8]) == expected

    observer = as_subject(shop, "compiled").observer(0, (0, 0))
    observer.watch(3.5)
    cycles = observer.watch(43.5)
    per_failure = [cycles.mean(name) for name in ("wait_probability", "wait_time", "down_time")]
    assert per_failure == pytest.approx([2 / 3, (0 + 1 + 2) / 3, (1 + 2 + 3) / 3])


def test_one_move_draws_more_clocks_than_a_block_of_draws():
    """50,000 clocks are drawn at 1, discarded at 2, and so on. None may ever end."""
    bell = after(1.5, "bell", when="on", clocks=50_000)
    model = rs.Rules(variables={"on": 0}, events=[bell, after(1, "flip", set={"on": "1 - on"})])
    assert history(model, "bell_rate", [10]) == [0]
    quicker = model.replace(events=[bell.replace(speed=2), model.events[1]])
    assert history(quicker, "bell_rate", [1.7, 1.75, 6]) == [0, 50_000, 150_000]


@pytest.mark.parametrize("paired", [False, True])
def test_each_run_has_a_start_of_its_own(paired):
    """The start says how many clocks there are. The toss is part of it, and is not counted."""
    chances = {1: 0.2, 2: 0.3, 3: 0.5}
    cases = [rs.Case(chance=chance, set={"n": n}) for n, chance in chances.items()]
    events = [rs.Event(name="toss", when="n == 0", cases=cases), after(1, "bell", clocks="n")]
    model = rs.Rules(variables={"n": 0}, events=events)
    seen = histories(model, "bell_rate", [0, 1, 2], 500, paired)
    assert_chances(seen, {(0, n, 2 * n): chance for n, chance in chances.items()})
    assert history(model, "toss_rate", [0, 2]) == [0, 0]


def test_the_end_of_a_timed_clock_draws_a_case():
    cases = [rs.Case(chance=0.25, set={"x": 1}), rs.Case(chance=0.75, set={"x": 0})]
    model = rs.Rules(variables={"x": 0}, events=[after(1, "toss", cases=cases)])
    chances = {(0, 0): 9 / 16, (0, 1): 3 / 16, (1, 0): 3 / 16, (1, 1): 1 / 16}
    assert_chances(histories(model, "x", [1, 2]), chances)
