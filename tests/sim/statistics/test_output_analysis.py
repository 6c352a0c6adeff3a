"""Intervals, warm-up and stopping."""

import math
import tracemalloc

import numpy as np
import pytest
from samples import sample_of
from scipy import stats

import repairshop as rs
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.statistics.intervals import (
    jackknife_error,
    ratio_and_jackknife,
    t_quantile,
    within_bounds,
)
from repairshop.sim.studies.warmup import mser
from repairshop.sim.subjects.shops import observer

CLASSIC = rs.load("classic")
QUICK = {"rng": 1, "replications": 10, "horizon": 200, "workers": 1}


def shop_of(count, failure_rate, repair_rate, crew=1, **sections):
    machines = rs.Machines(count=count, life=rs.Exponential(rate=failure_rate))
    repair = rs.Repair(time=rs.Exponential(rate=repair_rate), crew=crew)
    return rs.Shop(machines=[machines], repair=repair, **sections)


def test_the_jackknife_of_a_mean_is_students_interval():
    data = np.array([3.0, 1, 4, 1, 5])
    mean, *left_out = ratio_and_jackknife(data, np.ones(5))
    half = t_quantile(0.05, 5) * jackknife_error(np.array(left_out))
    expected = tuple(stats.ttest_1samp(data, 0).confidence_interval())
    assert within_bounds(mean, half, -math.inf, math.inf) == pytest.approx(expected)


def test_an_interval_near_a_bound_leans_away_from_it():
    assert within_bounds(1, 1, 0, math.inf) == pytest.approx((1 / math.e, math.e))
    low, high = within_bounds(0.99, 0.02, 0, 1)
    assert low < 0.97 < 0.99 < high < 1


@pytest.mark.long
def test_five_replications_still_cover_95_percent():
    """Of a time average, a ratio and a formula. The false-alarm rate is 1e-3 in all."""
    model = rs.Model(shop=shop_of(2, 0.5, 1), formulas={"odds": "availability / failed"})
    truth = {"failed": 0.8, "down_time": 0.8 / 0.6, "odds": 0.4 / 0.8}  # p is 0.4, 0.4, 0.2
    hits, trials = dict.fromkeys(truth, 0), 400
    for seed in range(trials):
        sample = sample_of(model, runs=5, horizon=200, seed=seed)
        intervals = sample.intervals(dict.fromkeys(model.measures, 0.05))
        for name, value in truth.items():
            hits[name] += intervals[name].low <= value <= intervals[name].high
    assert all(stats.binomtest(n, trials, 0.95).pvalue > 1e-3 / 3 for n in hits.values()), hits


def test_an_outage_that_is_never_seen_gets_a_bound():
    model = rs.Model(
        shop=shop_of(3, 0.0026, 1, required=1),
        averages={"all_down": "1000 * (failed == 3)"},
        formulas={"loss": "1e6 * unavailability", "safe": "unavailability < 1e-9"},
    )
    exact, result = rs.solve(model), rs.simulate(model, rare="off", **QUICK | {"horizon": 1e4})
    assert exact["unavailability"] == pytest.approx(1e-7, rel=0.1)
    for name in ("unavailability", "outage_rate", "all_down", "loss"):
        assert result[name].value == 0 < exact[name] < result[name].high < math.inf
    assert result["safe"].low <= 0
    assert "No change or event was seen in" in result.notes[0]
    assert "unavailability" in result.notes[0]


def test_a_multiple_of_a_measure_has_its_interval():
    model = rs.Model(shop=shop_of(3, 0.1, 1, required=1), formulas={"lost": "-8 * unavailability"})
    result = rs.simulate(model, **QUICK)
    value, low, high = result["unavailability"]
    assert high - value > 1.1 * (value - low)
    assert result["lost"] == pytest.approx((-8 * value, -8 * high, -8 * low))


def test_the_larger_of_two_equal_measures_is_uncertain_on_both_sides():
    model = rs.Model(shop=shop_of(1, 1, 1), formulas={"most": "max(failed, unavailability)"})
    result = rs.simulate(model, **QUICK)
    assert result["most"].low == pytest.approx(result["failed"].low, rel=0.01)
    assert result["most"].high >= result["failed"].high


def test_what_is_precise_only_by_the_floor_is_named():
    result = rs.simulate(
        shop_of(3, 0.01, 1, required=1), rng=1, precision=0.5, horizon=5000, rare="off"
    )
    assert result.converged
    assert "absolute" in result.notes[-1]
    assert "unavailability" in result.notes[-1]


def test_a_long_breakdown_that_is_never_seen_is_allowed_for():
    breakdown = rs.Breakdown(uptime=rs.Exponential(mean=1e5), recovery=rs.Exponential(mean=3000))
    shop = shop_of(5, 0.02, 1, breakdown=breakdown)
    result = rs.simulate(shop, **QUICK | {"horizon": 5000, "warmup": 100})
    assert result["broken"].value == 0
    assert result["failed"].high > rs.solve(shop)["failed"]
    assert result["failed"].high > 2 * result["failed"].value


def test_only_what_cannot_vary_has_an_interval_of_no_width():
    result = rs.simulate(rs.Model(shop=shop_of(3, 1, 1, crew=3), averages={"c": "7"}), **QUICK)
    assert result["standby"] == (0, 0, 0)
    assert result["c"] == (7, 7, 7)
    assert result["waiting"].value == 0 < result["waiting"].high


def test_a_shop_with_no_randomness_allows_for_where_the_horizon_falls():
    machines = rs.Machines(count=1, life=rs.Deterministic(mean=7))
    shop = rs.Shop(machines=[machines], repair=rs.Repair(time=rs.Deterministic(mean=4)))
    value, low, high = rs.simulate(shop, **QUICK | {"replications": 500})["unavailability"]
    assert value != pytest.approx(4 / 11, rel=1e-3)
    assert low < 4 / 11 < high


