"""Models with rules on the compiled engine, against closed forms and the exact engine.

Each comparison through `misses` has a false-alarm rate of 1e-4. So, at most, has each use of
`assert_near`, which allows twice a 95% half-width.
"""

import math

import pytest
from samples import misses, sample_of
from scipy import integrate, stats

import repairshop as rs
from repairshop.sim.subjects import as_subject

pytestmark = pytest.mark.long

COMPILED = {"engine": "compiled", "workers": 1, "rng": 1}


def assert_near(estimate, value, *, width):
    assert abs(estimate.value - value) <= estimate.high - estimate.low < width


def assert_steady(model, theory, horizon=20_000):
    sample = sample_of(model, runs=20, horizon=horizon, engine="compiled")
    assert not misses(sample, theory)
    for name, value in theory.items():  # so that wide intervals cannot pass
        assert sample.values[name] == pytest.approx(value, rel=0.1, abs=1e-3)


def age_replacement(age, **keys):
    """One part is replaced when it fails, in 2 on average, or at an age, in 0.5."""
    return rs.Rules(
        variables={"mode": 0},
        events=[
            rs.Event(
                name="wear", time=rs.Weibull(shape=3, scale=10), when="mode == 0", set={"mode": 1}
            ),
            rs.Event(
                name="due", time=rs.Deterministic(mean=age), when="mode == 0", set={"mode": 2}
            ),
            rs.Event(
                name="swap",
                time=rs.Lognormal(mean=2, cv=0.5),
                when="mode > 0",
                speed="where(mode == 2, 4, 1)",
                set={"mode": 0},
            ),
        ],
        **keys,
    )


def by_renewal_reward(age):
    life = stats.weibull_min(3, scale=10)
    uptime, worn = integrate.quad(life.sf, 0, age)[0], life.cdf(age)
    cycle = uptime + 2 * worn + 0.5 * (1 - worn)
    return {
        "availability": uptime / cycle,
        "outage_rate": 1 / cycle,
        "wear_rate": worn / cycle,
        "due_rate": (1 - worn) / cycle,
        "mode": (2 * worn + 2 * 0.5 * (1 - worn)) / cycle,
    }


def test_age_replacement():
    assert_steady(age_replacement(7, up="mode == 0"), by_renewal_reward(7))


def test_two_ages_of_replacement_are_compared_in_pairs():
    designs = [age_replacement(age, up="mode == 0") for age in (7, 7.2)]
    found = rs.compare(*designs, replications=50, horizon=2000, **COMPILED)["wear_rate"]
    difference = by_renewal_reward(7.2)["wear_rate"] - by_renewal_reward(7)["wear_rate"]
    assert_near(found, difference, width=difference / 2)


def test_the_reliability_and_the_distribution_of_rules_alone():
    """By Wald's identity, the time to the first failure is the mean cycle over its chance."""
    model, life = age_replacement(7, up="mode != 1"), stats.weibull_min(3, scale=10)
    found = rs.reliability(model, at=6, replications=20_000, **COMPILED)
    mttf = (integrate.quad(life.sf, 0, 7)[0] + 0.5 * life.sf(7)) / life.cdf(7)
    assert_near(found["mttf"], mttf, width=1)
    assert_near(found["reliability"], life.sf(6), width=0.02)

    modes = rs.distribution(model, of="mode", replications=50, horizon=2000, **COMPILED)
    assert_near(modes[0], by_renewal_reward(7)["availability"], width=0.01)
    assert_near(modes[1], 2 * by_renewal_reward(7)["wear_rate"], width=0.01)


def test_a_run_that_starts_down_has_no_time_to_failure():
    cases = [rs.Case(chance=0.25, set={"x": 1}), rs.Case(chance=0.75, set={"x": 2})]
    events = [
        rs.Event(name="toss", when="x == 0", cases=cases),
        rs.Event(name="wear", time=rs.Exponential(mean=4), when="x == 2", set={"x": 1}),
    ]
    model = rs.Rules(variables={"x": 0}, events=events, up="x == 2")
    found = rs.reliability(model, at=4, replications=20_000, **COMPILED)
    assert_near(found["mttf"], 0.75 * 4, width=0.2)
    assert_near(found["reliability"], 0.75 / math.e, width=0.02)


