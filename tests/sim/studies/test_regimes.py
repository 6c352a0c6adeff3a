"""Shops that settle slowly, that have two regimes, or whose tails are heavy.

Each check of an interval against an exact value fails with a chance of at most 5%, or as its
docstring says. The seeds are fixed, so none can fail by chance from one run to the next.
"""

import math

import numpy as np
import pytest
from cases import overload, slow_orbit
from scipy import stats

import repairshop as rs
from repairshop.model.scipy_law import ScipyLaw
from repairshop.sim.conventions.spread import tail_of, variation
from repairshop.sim.statistics.intervals import jackknife_leap, ratio_and_jackknife
from repairshop.sim.subjects import as_subject

UNIT = rs.Exponential(mean=1)
QUICK = {"engine": "compiled", "rng": 1, "workers": 1}
ENGINES = pytest.mark.parametrize("engine", ["simpy", "compiled"])


def plant(count, life, repair=UNIT, **keys):
    machines = [rs.Machines(count=count, life=rs.Exponential(mean=life))]
    return rs.Shop(machines=machines, repair=rs.Repair(time=repair), **keys)


def bogged(above, life=50):
    """Past a backlog of `above`, the crew falls ever further behind."""
    return plant(40, life, operating=10, rush=rs.Rush(above=above, speed=0.05))


def covers(estimate, exact):
    return estimate.low <= exact <= estimate.high


def test_a_slow_orbit_gets_a_warm_up_that_leaves_no_bias_to_speak_of():
    """The bias is found exactly, from the averages since time 0."""
    result = rs.simulate(slow_orbit(), **QUICK)
    span = [result.warmup, result.horizon]
    areas = np.multiply(rs.solve(slow_orbit(), at=span).average["failed"], span)
    half = (result["failed"].high - result["failed"].low) / 2
    assert abs(np.diff(areas)[0] / np.diff(span)[0] - 12.58312) < half / 10 < 0.03
    assert covers(result["failed"], 12.58312)
    assert all("stopped at its cap" in warning for warning in result.warnings)


@pytest.mark.parametrize("more", [{}, {"batch_means": True}, {"warmup": 5000}], ids=str)
def test_intervals_allow_for_a_regime_that_a_short_study_never_enters(more):
    result = rs.simulate(overload(), precision=0.9, max_events=4e6, rare="off", **QUICK, **more)
    assert covers(result["failed"], 0.816706)
    assert covers(result["unavailability"], 4.123067e-4)
    assert any("far from its usual states" in note for note in result.notes)


def test_so_do_those_of_a_distribution_and_of_a_difference():
    options = {"replications": 10, "horizon": 1e6, **QUICK}
    shares = rs.distribution(overload(), of="up", **options)
    assert covers(shares[1], 1 - 4.123067e-4)
    calm = overload().replace(rush=None)
    difference = rs.compare(calm, overload(), rare="off", **options)["failed"]
    assert covers(difference, 0.816706 - rs.solve(calm)["failed"])


@pytest.mark.parametrize("seed", [152, 162], ids=["one very long stay", "pilots that are alike"])
def test_validation_raises_no_alarm_over_that_regime(seed):
    """The chance of a false alarm is 1%. These seeds are the hardest of 200."""
    assert rs.validate(overload(), rare="off", **(QUICK | {"rng": seed})).verdict != "disagree"


@ENGINES
def test_two_regimes_are_named_and_get_no_narrow_interval(engine):
    """Runs from time 0 stay near 0.25 for some 1e8 events, but the long run is spent near 40."""
    shop = bogged(above=11)
    result = rs.simulate(shop, engine=engine, rng=1, workers=1, max_events=20_000)
    assert result["failed"].value < 1 < 30 < rs.solve(shop)["failed"]
    assert result["failed"][1:] == (0, 40)
    assert result["availability"][1:] == (0, 1)
    [warning] = result.warnings
    assert warning.startswith("The model has two regimes: failed has a mean of 0.2")
    assert not result.converged


@pytest.mark.parametrize("more", [{}, {"batch_means": True}, {"warmup": 100}], ids=str)
def test_validation_of_two_regimes_is_inconclusive(more):
    report = rs.validate(bogged(above=11), max_events=1e5, **QUICK, **more)
    assert report.verdict == "inconclusive"
    assert any("two regimes" in warning for warning in report.warnings)


def test_a_first_regime_that_passes_is_waited_out():
    """It lasts some 2,000 events, which is longer than the first pilots."""
    shop = bogged(above=3, life=70)
    result = rs.simulate(shop, precision=0.5, **QUICK)
    assert covers(result["failed"], rs.solve(shop)["failed"])
    assert not result.warnings


@ENGINES
def test_a_regime_of_the_users_own_variables_is_found(engine):
    up = rs.Event(
        name="rise", when="x < 30", time=UNIT, speed="where(x > 9, 9, 1)", set={"x": "x + 1"}
    )
    down = rs.Event(name="fall", when="x > 0", time=rs.Exponential(rate=5), set={"x": "x - 1"})
    rules = rs.Rules(variables={"x": 0}, events=[up, down])
    result = rs.simulate(rules, engine=engine, rng=1, workers=1, max_events=20_000)
    assert any("two regimes: x has a mean of 0.2" in warning for warning in result.warnings)
    assert covers(result["x"], rs.solve(rules)["x"])


def test_a_long_but_steady_way_back_is_no_regime():
    result = rs.simulate(plant(3000, 200, operating=100), **QUICK)
    assert not result.warnings
    assert not any("usual states" in note for note in result.notes)
    assert covers(result["failed"], 1)
    assert result["failed"].high < 1.1