def test_a_shop_that_never_fails_ends_at_once():
    result = rs.simulate(shop_of(3, 0, 1), rng=1)
    assert result.converged
    assert result["availability"].value == 1
    assert math.isnan(result["down_time"].value)


def test_mser_cuts_the_transient_and_little_else():
    noise = np.random.default_rng(1).normal(0, 0.1, 100)
    assert mser(np.r_[np.zeros(20), np.full(80, 5)] + noise) == 20
    assert mser(np.full(100, 0.1)) == 0
    assert mser(noise) == 0
    assert mser(np.arange(100) + noise) > 100 / 3  # a trend never settles


def test_a_slow_start_is_removed():
    """The backlog takes about 300 to fill. The false-alarm rate is 1e-3."""
    shop = shop_of(60, 1.2, 1, operating=1)
    exact, options = rs.solve(shop)["failed"], QUICK | {"replications": 20, "horizon": 2000}
    automatic, none = rs.simulate(shop, **options), rs.simulate(shop, **options, warmup=0)
    assert automatic.warmup > 300
    value, low, high = automatic["failed"]
    assert abs(value - exact) < (high - low)
    assert exact - none["failed"].value > (high - low)


def test_the_warm_up_outlasts_the_newness_of_a_long_life():
    quick = rs.Machines(name="quick", count=1, life=rs.Exponential(mean=2))
    slow = rs.Machines(name="slow", count=1, life=rs.Weibull(shape=5, mean=3000))
    shop = rs.Shop(machines=[quick, slow], repair=rs.Repair(time=rs.Exponential(mean=1)))
    assert rs.simulate(shop, rng=1, replications=2, workers=1).warmup > 2 * 3000


def test_a_horizon_too_short_to_settle_is_pointed_out():
    assert "needs a warm-up" in rs.simulate(CLASSIC, **QUICK | {"horizon": 2}).warnings[0]


def test_it_runs_on_until_the_precision_is_reached():
    result = rs.simulate(CLASSIC, rng=1, precision=0.04, horizon=250, workers=1)
    assert result.converged
    assert result.replications > 20
    assert all((high - low) / 2 <= 0.04 * value for value, low, high in result.values())


def test_the_cap_stops_it_and_it_says_so():
    result = rs.simulate(CLASSIC, rng=1, precision=0.001, max_events=5e4)
    assert not result.converged
    assert 25_000 < result.events < 60_000
    assert "stopped at its cap" in result.warnings[-1]


def test_rates_twelve_orders_apart():
    result = rs.simulate(shop_of(2, 1e-9, 1e3), rng=1, replications=5, workers=1)
    assert result["down_time"].value == pytest.approx(1e-3, rel=0.2)
    assert result["failed"].value == pytest.approx(2e-12, rel=0.3, abs=0)


def test_a_drawn_seed_repeats_the_run():
    for rng in (None, np.random.default_rng(5)):
        first = rs.simulate(CLASSIC, **QUICK | {"rng": rng})
        assert rs.simulate(CLASSIC, **QUICK | {"rng": first.seed}).rows == first.rows


def test_an_observer_keeps_nothing_from_what_it_has_watched():
    watcher = observer.Observer(rs.load("imperfect-coverage"), Streams(1))
    tracemalloc.start()
    held = []
    for until in (2000, 4000):  # 22,000 events each, so that even one float for each would show
        watcher.watch(until)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < 100_000


def test_the_size_of_a_batch_changes_no_tally(monkeypatch):
    def totals():
        return observer.Observer(rs.load("f-policy"), Streams(1)).watch(300).totals

    whole = totals()
    monkeypatch.setattr(observer, "BATCH", 7)
    assert totals() == pytest.approx(whole)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (CLASSIC.with_parameters(c=0), "crew is 0"),
        (rs.load("f-policy").with_parameters(q2=3), "recovery_threshold"),
    ],
)
def test_a_trap_is_refused_whatever_the_repair_law(model, words):
    shop = model.shop.replace(repair=model.shop.repair.replace(time=rs.Deterministic(mean=0.5)))
    with pytest.raises(rs.NoSteadyStateError, match=words):
        rs.simulate(shop)


def test_a_trap_too_large_to_search_for_is_found_by_falling_into_it():
    types = [rs.Machines(name=name, count=9, life=rs.Exponential(rate=1)) for name in "abcd"]
    repair, policy = rs.Repair(time=rs.Exponential(rate=9)), rs.NPolicy(threshold=37)
    with pytest.raises(rs.NoSteadyStateError, match="backlog of 36"):
        rs.simulate(rs.Shop(machines=types, repair=repair, n_policy=policy), rng=1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rng": -1}, "seed is -1"),
        ({"rng": 1.5}, "seed is 1.5"),
        ({"replications": 1}, "replications is 1"),
        ({"replications": 5, "precision": 0.1}, "not both"),
        ({"precision": 5}, "0.05 for 5%"),
        ({"precision": math.nan}, "precision is nan"),
        ({"horizon": math.inf}, "horizon is inf"),
        ({"horizon": 1e200}, "lost in rounding"),
        ({"horizon": 1e9}, "no room for two"),
        ({"warmup": -1}, "warmup is -1"),
        ({"warmup": 5, "horizon": 5}, "includes the warm-up"),
        ({"workers": 0}, "workers is 0"),
        ({"engine": "exact"}, "cannot simulate"),
    ],
)
def test_a_wrong_option_is_refused(options, words):
    with pytest.raises(rs.OptionError, match=words):
        rs.simulate(CLASSIC, **options)