def test_rules_alone_may_use_the_names_of_a_shop_for_anything():
    """Erlang's loss formula holds for any law. With a load of 2 on 2 servers it is 0.4."""
    events = [
        rs.Event(
            name="outage",
            time=rs.Exponential(rate=1),
            when="failed < 2",
            set={"failed": "failed + 1"},
        ),
        rs.Event(
            name="failure",
            time=rs.Uniform(low=1, high=3),
            clocks="failed",
            set={"failed": "failed - 1"},
        ),
    ]
    model = rs.Rules(variables={"failed": 0}, events=events)
    theory = {"failed": 1.2, "outage_rate": 0.6, "failure_rate": 0.6}
    assert_steady(model, theory)
    tally = as_subject(model, "compiled").observer(0, (0, 0)).watch(10)
    assert (tally.totals.keys(), tally.weights) == (theory.keys(), {})


def test_with_no_crew_inspections_bring_the_machines_back():
    shop = rs.Shop(
        machines=[rs.Machines(count=3, life=rs.Exponential(rate=1))],
        repair=rs.Repair(crew=0),
        events=[rs.Event(name="visit", time=rs.Deterministic(mean=1), renew={"waiting": 3})],
    )
    failed, failures = 3 / math.e, 3 * (1 - 1 / math.e)
    times = dict.fromkeys(["wait_time", "down_time"], failed / failures)
    theory = {"failed": failed, "failure_rate": failures, "throughput": 0, "wait_probability": 1}
    assert_steady(shop, theory | times, horizon=2000)


@pytest.mark.parametrize(
    "name", ["mixed-standbys", "own-vacations", "storms", "triadic", "two-stations"]
)
def test_the_examples_have_their_exact_values(name):
    assert_steady(model := rs.load(name), rs.solve(model), horizon=50_000)


def test_erlang_laws_on_events_that_fail_and_renew_worn_machines():
    def erlang(mean):
        return rs.Erlang(phases=2, mean=mean)

    shop = rs.Shop(
        machines=[rs.Machines(count=4, life=erlang(6), standby_life=erlang(10))],
        operating=2,
        repair=rs.Repair(crew=2, time=erlang(3)),
        speeds={"life": "1 + failed / 2"},
        events=[
            rs.Event(name="shock", time=erlang(9), fail={"operating": 1, "standby": 1}),
            rs.Event(name="overhaul", time=erlang(4), renew={"operating": 1, "in_repair": 1}),
            rs.Event(name="reneging", time=erlang(2), clocks="waiting", renew={"waiting": 1}),
        ],
    )
    assert_steady(shop, rs.solve(shop))


@pytest.mark.parametrize(("fails", "over"), [(0, True), (1, False)])
def test_failures_are_not_over_while_events_can_lead_to_one(fails, over):
    slow = rs.Deterministic(mean=100)
    shop = rs.Shop(
        machines=[rs.Machines(count=1, life=rs.Exponential(rate=0))],
        repair=rs.Repair(time=rs.Exponential(mean=1)),
        variables={"wet": 0},
        events=[
            rs.Event(name="weather", time=slow, set={"wet": "1 - wet"}),
            rs.Event(name="leak", time=slow, when="wet", speed=2, fail={"operating": fails}),
        ],
    )
    observer = as_subject(shop, "compiled").observer(0, (0, 0))
    observer.watch(1)
    assert observer.failures_are_over is over


def test_an_event_that_never_fires_gets_the_same_warning_as_in_simpy():
    model = age_replacement(7)
    model = model.replace(events=[*model.events, rs.Event(name="ghost", when="mode > 2")])
    [warning] = as_subject(model, "compiled").check_steady_state()
    assert "ghost" in warning
    assert as_subject(model, "simpy").check_steady_state() == (warning,)


@pytest.mark.parametrize(
    ("when", "cause"), [(True, "ticks seems to have no"), ("ticks < 50", "widest range is ticks")]
)
def test_a_refusal_names_the_variable_that_is_to_blame(when, cause, monkeypatch):
    monkeypatch.setattr("repairshop.sim.compiled.layout.MAX_STATES", 1000)
    time = rs.Exponential(mean=1)
    events = [
        rs.Event(name="tick", time=time, when=when, set={"ticks": "ticks + 1"}),
        rs.Event(name="turn", time=time, when="dial < 25", set={"dial": "dial + 1"}),
    ]
    model = rs.Rules(variables={"ticks": 0, "dial": 0}, events=events)
    with pytest.raises(rs.TooLargeError, match=f"compiled engine.*{cause}.*simpy") as refusal:
        rs.simulate(model, at=1, **COMPILED)
    assert "max_states" not in str(refusal.value)
