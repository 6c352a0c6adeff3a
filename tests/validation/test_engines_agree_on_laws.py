"""SimPy against the exact engine, on random shops whose times are not exponential.

The whole file has a false-alarm rate of 4e-3, a quarter each for the exact steady states, the
values over time, the approximations and the long simulations.
"""

from functools import cache

import numpy as np
import pytest
from samples import misses, sample_of
from shops import random_laws, with_laws

import repairshop as rs
from repairshop.analytic.chains.state_layout import Layout
from repairshop.statespace.clocks import Timer

pytestmark = pytest.mark.long

SHOPS, OVER_TIME, FITTED = 24, 6, 6
EXACT = ["phase-type", "regenerative"]


@cache
def solved(method, number):
    """The first shop of this seed that has a steady state, by this method."""
    rng = np.random.default_rng([4, number])
    while True:
        try:
            phases = 4 if method == "phase-type-fit" else None
            result = rs.solve(random_laws(rng, method), max_states=20_000, phases=phases)
        except (rs.NoSteadyStateError, rs.TooLargeError, rs.UnsupportedError):
            continue
        if result.method == method:
            return result


@cache
def sample_for(method, number):
    exact = solved(method, number)
    horizon = max(200 / exact["failure_rate"], 100 * exact["down_time"])
    return sample_of(exact.model, runs=40, horizon=horizon, seed=number)


def happenings(model):
    """What befalls the clocks that are not exponential."""
    layout, found = Layout(model, "steady state", 20_000), set()
    timing = layout.timing
    for clock in layout.ageing:
        kept, speeds = timing.kept(clock.name) > 0, timing.speeds(clock.name)
        before, after = speeds[timing.source][kept], speeds[timing.target][kept]
        seen = {
            "pausing": ((before > 0) & (after == 0)).any(),
            "speed": ((before > 0) & (after > 0) & (before != after)).any(),
            "restart": clock.serves and timing.dropped(clock.name).any(),
            "promotion": clock.name.kind is Timer.STANDBY_LIFE,
            "displacement": timing.displaced(clock.name),
        }
        found |= {name for name, happens in seen.items() if happens}
    return found


@pytest.mark.parametrize("method", EXACT)
def test_the_draws_cover_pauses_speeds_restarts_and_roles(method):
    unseen = {"pausing", "speed", "restart", "promotion", "displacement"}
    for number in range(SHOPS):
        if unseen:
            unseen -= happenings(solved(method, number).model)
    assert not unseen


@pytest.mark.parametrize("number", range(SHOPS))
@pytest.mark.parametrize("method", EXACT)
def test_every_exact_value_lies_in_its_interval(method, number):
    exact = solved(method, number)
    assert exact.exact
    assert not misses(sample_for(method, number), exact, alpha=1e-3 / SHOPS / 2)


@pytest.mark.parametrize("method", EXACT)
def test_the_same_check_rejects_exponential_times(method):
    def rejected(number):
        exact = solved(method, number)
        plain = rs.solve(exact.model, versus_exponential=True).exponential
        return bool(misses(sample_for(method, number), plain, alpha=1e-3 / SHOPS / 2))

    assert sum(map(rejected, range(5))) >= 2


@pytest.mark.parametrize("number", range(OVER_TIME))
def test_phases_over_time(number, monkeypatch):
    monkeypatch.setattr("repairshop.validation.budget.FALSE_ALARM", 1e-3 / OVER_TIME / 2)
    shop = random_laws(np.random.default_rng([6, number]), "phase-type")
    options = {"at": [0.7, 4], "rng": number, "replications": 400, "workers": 1}
    assert rs.validate(shop, **options).verdict != "disagree"
    assert rs.validate(shop, reliability=True, max_events=20_000, **options).verdict != "disagree"


def beyond_their_errors(fitted, sample, alpha):
    intervals = sample.intervals(dict.fromkeys(sample.values, alpha / len(fitted)))
    return [
        name
        for name, value in fitted.items()
        if value + fitted.errors[name] < intervals[name].low - 1e-9
        or value - fitted.errors[name] > intervals[name].high + 1e-9
    ]


@pytest.mark.parametrize("number", range(FITTED))
def test_an_approximation_lies_within_its_error_of_the_interval(number):
    fitted = solved("phase-type-fit", number)
    assert not beyond_their_errors(fitted, sample_for("phase-type-fit", number), 1e-3 / FITTED)


@pytest.mark.parametrize(
    "laws",
    [
        {"life": rs.Weibull(shape=3.5, mean=10)},
        {"life": rs.Uniform(low=5, high=15), "repair": rs.Deterministic(mean=2.5)},
    ],
    ids=["weibull", "uniform and fixed"],
)
def test_the_estimate_is_honest_where_a_long_simulation_can_see_the_error(laws):
    shop = with_laws(rs.load("weibull-lives").shop, lambda key, _: laws.get(key))
    fitted, sample = rs.solve(shop, phases=4), sample_of(shop, runs=40, horizon=10_000)
    assert misses(sample, fitted)
    assert not beyond_their_errors(fitted, sample, 1e-3 / 2)
