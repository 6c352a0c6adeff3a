"""Warm-up and intervals where the user's events are slow, rare, regular or without end."""

import math

import pytest

import repairshop as rs

QUICK = {"engine": "compiled", "workers": 1, "precision": 0.05, "max_events": 1e6}


def event(name, mean, **keys):
    return rs.Event(name=name, time=rs.Exponential(mean=mean), **keys)


def shop(**keys):
    machines = [rs.Machines(count=5, life=rs.Exponential(mean=10))]
    return rs.Shop(machines=machines, repair=rs.Repair(time=rs.Exponential(mean=1)), **keys)


def sawtooth(steps):
    step = event("step", 1, set={"k": f"where(k < {steps - 1}, k + 1, 0)"})
    return rs.Rules(variables={"k": 0}, events=[step])


CALENDAR = rs.Rules(
    variables={"night": 0},
    events=[rs.Event(name="turn", time=rs.Deterministic(mean=700), set={"night": "1 - night"})],
)
SEASONS = shop(
    variables={"winter": 0},
    speeds={"life": "1 + 3 * winter"},
    events=[event("turn", 500, set={"winter": "1 - winter"})],
)


@pytest.mark.long
@pytest.mark.parametrize(
    ("model", "name", "truth"),
    [(sawtooth(1000), "k", 499.5), (CALENDAR, "night", 0.5), (SEASONS, "winter", 0.5)],
    ids=["many exponential steps", "a calendar", "slow seasons"],
)
def test_slow_cycles_are_covered(model, name, truth):
    """At 95%, more than 5 of 20 intervals miss with a chance of 3e-4."""
    found = [rs.simulate(model, rng=seed, **QUICK)[name] for seed in range(20)]
    assert sum(x.low <= truth <= x.high for x in found) >= 15
    assert max(x.high - x.low for x in found) < truth / 2


def test_a_disaster_that_no_run_saw_is_within_the_interval():
    quake = event("quake", 2e8, when="not ruin", set={"ruin": 1})
    rebuilding = event("rebuilding", 2e6, when="ruin", set={"ruin": 0})
    model = shop(variables={"ruin": 0}, speeds={"repair": "not ruin"}, events=[quake, rebuilding])
    result = rs.simulate(model, rng=1, **QUICK)
    assert result["ruin"].value == 0
    assert result["ruin"].high >= 1 / 101
    assert not result.converged


@pytest.mark.filterwarnings("error")
def test_an_episode_too_long_for_floating_point_gives_the_whole_range():
    model = shop(variables={"x": 0}, events=[event("turn", 1e299, set={"x": "1 - x"})])
    assert rs.simulate(model, rng=1, **QUICK)["x"][:3] == (0, 0, 1)


def test_a_first_value_that_never_comes_back_is_warmed_out():
    model = shop(variables={"old": 0}, events=[event("age", 300, when="not old", set={"old": 1})])
    assert rs.simulate(model, rng=1, **QUICK).warmup > 5 * 300


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_rules_that_come_to_rest(engine):
    model = rs.Rules(variables={"n": 3}, events=[event("loss", 10, clocks="n", set={"n": "n - 1"})])
    result = rs.simulate(model, rng=1, engine=engine, workers=1)
    assert (result["n"].value, result["loss_rate"].high, result.converged) == (0, 0, True)
    assert "came to rest" in " ".join(result.notes)


@pytest.mark.parametrize("how", [{}, {"batch_means": True}], ids=str)
def test_a_counter_is_named_and_spoils_no_other_measure(how):
    """The rate is within 10% but for a chance below 1e-9."""
    model = shop(variables={"calls": 0}, events=[event("call", 2, set={"calls": "calls + 1"})])
    result = rs.simulate(model, rng=1, workers=1, precision=0.2, max_events=1e5, **how)
    assert "calls had not settled, and may grow without end" in " ".join(result.warnings)
    assert result["calls"].high == math.inf
    assert not any("Near zero" in note and "calls" in note for note in result.notes)
    assert result["call_rate"][:3] == pytest.approx((0.5, 0.5, 0.5), rel=0.1)


def test_an_event_that_can_never_fire_is_reported_by_a_simulation():
    model = shop(events=[event("never", 1, when="failed > 5", renew={"waiting": 1})])
    result = rs.simulate(model, rng=1, replications=3, horizon=50, workers=1)
    assert result["never_rate"].value == 0
    assert any("never" in line for line in (*result.warnings, *result.notes))