def test_a_way_back_that_outlasts_the_cap_is_not_called_a_regime():
    result = rs.simulate(plant(3000, 105, operating=100), max_events=1e6, **QUICK)
    assert any("is not ruled out" in warning for warning in result.warnings)
    assert result["failed"].high < 50


@ENGINES
def test_extremes_are_states_of_the_long_run(engine):
    closing = rs.FPolicy(capacity=4, reopen_at=1, startup=UNIT)
    extremes = as_subject(plant(9, 5, f_policy=closing), engine).extremes()
    assert [extreme.values for extreme in extremes] == [{"failed": 4}, {"failed": 0}]
    for subject, values in extremes:
        assert subject.observer(1, (0,)).watch(1e-9).mean("failed") == pytest.approx(
            values["failed"]
        )


def test_two_runs_that_happen_to_be_alike_raise_no_alarm():
    """These seeds give the same number of repairs in both runs, or nearly the same mean."""
    model = rs.load("two-rates")
    for seed in (32, 91, 141):
        report = rs.validate(model, replications=2, horizon=200, engine="compiled", rng=seed)
        assert report.verdict == "inconclusive"


WIDE = {
    rs.Weibull(shape=0.5, mean=3): math.sqrt(5),
    rs.Gamma(shape=0.25, mean=3): 2,
    rs.Erlang(phases=4, mean=3): 0.5,
    rs.Lognormal(mu=0, sigma=3): math.sqrt(math.exp(9) - 1),
    rs.InverseGaussian(mean=8, shape=2): 2,
    rs.Uniform(low=0, high=6): 1 / math.sqrt(3),
    rs.Empirical(values=[0, 0, 0, 4]): math.sqrt(3),
    rs.Hyperexponential(probabilities=[1 - 1e-6, 1e-6], means=[1, 1e6]): math.sqrt(5e5),
    rs.PhaseType(initial=[1, 0], generator=[[-2, 2], [0, -2]]): math.sqrt(0.5),
}


@pytest.mark.parametrize("law", WIDE, ids=lambda law: law.dist)
def test_the_spread_of_a_law_includes_a_tail_that_no_sample_shows(law):
    assert variation(law) == pytest.approx(WIDE[law], rel=1e-5)


def test_a_tail_is_the_rare_branch_of_a_mixture():
    law = rs.Hyperexponential(probabilities=[1 - 1e-6, 1e-6], means=[1e-9, 1])
    assert tail_of(law) == pytest.approx((1e6, 1e6), rel=0.01)


@pytest.mark.parametrize(
    ("law", "twin"),
    [
        (rs.Weibull(shape=0.5, scale=3), stats.weibull_min(0.5)),
        (rs.Gamma(shape=0.2, scale=3), stats.gamma(0.2)),
        (rs.Lognormal(mu=1, sigma=1.5), stats.lognorm(1.5)),
        (rs.InverseGaussian(mean=8, shape=2), stats.invgauss(4)),
    ],
    ids=["weibull", "gamma", "lognormal", "inverse gaussian"],
)
def test_a_tail_follows_from_the_moments_that_scipy_gives(law, twin):
    length = twin.moment(3) / twin.moment(2) / 3 / twin.mean()
    assert tail_of(law).length == pytest.approx(length)
    assert tail_of(ScipyLaw(frozen=twin)).length == pytest.approx(length)


@pytest.mark.parametrize("chance", [1e-5, 1e-6])
def test_a_repair_that_is_very_seldom_very_long_is_not_overlooked(chance):
    """It has a tenth of the work and half of `failed`, and the first 20 runs may hold none."""
    repair = rs.Hyperexponential(probabilities=[1 - chance, chance], means=[1, 0.1 / chance])
    shop = plant(10, 100, repair)
    assert covers(rs.simulate(shop, **QUICK)["failed"], rs.solve(shop)["failed"])


def test_a_share_of_the_cap_need_not_be_whole():
    observer = as_subject(plant(3, 5), "compiled").observer(1, (0,))
    assert observer.watch(1e9, most_events=100.5).events == 101


def test_an_infinite_variance_gets_a_warning_where_it_matters():
    shop, short = plant(3, 50, stats.pareto(1.5)), {"replications": 5, **QUICK}
    assert "repair.time is infinite" in rs.simulate(shop, horizon=1e4, **short).warnings[-1]
    assert not rs.simulate(shop, at=5, **short).warnings


def test_a_leap_is_the_share_of_the_one_run_that_stands_out():
    totals = np.zeros(1000)
    totals[7] = 50
    left_out = ratio_and_jackknife(totals, np.ones(1000))[1:]
    assert jackknife_leap(left_out) == pytest.approx(50 / 1000, rel=0.01)
    assert jackknife_leap(-left_out) == pytest.approx(-50 / 1000, rel=0.01)


def test_an_interval_leans_toward_a_heavy_tail():
    """The studies are so short that the plain t interval falls below the truth in an eighth.

    If 4% fall below, 11 or more of 100 do with a chance of 0.2%.
    """
    shop = plant(30, 300, rs.Lognormal(mean=1, cv=3), operating=28)
    subject, exact, low = as_subject(shop, "compiled"), rs.solve(shop)["waiting"], 0
    observer = subject.observer(1, (0,))
    pool = [observer.watch(20_000 * (i + 1)) for i in range(2000)]
    for first in range(0, len(pool), 20):
        sample = subject.sample(pool[first : first + 20])
        low += sample.intervals(dict.fromkeys(sample.values, 0.05))["waiting"].high < exact
    assert low <= 10
