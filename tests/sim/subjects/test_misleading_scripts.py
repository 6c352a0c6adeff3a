"""Scripts that could get a confident wrong number. Each gets the right one, or is told why not.

A value must lie within twice the half-width of its 95% interval, which a sound study misses about
once in a thousand seeds.
"""

import math
import random
from functools import partial
from random import expovariate

import numpy as np
import pytest
import scripts
import simpy

import repairshop as rs

QUICK = {"rng": 1, "workers": 1, "replications": 10}
SMALL = {"rng": 1, "workers": 1, "max_events": 300_000}


def assert_near(result, name, truth, within):
    value, low, high = result[name]
    assert abs(value - truth) <= high - low <= 2 * within * truth
    assert not result.warnings


@pytest.mark.parametrize(
    ("script", "name", "truth", "within"),
    [
        (partial(scripts.slow_beside_quick, flips=5), "availability", 157 / 164, 0.005),
        pytest.param(
            scripts.slow_beside_quick, "availability", 157 / 164, 0.005, marks=pytest.mark.long
        ),
        (scripts.tool_worn_by_parts, "dull", 0.2, 0.06),
        (scripts.cleans_up_a_global, "busy", 0.6, 0.02),
        (scripts.cleans_up_a_class, "calls", 4, 0.04),
        (scripts.waits_only, "wait", 1, 0.15),
        (scripts.lindley, "wait", 0.5, 0.1),
    ],
)
def test_the_long_run_value(script, name, truth, within):
    assert_near(rs.simulate(script, **QUICK), name, truth, within)


def test_a_model_with_only_a_mean_reaches_its_precision():
    result = rs.simulate(scripts.lindley, rng=1, workers=1, precision=0.1)
    assert result.converged
    assert not result.warnings
    with pytest.raises(rs.OptionError, match="only means"):
        rs.simulate(scripts.lindley, at=5)


def test_a_slow_part_that_the_runs_cannot_reach_is_named():
    result = rs.simulate(scripts.slow_beside_quick, **SMALL | {"max_events": 50_000})
    assert not result.converged
    assert "the process machine waits for as long as" in " ".join(result.warnings)
    assert result["availability"].low <= 157 / 164 <= result["availability"].high


def test_machines_that_start_in_step_are_given_time_to_drift_apart():
    p = np.array([math.perm(5, n) * 0.04**n for n in range(6)])
    result = rs.simulate(scripts.fleet, **QUICK)
    assert_near(result, "failed", p @ np.arange(6) / p.sum(), 0.05)
    assert result.warmup > 3000  # the lag of two machines takes dozens of lives to go round


def test_lamps_that_start_in_step():
    """For their first hundred lives, all three are lit for nearer 0.8 of the time than 0.8^3."""
    result = rs.simulate(partial(scripts.lamps, spread=4), **QUICK)
    assert_near(result, "availability", 0.8**3, 0.04)
    hurried = rs.simulate(scripts.lamps, horizon=3000, **QUICK)
    assert "nearly fixed cycle" in " ".join(hurried.warnings)


@pytest.mark.parametrize("cap", range(5_000, 5_400, 50))
def test_a_measure_that_never_moves_does_not_hold_up_the_study(cap):
    def steady(env, rng, watch):
        coin(env, rng, watch)
        watch.state("open", lambda: True)

    assert rs.simulate(steady, **SMALL | {"max_events": cap})["open"].value == 1


def test_a_source_that_stops():
    with pytest.raises(rs.NoSteadyStateError, match="a source stops"):
        rs.simulate(partial(scripts.line, customers=1000), **SMALL)
    for way in {}, {"batch_means": True}:
        result = rs.simulate(scripts.orders_until_closing, **SMALL | way)
        assert "after the process orders had ended" in " ".join(result.warnings)
        assert result["waiting"].high == math.inf
        assert not result.converged


@pytest.mark.parametrize("script", [scripts.own_environment, scripts.environment_in_an_object])
@pytest.mark.parametrize("ask", [rs.simulate, rs.reliability])
def test_an_environment_of_its_own(script, ask):
    with pytest.raises(rs.ModelError, match="Environment of its own"):
        ask(script)


@pytest.mark.parametrize(
    ("script", "name"),
    [
        (partial(scripts.line, arrivals=1.3), "desk_queue"),
        (scripts.backlog, "jobs"),
        (partial(scripts.lindley, gap=0.8), "wait"),
    ],
)
def test_a_queue_that_keeps_growing(script, name):
    result = rs.simulate(script, **SMALL | {"max_events": 150_000})
    assert "keeps growing" in " ".join(result.warnings)
    assert result[name].high == math.inf
    assert not result.converged


def test_a_warm_up_that_is_given_does_not_hide_the_growth():
    result = rs.simulate(scripts.backlog, horizon=2000, warmup=100, max_events=150_000, **QUICK)
    assert "jobs keeps growing" in result.warnings[0]
    assert result["jobs"].high == math.inf


@pytest.mark.parametrize("script", [scripts.raises_stop, scripts.stops_at_an_event])
def test_a_process_that_stops_the_simulation(script):
    with pytest.raises(rs.ModelError, match="stops the simulation at time"):
        rs.simulate(script, **SMALL)


def coin(env, rng, watch, draw=None, seed=None):
    if seed is not None:
        random.seed(seed)
    tossed = watch.rate("tosses")

    def toss():
        while True:
            yield env.timeout(draw() if draw else expovariate(1))
            tossed()

    env.process(toss())


@pytest.mark.parametrize("draw", [None, np.random.exponential])
def test_global_generators_are_seeded_for_each_run_and_then_restored(draw):
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    ask = partial(rs.simulate, partial(coin, draw=draw), at=10, replications=200)
    result = ask(rng=1, workers=1)
    assert before == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002
    assert_near(result, "tosses", 1, 0.06)
    assert result == ask(rng=1, workers=2) != ask(rng=2, workers=1)


def test_a_script_that_seeds_itself_still_has_independent_runs():
    result = rs.simulate(partial(coin, seed=42), at=10, replications=200, rng=1, workers=1)
    assert_near(result, "tosses", 1, 0.06)
    assert "seeds random" in " ".join(result.notes)


def test_a_resource_in_one_line():
    """Erlang's formula for two servers at a load of a half."""
    result = rs.simulate(partial(scripts.line, arrivals=1, servers=2), **QUICK)
    assert_near(result, "desk_utilization", 0.5, 0.04)
    assert_near(result, "desk_queue", 1 / 3, 0.25)
    assert_near(result, "desk_wait", 1 / 3, 0.25)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (simpy.Store, "takes a simpy.Resource"),
        (lambda env: simpy.Resource(env, 1.5), "no whole number"),
        (lambda env: simpy.Resource(simpy.Environment()), "Environment of its own"),
    ],
)
def test_what_is_no_resource_to_watch(make, message):
    with pytest.raises(rs.ModelError, match=message):
        rs.simulate(lambda env, rng, watch: watch.resource("crew", make(env)))


@pytest.mark.parametrize("peak", [255, 256, -1, 0.5])
def test_a_count_that_leaves_the_small_whole_numbers_now_and_then(peak):
    def meter(env, rng, watch):
        ticks = [0]

        def clock():
            while True:
                yield env.timeout(1)
                ticks[0] += 1

        env.process(clock())
        watch.state("level", lambda: peak if ticks[0] % 200 == 199 else 0)

    result = rs.simulate(meter, warmup=200, horizon=2200, **QUICK)
    assert result["level"].value == pytest.approx(peak / 200)
